"""Fit a prior to clean audio, and write it as a file of its own."""

from collections.abc import Sequence
from pathlib import Path

from linwave.data.input_files import list_input_files
from linwave.data.inputs import Speech, make_utterances
from linwave.data.utterance import Utterance
from linwave.frontends import registry
from linwave.frontends.base import FrontEndWithPrior
from linwave.frontends.dsp.silence import without_silence
from linwave.frontends.priors import KINDS, StoredPrior, analysis_rate, write_prior
from linwave.training.gmm.priors import fit_prior
from linwave.util.errors import InputError
from linwave.util.outputs import check_not_inputs

MIN_SECONDS = 10


def train_prior(
    audio: Speech | Sequence[Speech],
    prior: str | Path,
    *,
    type: str = "denoise",
    rate: int | None = None,
    sample_frequency: int | None = None,
) -> None:
    """Fit a prior to clean speech, with no transcripts. Its `type` is "denoise", "vts" or "denoised".

    `audio` is a folder, a data directory, a table, files, or arrays at `rate` Hz. About 17 minutes of it are
    drawn at random. They are analysed at 16 kHz, or at 8 kHz if `sample_frequency` is lower. That is by
    default the rate of the first recording.
    """
    if type not in KINDS:
        raise InputError(f'there is no type of prior "{type}": choose from {", ".join(KINDS)}')
    utterances = make_utterances(audio, rate)
    if not utterances:
        raise InputError(f"{audio}: holds no recordings")
    check_not_inputs([prior], list_input_files(utterances))
    with utterances[0].open() as first:
        rate = analysis_rate(sample_frequency or first.rate)
    _check_enough(utterances)
    frontend = registry.create(KINDS[type].frontend, KINDS[type].options)
    assert isinstance(frontend, FrontEndWithPrior)
    fitted = fit_prior(frontend, utterances, rate)
    write_prior(Path(prior), StoredPrior(fitted.weights, fitted.means, fitted.variances, type, rate))


def _check_enough(utterances: Sequence[Utterance]) -> None:
    """Refuse a set that has under MIN_SECONDS outside digital silence."""
    seconds = 0.0
    for utterance in utterances:
        with utterance.open() as audio:
            for block in audio.blocks():
                seconds += len(without_silence(block, audio.rate)) / audio.rate
                if seconds >= MIN_SECONDS:
                    return
    raise InputError(
        f"{utterances[0].scp or utterances[0].source}: the set has {seconds:.1f} seconds of sound, "
        f"and a prior needs {MIN_SECONDS}: give some minutes of clean speech"
    )
