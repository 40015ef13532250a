"""Score one speaker's utterances with a whole model, told nothing about the noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from linwave.data.utterance import Utterance
from linwave.decoder.decoder import Decoder, part_scores
from linwave.decoder.weights import default_weights
from linwave.feats.pipeline import Pipeline
from linwave.frontends.base import FrontEnd
from linwave.frontends.dct import Dct
from linwave.frontends.denoised import Denoised
from linwave.hmm.topology import transition_logprobs
from linwave.model.model import Model
from linwave.noise.spectrum import blind_spectrum
from linwave.recognition.passes import Heard, Passes
from linwave.training.gmm.aligned_set import ALIGNMENT_SCALE, Band

MAX_GROUP_UTTERANCES = 50  # utterances of one speaker that are adapted to together
SHORTLIST = 0.25  # the share of the states, in each frame, that the costly streams score
# Above this SNR the waveform streams no longer lower the errors, so they are not scored.
BANDS_BELOW_SNR = 12.0


def speaker_groups(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Group by speaker, in even parts of bounded size."""
    groups = []
    for _, found in groupby(sorted(utterances, key=lambda u: u.speaker), key=lambda u: u.speaker):
        own = list(found)
        count = -(-len(own) // MAX_GROUP_UTTERANCES)
        groups += [own[i * len(own) // count : (i + 1) * len(own) // count] for i in range(count)]
    places = {utterance.id: place for place, utterance in enumerate(utterances)}
    return sorted(groups, key=lambda group: places[group[0].id])


def snr_source(model: Model) -> tuple[FrontEnd, Callable[[np.ndarray], float]]:
    """Return a front end, and the function of its frames that is the model's estimate of the SNR."""
    if denoiser := _denoiser(model):
        return denoiser, denoiser.snr
    return Dct(), lambda frames: blind_spectrum(frames).snr


@dataclass(frozen=True, eq=False)
class Recogniser:
    model: Model
    shortlist: float = SHORTLIST

    def hear(
        self, raw: Sequence[np.ndarray], pipelines: Sequence[Pipeline], speaker: str, snr: float
    ) -> Heard:
        """Score an utterance, from the frames of each stream's front end."""
        streams, blind = self.model.streams, self.model.system.blind_model == "blind"
        features = [
            s.projected(normalise(frames, speaker))
            for s, normalise, frames in zip(streams, pipelines, raw, strict=True)
        ]
        scores: list[np.ndarray] = []
        wanted = None
        for stream, frames, own in zip(streams, features, raw, strict=True):
            if scores and stream.config.view == "bands" and snr > BANDS_BELOW_SNR:
                break
            if scores and wanted is None and stream.config.view == "bands" and self.shortlist < 1:
                wanted = _shortlist(scores[0], self.shortlist)
            scores.append(stream.blind_scores(frames, own, wanted) if blind else stream.scores(frames))
        denoiser = _denoiser(self.model)
        pauses = denoiser.pauses(raw[0]) if denoiser and len(raw[0]) else np.zeros(len(raw[0]), bool)
        return Heard(raw[0], features[0], scores, pauses, snr)

    def final_scores(
        self, group: Sequence[Heard], decoders: Sequence[Decoder] | None = None
    ) -> list[list[np.ndarray]]:
        """Return the scores of each utterance and part, after adapting to the group's speaker.

        The words that guide the adaptation come from each utterance's own decoder, or else the model's.
        """
        if self.model.streams[0].hmm.unadapted:
            own = dict(zip(group, decoders or [self.model.decoder] * len(group), strict=True))
            sounding = [heard for heard in group if len(heard.features)]
            self._passes.run(sounding, lambda heard: self._states(heard, own[heard]))
        if tandem := self.model.tandem:
            return [tandem(heard.features, self._parts(heard)) for heard in group]
        return [self._parts(heard) for heard in group]

    def _parts(self, heard: Heard) -> list[np.ndarray]:
        """A stream that was not scored has no say."""
        members = self.model.system.members
        absent = [np.zeros_like(heard.scores[0]) for _ in members[len(heard.scores) :]]
        return part_scores(members, heard.scores + absent)

    def _states(self, heard: Heard, decoder: Decoder) -> np.ndarray | None:
        """Return the state of each frame, on the best path so far."""
        lead, parts = self.model.streams[0].hmm, self._parts(heard)
        alignment = decoder.phones(parts, default_weights(heard.snr, len(parts)))
        if alignment is None:
            return None
        band = Band.around(alignment, len(parts[0]), lead.tying, slack=1)
        loglikes = heard.scores[0][band.frames, band.states[band.columns]] * (
            ALIGNMENT_SCALE * lead.emission.dims
        )
        path = band.path(loglikes, transition_logprobs(lead.stay))
        return path.by_frame(path.states(lead.tying)) if path else None

    @cached_property
    def _passes(self) -> Passes:
        return Passes(self.model.streams[0], self.model.system.compensation)


def _denoiser(model: Model) -> Denoised | None:
    """Return the first stream's front end, if its frames hold an estimate of the noise."""
    frontend = model.streams[0].frontend if model.system.members[0].config.view != "all" else None
    return frontend if isinstance(frontend, Denoised) else None


def _shortlist(scores: np.ndarray, share: float) -> np.ndarray:
    """Pick the states that a cheap stream finds likeliest in or beside each frame, (frames, states)."""
    near = scores - scores.max(axis=1, keepdims=True)
    np.maximum(near[1:], near[:-1], out=near[1:])
    np.maximum(near[:-1], near[1:], out=near[:-1])
    rank = int((1 - share) * scores.shape[1])
    return near >= np.partition(near, rank, axis=1)[:, rank, None]
