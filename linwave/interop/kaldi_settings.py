"""What Kaldi's options, in a file such as conf/mfcc.conf or on the command line, ask of any front end."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from linwave.data.utterance import Utterance
from linwave.frontends import registry
from linwave.interop.kaldi_programs import PROGRAMS
from linwave.io.configs import kaldi_name
from linwave.io.text import is_number
from linwave.util import limits
from linwave.util.errors import InputError

DEFAULT_RATE = 16000

# With no warp, the warp's limits do nothing. The speakers are read with the recordings.
NO_EFFECT = ("vtln-low", "vtln-high", "utt2spk", "max-feature-vectors", "debug-mel", "print-args", "verbose")
# These are taken only with the value that changes nothing.
UNSUPPORTED = {
    "min-duration": ("0", "remove short utterances from the data directory"),
    "output-format": ("kaldi", "use --htk-out DIR"),
    "round-to-power-of-two": ("true", "the FFT's length is always a power of two"),
    "vtln-warp": ("1", "there is no vocal tract length normalisation"),
    "vtln-map": ("", "there is no vocal tract length normalisation"),
}
# A front end that lacks one of these options takes it only with the value that describes what it does.
FIXED = {"frame-shift": "10", "use-energy": "false", "dither": "0"}
FIXED_OTHERWISE = {"afe": {"use-energy": "true"}, "vts": {"dither": "1"}}

DENOISE_HINT = "For your own features without the noise, use mfcc, fbank or plp with --denoise=true"

_SPELLINGS: dict[str, str | float] = {"true": 1, "t": 1, "": 1, "false": 0, "f": 0}


@dataclass(frozen=True, kw_only=True)
class ProgramOptions:
    """What Kaldi's programs do before and after the front end."""

    sample_frequency: float = 0.0
    allow_downsample: bool = False
    allow_upsample: bool = False
    channel: int = -1
    subtract_mean: bool = False
    write_utt2dur: str = ""

    def __post_init__(self) -> None:
        if self.sample_frequency and not limits.MIN_RATE <= self.sample_frequency <= limits.MAX_RATE:
            raise InputError(f"--sample-frequency is {self.sample_frequency:g}: give hertz, such as 16000")
        if self.channel < -1:
            raise InputError(f"--channel is {self.channel}: channels are counted from 0")

    def rate_for(self, rate: int, default: int) -> int:
        """Return the rate at which audio of this `rate` is analysed: its own, if no option is about rates."""
        if not (self.sample_frequency or self.allow_downsample or self.allow_upsample):
            return rate
        wanted = round(self.sample_frequency) or default
        if (rate > wanted and not self.allow_downsample) or (rate < wanted and not self.allow_upsample):
            remedy = f"--allow-{'down' if rate > wanted else 'up'}sample=true"
            raise InputError(
                f"is at {rate} Hz, and --sample-frequency is {wanted}: correct it, or give {remedy}"
            )
        return wanted


def pick_channel(utterance: Utterance, channel: int = -1) -> Utterance:
    """Choose as Kaldi does: the segment's own channel, or else `channel`, or else the first."""
    if utterance.channel is None:
        return replace(utterance, channel=max(channel, 0))
    if channel > 0 and channel != utterance.channel:
        raise utterance.error(
            f"is on channel {utterance.channel} by its segment: leave out --channel={channel}"
        )
    return utterance


def sort_settings(
    settings: Mapping[str, object], name: str, front_end: type
) -> tuple[dict[str, object], ProgramOptions]:
    """Return the options of the front end `name`, and those of the program. Any other is refused."""
    own, common = _list_options(front_end), _list_options(ProgramOptions)
    fixed = FIXED | FIXED_OTHERWISE.get(name, {})
    for key, value in settings.items():
        if key in {*own, *common, *NO_EFFECT} or (
            key in fixed and _parse_value(value) == _parse_value(fixed[key])
        ):
            continue
        if key not in UNSUPPORTED:
            refuse_kaldi_options([key], name, front_end)
            raise InputError(f"{name} has no --{key}: choose from {', '.join(sorted(own))}")
        harmless, cause = UNSUPPORTED[key]
        if _parse_value(value) != _parse_value(harmless):
            raise InputError(f"--{key}={value} cannot be honoured: {cause}")
    options = {key: value for key, value in settings.items() if key in own}
    try:
        registry.build(front_end, name, options)
    except InputError as error:
        if name not in PROGRAMS and options.keys() <= _list_options(PROGRAMS["mfcc"]):  # a file for MFCCs
            raise InputError(f"{error}. {DENOISE_HINT}") from None
        raise
    program = {key: value for key, value in settings.items() if key in common}
    return options, registry.build(ProgramOptions, name, program)


def refuse_kaldi_options(options: Iterable[str], name: str, front_end: type) -> None:
    """Refuse the options of Kaldi's programs that some other front end lacks, and say what has them."""
    if name in PROGRAMS:
        return
    own = _list_options(front_end)
    for key in map(kaldi_name, options):
        if key not in own and any(key in _list_options(program) for program in PROGRAMS.values()):
            choices = ", ".join(sorted(own))
            raise InputError(f"{name} has no --{key}. {DENOISE_HINT}. The options of {name} are {choices}")


def _list_options(options: type) -> set[str]:
    return set(map(kaldi_name, registry.option_types(options)))


def _parse_value(value: object) -> str | float:
    text = str(value).lower()
    return float(text) if is_number(text) else _SPELLINGS.get(text, text)
