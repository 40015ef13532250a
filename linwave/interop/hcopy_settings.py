"""What an HCopy configuration asks for: the analysis, and how audio is read and features are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches

from linwave.data.headerless import open_headerless
from linwave.data.utterance import Utterance
from linwave.frontends import registry
from linwave.frontends.hcopy import HCopy
from linwave.io.audio.files import LongAudio
from linwave.io.htk.labels import TICKS
from linwave.io.htk.parameters import ByteOrder, Parameters
from linwave.util import limits
from linwave.util.errors import InputError
from linwave.util.options import describe_unknown

# These would change the features, and are taken only with a value that leaves them as they are.
UNSUPPORTED = {
    "SOURCEKIND": ("WAVEFORM", "ANON"),
    "TARGETFORMAT": ("HTK",),
    "HEADERSIZE": ("0",),
    "NSTREAMS": ("1",),
    **dict.fromkeys(("V1COMPAT", "USESILDET", "LINEIN", "MICIN", "SAVEASVQ", "HIGHDIFF"), ("F", "FALSE")),
    **dict.fromkeys(("NSAMPLES", "CMEANDIR", "CMEANMASK", "VARSCALEDIR", "VARSCALEMASK", "VARSCALEFN"), ()),
    **dict.fromkeys(("MATTRANFN", "VQTABLE", "SIDEXFORMMASK", "HWAVEFILTER", "HPARMOFILTER"), ()),
}
NO_EFFECT = (
    *("TRACE", "NATURALREADORDER", "NONUMESCAPES", "KEEPDISTINCT"),
    *("SAVEBINARY", "MEASURESIL", "SOURCELABEL", "TARGETLABEL"),
)
CHANNELS = {"": None, "LEFT": 0, "RIGHT": 1}  # by STEREOMODE
MISSPELT = 0.85  # the likeness of two names, from 0 to 1. HTK's other variables are less like these


@dataclass(frozen=True, kw_only=True)
class FileSettings:
    """How audio is read and features are stored. The fields have HTK's names and defaults."""

    sourceformat: str = "HTK"
    sourcerate: float = 0.0  # the sampling period, in 100 ns
    byteorder: str = "VAX"
    stereomode: str = ""  # the channels are averaged
    savecompressed: bool = False
    savewithcrc: bool = True
    naturalwriteorder: bool = False

    def __post_init__(self) -> None:
        usable = TICKS / limits.MAX_RATE <= self.sourcerate <= TICKS / limits.MIN_RATE
        if not usable and (self.sourcerate or self.headerless):
            raise InputError(
                f"SOURCERATE is {self.sourcerate:g}: it must be the period, as 625 is for 16 kHz"
            )
        if self.stereomode.upper() not in CHANNELS or (self.stereomode and self.headerless):
            raise InputError(f"STEREOMODE is {self.stereomode}: it is LEFT or RIGHT, for audio with a header")

    @property
    def headerless(self) -> bool:
        return self.sourceformat.upper() == "NOHEAD"

    @property
    def target_order(self) -> ByteOrder:
        return "little" if self.naturalwriteorder else "big"


@dataclass(frozen=True)
class HCopySettings:
    analysis: HCopy
    files: FileSettings

    @classmethod
    def parse(cls, configured: Mapping[str, str], options: Mapping[str, str]) -> "HCopySettings":
        """Read the `configured` variables, and the command line's `options`, which override them."""
        _check_names(configured, options)
        settings = {**configured, **options}
        for name in ("TARGETKIND", "TARGETRATE"):
            if name not in settings:
                raise InputError(f"{name} is not set, and HCopy has no default for it")
        for name, harmless in UNSUPPORTED.items():
            if name in settings and settings[name].upper() not in harmless:
                raise InputError(f"{name} = {settings[name]} is not supported: leave it out")
        analysis, files = (
            {name: settings[name.upper()] for name in registry.option_types(part) if name.upper() in settings}
            for part in (HCopy, FileSettings)
        )
        return cls(registry.build(HCopy, "HCopy", analysis), registry.build(FileSettings, "HCopy", files))

    def load(self, utterance: Utterance) -> LongAudio:
        """Read the audio in the format, on the channel and at the rate that the variables give."""
        rate = round(TICKS / self.files.sourcerate) if self.files.sourcerate else None
        if rate and self.files.headerless:
            audio = open_headerless(
                utterance, rate, "little" if self.files.byteorder.upper() == "VAX" else "big"
            )
        else:
            channel = CHANNELS[self.files.stereomode.upper()]
            chosen = utterance if channel is None else replace(utterance, channel=channel)
            audio = replace(chosen, mix=True).open()
        # A period is often rounded, as 227 is for 44.1 kHz. Only audio at quite another rate is resampled.
        return audio.resampled(rate) if rate and abs(audio.rate / rate - 1) > 0.01 else audio

    def parameters(self, audio: LongAudio) -> Parameters:
        kind = self.analysis.kind.having("K", self.files.savewithcrc)
        kind = kind.having("C") if self.files.savecompressed else kind
        # HTK frames the samples by SOURCERATE, whatever their header says.
        rate = TICKS / self.files.sourcerate if self.files.sourcerate else audio.rate
        return Parameters(self.analysis(audio.samples, rate), kind, round(self.analysis.targetrate))


def _check_names(configured: Mapping[str, str], options: Mapping[str, str]) -> None:
    """Refuse an unknown option, and a variable that looks misspelt. The rest may be for HTK's other tools."""
    ours = [name.upper() for part in (HCopy, FileSettings) for name in registry.option_types(part)]
    for name in (*configured, *options):
        known = name in ours or name in UNSUPPORTED or name in NO_EFFECT
        if not known and (name in options or get_close_matches(name, ours, cutoff=MISSPELT)):
            raise InputError(describe_unknown("HCopy variable", name.lower(), map(str.lower, sorted(ours))))
