"""From what a user asks for (a front end, a configuration, a model) to the features of an utterance."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linwave.data.utterance import Utterance
from linwave.frontends import grid, registry
from linwave.frontends.base import FrontEnd, FrontEndWithPrior
from linwave.frontends.dsp.cmvn import normalise_utterance
from linwave.frontends.dsp.pieces import compute_in_pieces, cut_recording
from linwave.frontends.dsp.silence import insert_silence
from linwave.frontends.frames import Frames, analyse, split_columns
from linwave.frontends.priors import with_prior
from linwave.interop.hcopy_settings import HCopySettings
from linwave.interop.kaldi_programs import PROGRAMS, Program, resample
from linwave.interop.kaldi_settings import DEFAULT_RATE, pick_channel, sort_settings
from linwave.interop.speakers import SpeakerFrontEnds
from linwave.io.audio.files import LongAudio
from linwave.io.configs import Config, kaldi_name
from linwave.io.htk.labels import TICKS
from linwave.io.htk.parameters import ByteOrder, Parameters
from linwave.util.batches import catch_errors
from linwave.util.errors import InputError
from linwave.util.long_arrays import Piece, map_pieces

if TYPE_CHECKING:
    from linwave.model.model import Model

PRIOR_SIZES = {"prior_components", "num_bands", "stack"}  # options that only training can change


class Extracted(NamedTuple):
    parameters: Parameters
    duration: float  # of the audio, in seconds
    rate: int | None  # at which it was analysed, if a set may have only one


@dataclass(frozen=True)
class Extractor:
    """How to read an utterance, how to analyse it, and what its writer must know."""

    load: Callable[[Utterance], LongAudio]
    analyse: Callable[[Utterance, LongAudio], Parameters]
    base: str = "USER"  # of the kind of HTK files
    byte_order: ByteOrder = "big"  # of HTK files
    needs_one_rate: bool = True  # as Kaldi does. HCopy takes each file at its own
    write_utt2dur: str = ""  # a table for the durations

    def __call__(self, utterance: Utterance) -> Extracted:
        audio = self.load(utterance)
        try:
            parameters = self.analyse(utterance, audio)
        except InputError as error:
            raise utterance.error(str(error)) from None
        return Extracted(parameters, audio.duration, audio.rate if self.needs_one_rate else None)


def check_one_rate(utterance: Utterance, rate: int | None, first_rate: int | None) -> None:
    """Refuse a second rate in one set: the features would look alike, and stand for other frequencies."""
    if rate and first_rate and rate != first_rate:
        raise utterance.error(
            f"is at {rate} Hz, and those before it at {first_rate}: to resample, give "
            f"--sample-frequency={min(rate, first_rate)} and --allow-downsample=true"
        )


def make_extractor(
    name: str | None,
    options: Mapping[str, object],
    config: Config,
    model: str | Path | None = None,
    utterances: Sequence[Utterance] = (),
) -> Extractor:
    """Return the extractor that a configuration, Kaldi's or HCopy's, and the overriding `options` ask for.

    `utterances` is the whole set, from which a front end that denoises learns each speaker.
    """
    options = {kaldi_name(key): value for key, value in options.items()}
    if config.htk or (not config.settings and "targetkind" in options):
        return _hcopy_extractor(name, options, config, model, utterances)
    if name is None:
        raise InputError(f"name a front end, with --type: {', '.join(registry.names())}")

    front_end = (
        PROGRAMS[name] if name in PROGRAMS and (not model or is_prior(model)) else type(registry.create(name))
    )
    with _blame(config, options):
        own, common = sort_settings(
            _choose_defaults(options, config) | config.settings | options, name, front_end
        )
    compute, model_rate = with_model(registry.build(front_end, name, own), name, own, model)
    seconds = compute.frame_shift / 1000 if isinstance(compute, Program) else grid.FRAME_SECONDS

    def load(utterance: Utterance) -> LongAudio:
        audio = pick_channel(utterance, common.channel).open()
        try:
            rate = common.rate_for(audio.rate, model_rate or DEFAULT_RATE)
        except InputError as error:
            raise utterance.error(str(error)) from None
        if isinstance(compute, Program):
            return audio.resampled(rate, resample)
        return audio.resampled(rate).resampled(model_rate or rate)

    by_speaker = SpeakerFrontEnds(compute, utterances, load)

    def analyse(utterance: Utterance, audio: LongAudio) -> Parameters:
        shift = compute.shift(audio.rate) if isinstance(compute, Program) else None
        frames = compute_in_pieces(by_speaker[utterance.speaker], audio.samples, audio.rate, shift)
        if common.subtract_mean:
            frames = normalise_utterance(frames, variance=False)
        return Parameters(frames, period=round(TICKS * seconds))

    return Extractor(load, analyse, write_utt2dur=common.write_utt2dur)


def stream_extractor(model_dir: str | Path, number: int, utterances: Sequence[Utterance]) -> Extractor:
    """Give the very vectors that a stream's densities score, normalised over `utterances` if need be."""
    from linwave.model.storage import load_acoustic_model
    from linwave.noise.separation import stacked

    model = load_acoustic_model(model_dir)
    stream = model.streams[model.stream_index(number)]

    def load(utterance: Utterance) -> LongAudio:
        return utterance.open().resampled(model.rate)

    def cut(audio: LongAudio) -> Iterable[Piece]:
        return cut_recording(audio.samples, model.rate, grid.frame_shift(model.rate))

    def frames_of(samples: np.ndarray) -> Frames:
        """Leave out digital silence, unless there is nothing else."""
        frames = analyse(stream.frontend, samples, model.rate)
        if frames.silent.all():
            return split_columns(stream.frontend, stream.frontend(samples, model.rate))
        return frames

    def read_frames() -> Iterator[tuple[str, Frames]]:
        for utterance in utterances:
            # What cannot be read is named in its turn, and must not stop the statistics before that.
            if isinstance(audio := catch_errors(load)(utterance), LongAudio):
                yield from ((utterance.speaker, frames_of(piece.rows)) for piece in cut(audio))

    pipeline = stream.pipeline(read_frames())

    def project(samples: np.ndarray, speaker: str) -> np.ndarray:
        frames = frames_of(samples)
        rows = stream.projected(pipeline(frames, speaker))
        return insert_silence(stacked(rows, stream.config.frames), frames.silent) if len(rows) else rows

    def vectors(utterance: Utterance, audio: LongAudio) -> Parameters:
        return Parameters(map_pieces(partial(project, speaker=utterance.speaker), cut(audio)))

    return Extractor(load, vectors)


