"""The disk and the CPU time of a recognition recipe, from the sizes of its sets and systems.

The sizes follow from the formats. The times are rough: their constants were fitted to runs on one machine.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet
from linwave.experiment.cost import MULTIPLY_SECONDS, VALUE_BYTES, Cost, sample_frames
from linwave.experiment.decode_stage import tuning_conditions
from linwave.experiment.score_budget import MAX_SCORE_BYTES
from linwave.feats.store import is_stored
from linwave.frontends import grid
from linwave.frontends.base import FrontEnd, FrontEndWithPrior
from linwave.frontends.frames import Frames
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.systems.config import StreamConfig, System
from linwave.systems.network import NetworkConfig
from linwave.training.gmm.triphones import LDA_DIMS, leaves_for
from linwave.training.networks import teacher_of
from linwave.training.tdnn.trainer import MIN_EPOCH_FRAMES
from linwave.training.training_set import noisy_copies

SPOOLS = 4  # copies of the transformed features, while triphones train
# CPU seconds for each frame.
FRONT_END, TRAINED_FRONT_END = 4e-5, 1.4e-4
MONOPHONE_TRAINING, TRIPHONE_TRAINING, NETWORK_TRAINING = 6e-5, 2e-4, 1.2e-3
MMI_TRAINING, TDNN_EPOCH = 2e-4, 1.4e-4
TRAINING_PRODUCTS = 100  # with one state's mixture, over all the passes
TRIPHONE_SCORING = 6e-7  # and for each state
MONOPHONE_SEARCHES, TRIPHONE_SEARCHES = 1.5e-4, 5e-4  # all those of tuning


@dataclass(frozen=True, eq=False)
class Estimate:
    systems: Sequence[System]
    conditions: Sequence[Condition]
    speech: SpeechSet  # for training
    phones: int
    train: float  # frames
    sets: Sequence[float]  # frames of dev, and of each test set
    seeds: int = 1

    def total(self, *, keep_scores: bool) -> Cost:
        configs = {repr(m.config): m.config for system in self.systems for m in system.members}.values()
        features = {(c.front_end(), c.training_noise): self._features(c) for c in configs}.values()
        audio = Cost(2 * self._noisy * grid.frame_shift(self.speech.rate) if self.speech.has_audio else 0)
        scores = self.seeds * self._decoded * VALUE_BYTES * sum(map(self._stored_states, configs))
        unstored = {f for c in configs if not is_stored(f := c.front_end(), self.speech)}  # but for training
        scores += self.train * sum(map(self._frame_bytes, unstored))
        scores = scores if keep_scores else min(scores, max(map(self._peak_scores, self.systems)))
        of_a_seed = sum([*map(self._stream, configs), *map(self._system, self.systems)], audio)
        return sum(features, of_a_seed * self.seeds + Cost(scores))

    def _features(self, config: StreamConfig) -> Cost:
        frontend, frames = config.front_end(), (self._copies(config) - 1) * self.train * self.seeds
        if is_stored(frontend, self.speech):
            frames += self.train + self._decoded + (self.seeds - 1) * self._noisy
        seconds = TRAINED_FRONT_END if isinstance(frontend, FrontEndWithPrior) else FRONT_END
        return Cost(frames * self._frame_bytes(frontend), frames * seconds)

    def _stream(self, config: StreamConfig) -> Cost:
        """Return the cost of training a stream, and of scoring the sets with it."""
        if config.density == "tdnn":
            epochs = NetworkConfig.parse(config.network).epochs
            seconds = max(self.train, MIN_EPOCH_FRAMES) * epochs * TDNN_EPOCH
            return self._stream(teacher_of(config)) + Cost(0, seconds)
        states, frames = self._states(config), self.train * self._copies(config)
        dims = config.front_end_view.select(self._sample(config.front_end())).shape[1]
        terms = dims * (config.deltas + 1) * config.frames * (1 if config.emission == "zero-mean" else 2)
        per_state = terms * min(sum(config.components), self.train / states / config.frames_per_component + 1)
        size = states * per_state * VALUE_BYTES * (len(self.conditions) if config.follows_condition else 1)
        if config.units == "triphones":
            spooled = SPOOLS * frames * LDA_DIMS * VALUE_BYTES * (config.transform != "none")
            mmi = MMI_TRAINING * (config.mmi_iterations > 0)
            seconds = frames * (TRIPHONE_TRAINING + mmi) + self._decoded * states * TRIPHONE_SCORING
            return Cost(size + spooled, seconds)
        training = MONOPHONE_TRAINING + NETWORK_TRAINING * (config.emission == "network")
        products = per_state * (frames * TRAINING_PRODUCTS + self._decoded * states)
        # The initial GMMs are kept at every size, which together are twice the last.
        return Cost(3 * size, frames * training + products * MULTIPLY_SECONDS)

    def _system(self, system: System) -> Cost:
        """Return the cost of a system's tuning, and of any tandem network."""
        triphones, combined = system.members[0].config.units == "triphones", system.members[-1].part
        searches = TRIPHONE_SEARCHES if triphones else MONOPHONE_SEARCHES * (3 if combined else 1)
        return Cost(0, self._tuned(system) * searches + self.train * NETWORK_TRAINING * bool(system.network))

    def _peak_scores(self, system: System) -> float:
        """Return the most bytes of scores at one time. Those of tuning stay until they are decoded."""
        per_frame = VALUE_BYTES * sum(self._stored_states(member.config) for member in system.members)
        return max(per_frame * self._tuned(system), MAX_SCORE_BYTES + per_frame * max(self.sets))

    def _frame_bytes(self, frontend: FrontEnd) -> int:
        return VALUE_BYTES * self._sample(frontend).all_columns().shape[1]

    def _sample(self, frontend: FrontEnd) -> Frames:
        if self.speech.has_audio:
            return sample_frames(frontend, self.speech.rate)
        return Frames.of(np.zeros((0, self.speech.columns)))

    def _stored_states(self, config: StreamConfig) -> int:
        return 0 if config.units == "triphones" else self._states(config)

    def _states(self, config: StreamConfig) -> int:
        triphones = config.units == "triphones"
        return leaves_for(round(self.train)) if triphones else STATES_PER_PHONE * self.phones

    def _copies(self, config: StreamConfig) -> int:
        matched = config.training_noise == "matched"
        return len(self.conditions) if matched else 1 + noisy_copies(config, self.speech)

    def _tuned(self, system: System) -> float:
        return self.sets[0] * len(tuning_conditions(system, self.conditions))

    @property
    def _noisy(self) -> float:
        return self._decoded - sum(self.sets) * (QUIET in self.conditions)

    @property
    def _decoded(self) -> float:
        tuned = {c for system in self.systems for c in tuning_conditions(system, self.conditions)}
        return sum(self.sets) * len(self.conditions) + self.sets[0] * len(tuned - set(self.conditions))
