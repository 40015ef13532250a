"""Tune a model's weights on development sets, each in its own condition, and join them in a curve."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from linwave.data.utterance import Utterance
from linwave.decoder.lattice import Lattice, pack_lattices, unpack_lattices
from linwave.decoder.weights import LARGE_VOCABULARY, Curve, Weights, blend
from linwave.io.documents import read_arrays, read_document, write_arrays, write_document
from linwave.jobs.keys import fingerprint
from linwave.jobs.tasks import Task
from linwave.tuning.stored_scores import StoredScores
from linwave.tuning.weight_search import (
    Trial,
    alpha_candidates,
    balanced,
    fit_curve,
    fit_sigmoids,
    smooth_weights,
    tune,
    with_margins,
)
from linwave.util.memory import release_memory

FORMAT = 1
MAX_TUNING_UTTERANCES = 400
ALPHAS_PER_DECODE = 3
# With few words a decode's lattices are too thin to hold the paths that other weights would choose.
WIDE_LATTICE_BEAM = 12.0
# Lattices lack the many short words that a much lower penalty would let in, and so flatter it.
MAX_PENALTY_DROP = 2.5


def tune_all(dev: Sequence[StoredScores]) -> tuple[list[Weights], Curve]:
    """Return the weights for each development set, smoothed over the SNR, and the curve through them."""
    tuners, conditions = list(map(Tuner, dev)), [scores.speech.condition for scores in dev]
    snrs, sigmoid = [tuner.estimated_snr() for tuner in tuners], None
    if dev[0].model.system.members[-1].part:
        sigmoids = fit_sigmoids(conditions, snrs, [tuner.alpha_errors() for tuner in tuners])
        sigmoid = sigmoids[0]
        each = zip(tuners, sigmoids, snrs, strict=True)
        weights = [tuner.best(None, blend(*tuner.part_weights(), own(snr))) for tuner, own, snr in each]
    else:
        weights = [tuner.single() for tuner in tuners]
    if dev[0].model.system.tuning == "errors":
        weights = smooth_weights(conditions, snrs, weights)
    tuned = zip(conditions, snrs, weights, strict=True)
    return weights, fit_curve(((c.snr, snr, w) for c, snr, w in tuned if not c.environment), sigmoid)


def tune_alone(scores: StoredScores) -> None:
    """Do the part of `tune_all` that needs only one of its sets, so that the sets can go side by side."""
    tuner = Tuner(scores)
    tuner.estimated_snr()
    (tuner.alpha_errors if scores.model.system.members[-1].part else tuner.single)()


@dataclass(frozen=True, eq=False)
class Tuner:
    """The searches on one development set. Each result is kept on disk.

    The default weights are those of blind triphones, so one decode with them is all that those need. Any
    other system's best weights may lie far away, and it decodes again at each stride on the way.
    """

    scores: StoredScores

    def estimated_snr(self) -> float:
        """The median of the utterances' blind estimates."""
        scores, model = self.scores, self.scores.model

        def measure() -> float:
            return float(np.median(scores.estimate_snrs(self._sample)))

        own = [model.keys[0], *scores.feature_revisions([0])]
        return self._compute_once("snr", [model.rate, scores.speech.key, *own], measure)

    def single(self) -> Weights:
        """Return the best weights of a system of one part."""
        return self.best(None, self.part_weights()[0] if self._triphones else None)

    def part_weights(self) -> tuple[Weights, Weights]:
        return self.scores.model.part_weights if self._triphones else (self.best(0), self.best(1))

    def alpha_errors(self) -> list[float]:
        """Return the errors of a combination at each of `alpha_candidates`."""
        candidates, streams = alpha_candidates(*self.part_weights()), self.scores.streams

        def errors() -> Sequence[float]:
            trial, firsts = self._trial(streams), range(0, len(candidates), ALPHAS_PER_DECODE)
            found = [
                n for first in firsts for n in trial.errors(candidates[first : first + ALPHAS_PER_DECODE])
            ]
            expected = self.scores.model.default_weights(self.estimated_snr()).alpha
            return with_margins(found, expected) if self._near_defaults else found

        return self._compute_once("errors", [self.scores.key(streams), candidates], errors)

    def best(self, part: int | None, start: Weights | None = None) -> Weights:
        """Return the best weights for one part alone, or for the whole with the alpha of `start`."""
        system = self.scores.model.system
        streams = [i for i, member in enumerate(system.members) if part in (None, member.part)]
        key = self.scores.key(streams)

        def search() -> dict[str, float]:
            found = tune(self._trial(streams).errors, start, far=not self._near_defaults)
            if self._near_defaults and start and found.penalty < start.penalty - MAX_PENALTY_DROP:
                found = tune(self._trial(streams, anew=True).errors, found, far=False)
            return asdict(found)

        def balance() -> dict[str, float]:
            return asdict(balanced(self._trial(streams), best))

        best = Weights(**self._compute_once("weights", [key, start], search))
        if system.tuning == "balance" and part is None:
            return Weights(**self._compute_once("balanced", [key, best], balance))
        return best

    @property
    def _triphones(self) -> bool:
        return self.scores.model.acoustic.triphones

    @property
    def _sample(self) -> Sequence[Utterance]:
        utterances = self.scores.speech.utterances
        return utterances[:: -(-len(utterances) // MAX_TUNING_UTTERANCES)]

    @property
    def _near_defaults(self) -> bool:
        return self._triphones and self.scores.noise_model.source == "blind"

    def _trial(self, streams: Sequence[int], *, anew: bool = False) -> Trial:
        scores, model = self.scores, self.scores.model

        def decode(weights: Weights) -> list[Lattice]:
            decoder = scores.decoder(streams)
            if len(model.lang.words) < LARGE_VOCABULARY:
                decoder = replace(decoder, lattice_beam=WIDE_LATTICE_BEAM)
            return scores.make_lattices(decoder, weights, streams, self._sample)

        @cache
        def stored() -> list[Lattice]:
            """One decode serves all the searches, which may run in different jobs."""
            release_memory()  # what the last set's jobs left
            weights = model.default_weights(self.estimated_snr())
            key = fingerprint(scores.key(streams), weights)
            path = scores.shared / "lattices" / f"{scores.speech.name}-{key}" / "lattices.npz"
            Task(path.parent, key, lambda _: write_arrays(path, pack_lattices(decode(weights)))).run()
            return unpack_lattices(read_arrays(path))

        references = [model.lang.as_listed(u.words or ()) for u in self._sample]
        return Trial(
            model.lang, references, (lambda _: stored()) if self._near_defaults and not anew else decode
        )

    def _compute_once(self, kind: str, inputs: object, compute: Callable[[], Any]) -> Any:
        """Return a value that fits in JSON, from the disk if it was computed for these `inputs` before."""
        folder = self.scores.shared / "tuning" / self.scores.speech.name / f"{kind}-{fingerprint(inputs)}"
        path = folder / f"{kind}.json"
        Task(folder, inputs, lambda _: write_document(path, FORMAT, {kind: compute()})).run()
        return read_document(path, FORMAT, dict[str, Any])[kind]
