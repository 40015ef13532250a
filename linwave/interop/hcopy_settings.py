"""What an HCopy configuration asks for: the analysis, and how audio is read and features are stored."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from linwave.data.headerless import load_headerless
from linwave.data.utterance import Utterance
from linwave.frontends import registry
from linwave.frontends.hcopy import HCopy
from linwave.io.audio.files import Audio
from linwave.io.htk.labels import TICKS
from linwave.io.htk.parameters import ByteOrder, Parameters
from linwave.util import limits
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

# These would change the features, and are taken only with a value that leaves them as they are.
UNSUPPORTED = {
    "SOURCEKIND": ("WAVEFORM", "ANON"),
    "TARGETFORMAT": ("HTK",),
    **dict.fromkeys(("V1COMPAT", "USESILDET", "LINEIN", "MICIN"), ("F", "FALSE")),
    **dict.fromkeys(("STEREOMODE", "CMEANDIR", "CMEANMASK", "VARSCALEDIR", "VARSCALEMASK"), ()),
    **dict.fromkeys(("VARSCALEFN", "MATTRANFN", "VQTABLE", "SIDEXFORMMASK", "HWAVEFILTER"), ()),
}
NO_EFFECT = ("TRACE", "NATURALREADORDER", "NONUMESCAPES", "KEEPDISTINCT", "SAVEBINARY", "MEASURESIL")


@dataclass(frozen=True, kw_only=True)
class FileSettings:
    """The fields have the names and defaults of HTK's variables."""

    sourceformat: str = "HTK"
    sourcerate: float = 0.0  # the sampling period, in 100 ns
    byteorder: str = "VAX"
    savecompressed: bool = False
    savewithcrc: bool = True
    naturalwriteorder: bool = False

    def __post_init__(self) -> None:
        usable = TICKS / limits.MAX_RATE <= self.sourcerate <= TICKS / limits.MIN_RATE
        if not usable and (self.sourcerate or self.headerless):
            raise InputError(
                f"SOURCERATE is {self.sourcerate:g}: it must be the period, as 625 is for 16 kHz"
            )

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
    def parse(cls, settings: Mapping[str, str]) -> "HCopySettings":
        """Like HTK, pass over the variables of other tools. Unlike it, name them: they may be misspelt."""
        for name in ("TARGETKIND", "TARGETRATE"):
            if name not in settings:
                raise InputError(f"{name} is not set, and HCopy has no default for it")
        for name, harmless in UNSUPPORTED.items():
            if name in settings and settings[name].upper() not in harmless:
                raise InputError(f"{name} = {settings[name]} is not supported: remove that line")
        analysis, files = (
            {name: settings[name.upper()] for name in registry.option_types(part) if name.upper() in settings}
            for part in (HCopy, FileSettings)
        )
        if unknown := settings.keys() - {*map(str.upper, analysis | files), *UNSUPPORTED, *NO_EFFECT}:
            log.warning("HCopy's features do not depend on %s", ", ".join(sorted(unknown)))
        return cls(registry.build(HCopy, "HCopy", analysis), registry.build(FileSettings, "HCopy", files))

    def load(self, utterance: Utterance) -> Audio:
        rate = round(TICKS / self.files.sourcerate) if self.files.sourcerate else None
        if rate and self.files.headerless:
            audio = load_headerless(
                utterance, rate, "little" if self.files.byteorder.upper() == "VAX" else "big"
            )
        else:
            audio = utterance.load()
        # A period is often rounded, as 227 is for 44.1 kHz. Only audio at quite another rate is resampled.
        return audio.resampled(rate) if rate and abs(audio.rate / rate - 1) > 0.01 else audio

    def parameters(self, audio: Audio) -> Parameters:
        kind = self.analysis.kind.having("K", self.files.savewithcrc)
        kind = kind.having("C") if self.files.savecompressed else kind
        # HTK frames the samples by SOURCERATE, whatever their header says.
        rate = TICKS / self.files.sourcerate if self.files.sourcerate else audio.rate
        return Parameters(self.analysis(audio.samples, rate), kind, round(self.analysis.targetrate))
