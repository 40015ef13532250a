"""Train tied triphones, in up to three rounds: on deltas, after LDA and MLLT, and adapted to each speaker.

Each round grows a new tree and new mixtures on the alignment that the round before left.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from linwave.emissions.diagonal import DiagonalMixture
from linwave.emissions.kernels import class_sums
from linwave.emissions.mixture import Mixture, Statistics
from linwave.feats.spool import Spool
from linwave.frontends.dsp.cmvn import CmvnStats
from linwave.hmm.graph import PLACES
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.hmm.tree import grow_tying
from linwave.hmm.tying import Tying, make_triphones
from linwave.jobs.passes import Arrays, Pass
from linwave.jobs.training_curve import LOGLIKE
from linwave.lang.lang import Lang
from linwave.model.stream import EMISSIONS, SPLICE_REACH, Hmm, statics
from linwave.systems.config import StreamConfig
from linwave.training.gmm.aligned_set import AlignedSet, View
from linwave.training.gmm.baum_welch import TrainingExample
from linwave.training.gmm.discriminative import BoostedMmi, denominator_lattices
from linwave.training.gmm.monophones import moments
from linwave.transforms.adaptation import SpeakerAdapter
from linwave.transforms.basis import TransformBasis
from linwave.transforms.lda import estimate_lda, project, splice
from linwave.transforms.likelihood import TransformStatistics, compose

# Frames and states, for ten minutes, 40 minutes, 4 hours, 100 hours and 1,000 hours.
LEAVES = (1, 2), (60_000, 283), (240_000, 527), (1_500_000, 1600), (36_000_000, 4200), (360_000_000, 7000)
LDA_DIMS = 40
MAX_STACKED_GAUSSIANS = 12_000  # in all, where each spans several frames: they are large, and slow to adapt
MLLT_FRAMES = 60_000
LDA_FRAMES = 500_000
TREE_FRAMES = 15_000_000
SPEAKER_FRAMES = 30_000  # for one fMLLR transform
MIN_BASIS_SPEAKERS = 10
EARLY_COMPONENTS = 4  # a round that only aligns for the next needs no more


def leaves_for(frames: int) -> int:
    """Return the most tied states that so many frames can train."""
    return round(math.exp(np.interp(math.log(max(frames, 1)), *np.log(LEAVES).T)))


@dataclass(frozen=True, eq=False)
class TriphoneTrainer:
    config: StreamConfig
    lang: Lang | None  # None if the states and their alignment are given, and must stay
    scratch: Path  # a directory with room for the features

    def train(self, speech: AlignedSet) -> tuple[Hmm, AlignedSet]:
        """Return the model and its alignment."""
        with threadpool_limits(1):  # as in the jobs: features must round alike, whichever thread spools them
            return self._train(speech)

    def _train(self, speech: AlignedSet) -> tuple[Hmm, AlignedSet]:
        transform, (components,) = self.config.transform, self.config.components
        projection = unadapted = basis = None
        speech, emission = self._train_round(self._spool(speech, speech.view), EARLY_COMPONENTS)

        if transform == "none":
            speech, emission = self._train_round(speech, components)
        else:
            projection, speech = self._estimate_projection(replace(speech, stage="LDA and MLLT"))
            speech, emission = self._train_round(
                speech, EARLY_COMPONENTS if transform == "sat" else components
            )

        plain = speech.view
        if transform == "sat":
            speech = replace(speech, stage="SAT")
            for size in (EARLY_COMPONENTS, EARLY_COMPONENTS, components):
                adapted, transforms = self._adapt_to_speakers(speech, plain, emission)
                speech = self._tie(self._spool(speech, adapted))
                emission = self.grown(speech, size)
            speech = self._realign(speech, emission)
            # The first pass has no transform yet, and needs a model of its own, with the same states.
            unadapted = self.grown(replace(speech, view=plain, stage="First pass"), components)
            basis = TransformBasis.of(transforms) if len(transforms) >= MIN_BASIS_SPEAKERS else None

        emission = self._refine(speech, emission, self.config.iterations)
        if self.lang and self.config.mmi_iterations:
            emission = self._train_mmi(speech, emission, self.lang)
        stay = speech.occupancy(emission.num_states)[1]
        return Hmm(emission, stay, speech.tying, projection, unadapted, basis), speech

    def grown(self, speech: AlignedSet, components: int, iterations: int = 2) -> Mixture:
        """Fit a mixture to each state's frames, doubling it for as long as there are frames enough."""
        states = len(_tying(speech).roots)
        emission = EMISSIONS[self.config.emission].flat(states, *self._moments(speech), self.config.frames)
        frames = speech.occupancy(states)[0]
        affordable = np.maximum(frames // self.config.frames_per_component, 1).astype(int)
        stacks = self.config.frames > 1
        while stacks and components > 1 and np.minimum(affordable, components).sum() > MAX_STACKED_GAUSSIANS:
            components -= 1
        sizes = np.minimum(affordable, components)
        first = speech.statistics(emission, self.config.gains).then(partial(self._update, emission))
        emission = speech.checkpoints.run(first, type(emission))  # a flat model's likelihood is not kept
        while np.any(emission.sizes < sizes):
            rng = np.random.default_rng([emission.sizes.max(), self.config.seed])
            emission = self._refine(speech, emission.split(sizes, rng), iterations)
        return emission

    def _train_round(self, speech: AlignedSet, components: int) -> tuple[AlignedSet, Mixture]:
        """Grow a tree and its mixtures, and align the speech with them."""
        speech = self._tie(speech)
        emission = self.grown(speech, components)
        return self._realign(speech, emission), emission

    def _estimate_projection(self, speech: AlignedSet) -> tuple[np.ndarray, AlignedSet]:
        """Return LDA followed by some steps of MLLT, and the speech as seen through them."""

        def spliced(example: TrainingExample) -> np.ndarray:
            return splice(statics(self.config, example.load()), SPLICE_REACH)

        projection = speech.checkpoints.run_for_array(self._estimate_lda(replace(speech, view=spliced)))
        speech = self._tie(self._spool(speech, _project_view(spliced, projection)))
        plain, rotation = speech.view, np.eye(len(projection), len(projection) + 1)
        for size in (1, 1, 2, 2):
            emission = self.grown(speech, size, iterations=1)
            rotation = compose(
                speech.checkpoints.run_for_array(self._estimate_mllt(speech, emission)), rotation
            )
            speech = replace(speech, view=_project_view(plain, rotation))
        return compose(rotation, projection), self._spool(speech, speech.view)

    def _spool(self, speech: AlignedSet, view: View) -> AlignedSet:
        """Return the speech in another view, kept on disk. Reading is far quicker than transforming."""
        return replace(speech, view=Spool(view, self.scratch))

    def _train_mmi(self, speech: AlignedSet, emission: Mixture, lang: Lang) -> Mixture:
        assert isinstance(emission, DiagonalMixture)
        lattices = denominator_lattices(speech, self.grown(speech, EARLY_COMPONENTS), lang, self.scratch)
        mmi = BoostedMmi(speech, lattices, emission.variances.min(axis=0))
        for _ in range(self.config.mmi_iterations):
            emission = speech.checkpoints.run(mmi.iteration(emission), DiagonalMixture)
        return emission

    def _refine(self, speech: AlignedSet, emission: Mixture, iterations: int) -> Mixture:
        for _ in range(iterations):
            update = partial(self._record_and_update, speech, emission)
            iteration = speech.statistics(emission, self.config.gains).then(update)
            emission = speech.checkpoints.run(iteration, type(emission))
        return emission

    def _record_and_update(self, speech: AlignedSet, emission: Mixture, statistics: Statistics) -> Mixture:
        stage = f"{speech.stage}, {emission.size}"
        speech.checkpoints.curve.add(stage, LOGLIKE, statistics.loglike / statistics.counts.sum())
        return self._update(emission, statistics)

    def _update(self, emission: Mixture, statistics: Statistics) -> Mixture:
        return emission.updated(statistics, self.config.variance_floor * emission.pooled_variance(statistics))

    def _moments(self, speech: AlignedSet) -> tuple[np.ndarray, np.ndarray]:
        return moments(CmvnStats.of(speech.frames(speech.examples[:: len(speech.examples) // 30 + 1])[0]))

    def _realign(self, speech: AlignedSet, emission: Mixture) -> AlignedSet:
        return speech.realign(emission, self.lang) if self.lang else speech

    def _tie(self, speech: AlignedSet) -> AlignedSet:
        if not self.lang:
            return speech
        return replace(speech, tying=speech.checkpoints.run(self._grow_tree(speech, self.lang), Tying))

    def _grow_tree(self, speech: AlignedSet, lang: Lang) -> Pass[Tying]:
        phones = len(lang.phones)
        edge = phones if lang.pause is None else lang.pause
        sizes = phones + 1, phones, phones + 1, PLACES, STATES_PER_PHONE

        def gather(examples: Sequence[TrainingExample]) -> Arrays:
            """Return the numbers of the states in context that occur, and their moments."""
            paths = [speech.paths[example.utterance.id] for example in examples]
            contexts = np.concatenate([make_triphones(p.phones, edge, p.places) for p in paths]).T[..., None]
            numbers = np.ravel_multi_index((*contexts, np.arange(STATES_PER_PHONE)), sizes)
            seen, classes = np.unique(numbers.ravel(), return_inverse=True)
            frames = np.concatenate([speech.view(example) for example in examples])
            terms = np.column_stack([np.ones(len(frames)), frames, frames**2])
            durations = np.concatenate([path.durations.ravel() for path in paths])
            return seen, class_sums(np.repeat(classes, durations), terms, len(seen))

        def grow(gathered: Iterable[Arrays]) -> Tying:
            each = (speech.paths[example.utterance.id] for batch in sample for example in batch)
            codes = (
                np.ravel_multi_index(make_triphones(p.phones, edge, p.places).T, sizes[:4]) for p in each
            )
            triphones = np.unique(np.concatenate(list(codes)))
            sums = np.zeros((len(triphones), STATES_PER_PHONE, 1 + 2 * speech.view(sample[0][0]).shape[1]))
            for numbers, rows in gathered:
                own, positions = np.divmod(numbers, STATES_PER_PHONE)
                sums[np.searchsorted(triphones, own), positions] += rows
            seen = np.column_stack(np.unravel_index(triphones, sizes[:4]))
            leaves = leaves_for(sum(int(path.durations.sum()) for path in speech.paths.values()))
            return grow_tying(seen, sums, phones, leaves, lang.pause)

        sample = speech.batches(TREE_FRAMES)
        return Pass(gather, sample, speech.jobs, "Gathering statistics", grow)

    def _estimate_lda(self, spliced: AlignedSet) -> Pass[np.ndarray]:
        """Return the pass that finds LDA. It leaves out pauses, which would claim the best directions."""
        num_states = len(_tying(spliced).roots)

        def gather(examples: Sequence[TrainingExample]) -> Arrays:
            frames, states = spliced.frames(examples)
            spoken = _tying(spliced).spoken[states]
            terms = np.column_stack([np.ones(len(frames)), frames])[spoken]
            return class_sums(states[spoken], terms, num_states), terms.T @ terms

        def estimate(totals: Arrays) -> np.ndarray:
            sums, scatter = totals
            return estimate_lda(sums[:, 0], sums[:, 1:], scatter[1:, 1:], LDA_DIMS)

        return spliced.total(gather, LDA_FRAMES).then(estimate)

    def _estimate_mllt(self, speech: AlignedSet, emission: Mixture) -> Pass[np.ndarray]:
        assert isinstance(emission, DiagonalMixture)

        def gather(examples: Sequence[TrainingExample]) -> Arrays:
            frames, states = speech.frames(examples)
            spoken = _tying(speech).spoken[states]
            means, variances = emission.best_gaussians(frames[spoken], states[spoken])
            found = TransformStatistics.of(frames[spoken] - means, 0 * means, variances, np.ones(len(means)))
            return np.array(found.count), found.linear, found.quadratic

        def estimate(totals: Arrays) -> np.ndarray:
            count, linear, quadratic = totals
            return TransformStatistics(float(count), linear, quadratic).best_transform()

        return speech.total(gather, MLLT_FRAMES).then(estimate)

    def _adapt_to_speakers(
        self, speech: AlignedSet, plain: View, emission: Mixture
    ) -> tuple[View, np.ndarray]:
        """Return a view in which each speaker's features have their own fMLLR transform, and all those."""
        assert isinstance(emission, DiagonalMixture)
        adapter = SpeakerAdapter(emission, _tying(speech).spoken)
        groups = defaultdict(list)
        for example in speech.examples:
            groups[example.features, example.utterance.speaker].append(example)

        def estimate(examples: Sequence[TrainingExample]) -> Arrays:
            sample = examples[:: sum(e.num_frames for e in examples) // SPEAKER_FRAMES + 1]
            return [adapter.transform((plain(e), speech.view(e), speech.labels(e)) for e in sample)]

        adapting = Pass(estimate, list(groups.values()), speech.jobs, "Adapting to speakers", list)
        transforms = speech.checkpoints.run_for_array(adapting.then(np.concatenate))
        own = dict(zip(groups, transforms, strict=True))
        return lambda e: project(plain(e), own[e.features, e.utterance.speaker]), transforms


def _tying(speech: AlignedSet) -> Tying:
    assert speech.tying
    return speech.tying


def _project_view(view: View, projection: np.ndarray) -> View:
    projection = projection.astype(np.float32)
    return lambda example: project(view(example), projection)
