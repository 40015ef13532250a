"""The decode directory, `exp/[seed<N>/]<system>/decode_<set>[_<noise>_<snr>]`.

It holds ref.txt and hyp.txt (already folded), utterances.ctm (the times of the hypotheses' tokens in
their utterances), utt2spk and decode.json (what was decoded, and by which system). export.py adds the rest.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from linwave.data.datadir import DataDir
from linwave.data.folders import is_data_dir, read_input
from linwave.io.ctm import Segment, read_ctm, write_ctm
from linwave.io.documents import read_document, write_document
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.io.text import is_number, read_keyed
from linwave.systems.sweeps import SweepPoint
from linwave.util.errors import InputError

FORMAT = 1
QUIET, NO_NOISE = "quiet", "none"
TIMES = "utterances.ctm"
SPEAKERS = "utt2spk"
EXPORTED = "exported.json"


@dataclass(frozen=True)
class DecodeInfo:
    system: str
    description: str
    set: str  # such as dev or test
    noise: str  # "none" in quiet. A room or a distortion is named here too: office, or office+pink
    snr: str  # "quiet", or decibels such as "-6" or "7.5"
    noise_model: str  # none, known, blind, recording or plug-in
    unit: str  # word or phone
    data: str  # the data directory or the folder that was decoded
    seed: int = 0
    sweep: SweepPoint | None = None
    extra: bool = False  # the set is the user's own, and was decoded as it is
    note: str = ""  # on how the set was scored
    settings: dict[str, Any] = field(default_factory=dict, compare=False)  # see `System.resolved`
    decoder: dict[str, Any] = field(default_factory=dict, compare=False)  # beam, max_active and weights

    def __post_init__(self) -> None:
        if self.snr != QUIET and not is_number(self.snr):
            raise InputError(f'"snr" is "{self.snr}", not "{QUIET}" or a number')

    @property
    def level(self) -> float:
        """The SNR in decibels: infinite in quiet."""
        return math.inf if self.snr == QUIET else float(self.snr)

    @property
    def given_noise(self) -> bool:
        """Whether the system was adapted to, or trained in, the very noise that was added."""
        return self.noise_model in ("known", "recording") and self.snr != QUIET


@dataclass(frozen=True)
class Decode:
    """A decode directory, with what its decode.json says."""

    directory: Path
    info: DecodeInfo


@dataclass(frozen=True)
class CommandLine:
    """A command line as it was typed, and the version of linwave that ran it."""

    text: str
    version: str


@dataclass(frozen=True)
class Run:
    """The commands that made an experiment, oldest first, and the seeds of its tables: none by default."""

    commands: tuple[CommandLine, ...] = ()
    seeds: tuple[int, ...] = ()


def seed_folder(directory: Path, seed: int) -> Path:
    """Return where a directory such as exp has the systems of a seed. Seed 0 is the default."""
    return directory / f"seed{seed}" if seed else directory


def write_decode(
    directory: Path,
    info: DecodeInfo,
    references: Mapping[str, Sequence[str]],
    hypotheses: Mapping[str, Sequence[Segment]],
) -> None:
    """Write the four files into an existing directory, with the utterances in the order of their ids."""
    timed = sorted(hypotheses.items())
    write_transcripts(directory / "ref.txt", references)
    write_transcripts(directory / "hyp.txt", {id: [s.label for s in segments] for id, segments in timed})
    write_ctm(directory / TIMES, timed)
    # Last, because this file is what makes the directory a decode.
    write_document(directory / "decode.json", FORMAT, asdict(info))


def read_times(directory: Path) -> dict[str, list[Segment]]:
    """Return the hypotheses, in their utterances' time. An older decode has them in hyp.ctm."""
    older = not (directory / TIMES).exists() and not (directory / EXPORTED).exists()
    return read_ctm(directory / ("hyp.ctm" if older else TIMES))


def read_decodes(exp_dir: Path) -> list[Decode]:
    """Return every decode under `exp_dir`, in the order of their paths. Hidden directories are not read."""
    if not exp_dir.is_dir():
        raise InputError(f"{exp_dir}: no such directory; give the exp directory of a recipe that has decoded")
    pattern = "[!.]*/decode_*/decode.json"
    paths = sorted([*exp_dir.glob(pattern), *exp_dir.glob(f"seed[1-9]*/{pattern}")])
    return [Decode(path.parent, read_info(path.parent)) for path in paths]


def read_info(directory: Path) -> DecodeInfo:
    """Read the decode.json of one decode directory."""
    return read_document(directory / "decode.json", FORMAT, DecodeInfo, "decode again")


def read_decoded(path: str | Path) -> DataDir:
    """Read the set that a decode names as its data."""
    return read_input(path, need_text=not is_data_dir(path), quiet=True)


def read_speakers(decode: Decode) -> dict[str, str]:
    """Return each utterance's speaker: from the decode, or else from its data directory, if that is there."""
    if (decode.directory / SPEAKERS).exists():
        return {id: speaker for id, (_, speaker) in read_keyed(decode.directory / SPEAKERS).items()}
    try:
        return {utterance.id: utterance.speaker for utterance in read_decoded(decode.info.data).utterances}
    except InputError:
        return {}