def with_model(
    front_end: FrontEnd, name: str, options: Mapping[str, object], model: "Model | str | Path | None"
) -> tuple[FrontEnd, int | None]:
    """Give a front end what it has learnt, and return it with the rate that it then needs, if any.

    A file is a prior. From a model comes its own front end of this `name`, with the `options` changed.
    Anything else is the value of the front end's option `model`, if it has one.
    """
    trained, rate = type(front_end)(), None  # with the options that its prior was trained with
    if is_prior(model):
        front_end = with_prior(front_end, Path(str(model)))
    elif model:
        from linwave.model.storage import load_acoustic_model, model_files  # it loads numba, which is slow

        if "model" in registry.option_types(type(front_end)) and not model_files(model):
            return registry.create(name, {**options, "model": model}), None
        acoustic = load_acoustic_model(model)
        front_end, rate = acoustic.front_end(name, options), acoustic.rate
        trained = acoustic.front_end(name, {}) if options else front_end
    if isinstance(front_end, FrontEndWithPrior):
        sizes = {**vars(trained), "prior_components": len(front_end.trained_prior().weights)}
        for option in sorted(PRIOR_SIZES & {kaldi_name(key).replace("-", "_") for key in options}):
            fits = getattr(front_end, option) == sizes[option]
            front_end.require(fits, option, f"{sizes[option]}, as when its prior was trained")
    return front_end, rate


def is_prior(model: "Model | str | Path | None") -> bool:
    """Tell a prior, which is one file, from a model, which is a directory or a name."""
    return isinstance(model, str | Path) and Path(model).is_file()


def _choose_defaults(options: Mapping[str, object], config: Config) -> dict[str, object]:
    """Return Kaldi's defaults for a configuration. Without one, naming a rate is enough to resample."""
    if config.files:
        return {"snip-edges": True}
    return dict.fromkeys(("allow-downsample", "allow-upsample"), "sample-frequency" in options)


def _hcopy_extractor(
    name: str | None,
    options: Mapping[str, object],
    config: Config,
    model: str | Path | None,
    utterances: Sequence[Utterance],
) -> Extractor:
    with _blame(config, options):
        settings = HCopySettings.parse(config.settings, {key.upper(): str(options[key]) for key in options})
        kind = settings.analysis.kind
        if name and name.upper() != kind.base:
            raise InputError(
                f"TARGETKIND is {kind}, not {name}: give --type {kind.base.lower()}. "
                "For those features without the noise, add --denoise=true"
            )
    if model and not is_prior(model):
        raise InputError(f"{model}: is not a prior, and HCopy's settings take no other model")
    analysis = with_prior(settings.analysis, Path(model)) if model else settings.analysis
    by_speaker = SpeakerFrontEnds(analysis, utterances, settings.load)

    def analyse(utterance: Utterance, audio: LongAudio) -> Parameters:
        return replace(settings, analysis=by_speaker[utterance.speaker]).parameters(audio)

    return Extractor(settings.load, analyse, kind.base, settings.files.target_order, needs_one_rate=False)


@contextmanager
def _blame(config: Config, options: Mapping[str, object]) -> Iterator[None]:
    """Name the configuration's files in an InputError."""
    try:
        yield
    except InputError as error:
        if not config.settings:
            raise
        places = ", ".join(map(str, config.files)) + " and the options" * bool(options)
        raise InputError(f"{places}: {error}") from None
