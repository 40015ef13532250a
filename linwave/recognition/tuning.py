"""Tune a model's weights on development sets, each in its own condition, and join them in a curve."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from linwave.cache.directories import remembered
from linwave.cache.keys import fingerprint
from linwave.cluster.jobs import run_jobs
from linwave.data.utterance import Utterance
from linwave.decoder.weights import DEFAULT_WEIGHTS, Curve, Weights, blend
from linwave.recognition.balance import balanced
from linwave.recognition.stored_scores import StoredScores
from linwave.recognition.weight_search import Trial, alpha_candidates, fit_curve, fit_sigmoids, tune

MAX_TUNING_UTTERANCES = 400


def tune_all(dev: Sequence[StoredScores]) -> tuple[list[Weights], Curve]:
    """Return the best weights for each development set, and the curve through them."""
    tuners, conditions = list(map(Tuner, dev)), [scores.speech.condition for scores in dev]
    snrs, sigmoid = [tuner.estimated_snr() for tuner in tuners], None
    if dev[0].model.system.members[-1].part:
        sigmoids = fit_sigmoids(conditions, snrs, [tuner.alpha_errors() for tuner in tuners])
        sigmoid = sigmoids[0]
        each = zip(tuners, sigmoids, snrs, strict=True)
        weights = [tuner.best(None, blend(*tuner.part_weights(), own(snr))) for tuner, own, snr in each]
    else:
        weights = [tuner.single() for tuner in tuners]
    return weights, fit_curve(zip((c.snr for c in conditions), snrs, weights, strict=True), sigmoid)


def tune_alone(scores: StoredScores) -> None:
    """Do the part of `tune_all` that needs only one of its sets, so that the sets can go side by side."""
    tuner = Tuner(scores)
    tuner.estimated_snr()
    (tuner.alpha_errors if scores.model.system.members[-1].part else tuner.single)()


@dataclass(frozen=True, eq=False)
class Tuner:
    """The searches on one development set. Each result is kept on disk.

    Triphones are slower to decode, so their searches use the narrow beam, and start from the defaults.
    """

    scores: StoredScores

    def estimated_snr(self) -> float:
        """The median of the utterances' blind estimates."""
        scores, model = self.scores, self.scores.model

        def measure() -> float:
            return float(np.median(list(run_jobs(scores.snr_reader(), self._sample, scores.store.jobs))))

        own = (
            [model.keys[0], *scores.feature_revisions([0])]
            if model.acoustic.configs[0].domain.tracked
            else ()
        )
        return self._remembered("snr", [model.rate, scores.speech.key, *own], measure)

    def single(self) -> Weights:
        """Return the best weights of a system of one part."""
        return self.best(None, DEFAULT_WEIGHTS[0] if self._triphones else None)

    def part_weights(self) -> tuple[Weights, Weights]:
        return DEFAULT_WEIGHTS if self._triphones else (self.best(0), self.best(1))

    def alpha_errors(self) -> list[int]:
        """Return the errors of a combination at each of `alpha_candidates`."""
        candidates, streams = alpha_candidates(*self.part_weights()), self.scores.streams
        inputs = [self.scores.key(streams), candidates]
        return self._remembered("errors", inputs, lambda: self._trial(streams).errors(candidates))

    def best(self, part: int | None, start: Weights | None = None) -> Weights:
        """Return the best weights for one part alone, or for the whole with the alpha of `start`."""
        system = self.scores.model.system
        streams = [i for i, member in enumerate(system.members) if part in (None, member.part)]
        # The default weights are those of blind triphones. Any other system's may lie far from them.
        key, far = self.scores.key(streams), not (self._triphones and self.scores.noise_model == "blind")

        def search() -> dict[str, float]:
            return asdict(tune(self._trial(streams).errors, start.alpha if start else 0.0, start, far=far))

        def balance() -> dict[str, float]:
            return asdict(balanced(self._trial(streams), best))

        best = Weights(**self._remembered("weights", [key, start], search))
        if system.tuning == "balance" and part is None:
            return Weights(**self._remembered("balanced", [key, best], balance))
        return best

    @property
    def _triphones(self) -> bool:
        return self.scores.model.acoustic.triphones

    @property
    def _sample(self) -> Sequence[Utterance]:
        utterances = self.scores.speech.utterances
        return utterances[:: -(-len(utterances) // MAX_TUNING_UTTERANCES)]

    def _trial(self, streams: Sequence[int]) -> Trial:
        model, parts = self.scores.model, list(map(self.scores.reader(streams), self._sample))
        references, decoder = (
            [model.lang.as_listed(u.words or ()) for u in self._sample],
            model.decoder_for(streams),
        )
        return Trial(
            model.lang,
            decoder.narrow if self._triphones else decoder,
            parts,
            references,
            self.scores.store.jobs,
        )

    def _remembered(self, kind: str, inputs: object, compute: Callable[[], Any]) -> Any:
        path = self.scores.shared / "tuning" / self.scores.speech.name / f"{kind}-{fingerprint(inputs)}.json"
        return remembered(path, kind, compute)
