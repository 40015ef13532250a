"""A system whose states are another recogniser's pdfs, and its directory.

That holds pdfs.json, steps.npz and a file for each stream. The other recogniser has the words.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from linwave.decoder.ergodic import Ergodic
from linwave.decoder.weights import Curve
from linwave.io.documents import read_arrays, read_document, write_arrays, write_document
from linwave.lang.lang import Lang
from linwave.model.model import Model
from linwave.model.stream import Stream, save_stream
from linwave.systems.config import SETTINGS, Member, StreamConfig, System
from linwave.util.atomic import atomic_directory
from linwave.util.errors import InputError

FORMAT = 1
DOCUMENT = "pdfs.json"
STEPS = "steps.npz"


@dataclass(frozen=True, eq=False, kw_only=True)
class PdfModel(Model):
    """`ergodic` stands in for the graph, in the passes that guide the adaptation to a speaker."""

    ergodic: Ergodic

    @property
    def decoder(self) -> Any:
        return self.ergodic

    @classmethod
    def of(cls, directory: Path, system: System, rate: int, ergodic: Ergodic) -> "PdfModel":
        return cls(directory, system, rate, ("",) * len(system.members), Lang({}), Curve(), ergodic=ergodic)


def check_replaceable(directory: Path) -> None:
    """Refuse to write over anything but another such model."""
    ours = {DOCUMENT, STEPS, *(path.name for path in directory.glob("stream[0-9]*.npz"))}
    found = {path.name for path in directory.iterdir()} if directory.is_dir() else set()
    if directory.is_file() or found - ours or (found and DOCUMENT not in found):
        raise InputError(f"{directory}: holds something other than a model of pdfs: choose another directory")


def save_pdf_model(model: PdfModel, streams: Sequence[Stream]) -> None:
    check_replaceable(model.directory)
    with atomic_directory(model.directory) as draft:
        for index, stream in enumerate(streams):
            save_stream(stream, draft / model.stream_file(index).name)
        write_arrays(draft / STEPS, vars(model.ergodic))
        write_document(draft / DOCUMENT, FORMAT, {"rate": model.rate, **asdict(model.system)})


def load_pdf_model(directory: str | Path) -> PdfModel:
    directory = Path(directory)
    if not (directory / DOCUMENT).is_file():
        raise InputError(
            f"{directory}: is not a model of pdfs: it has no {DOCUMENT}. `linwave train-pdfs` makes one"
        )
    stored, steps = read_document(directory / DOCUMENT, FORMAT), read_arrays(directory / STEPS)
    try:
        members = [Member(StreamConfig.parse(m["config"]), m["part"], m["weight"]) for m in stored["members"]]
        system = System(stored["name"], members=tuple(members), **{key: stored[key] for key in SETTINGS})
        model = PdfModel.of(directory, system, stored["rate"], Ergodic(**steps))
    except (KeyError, TypeError, InputError) as error:
        raise InputError(f"{directory}: {DOCUMENT} or {STEPS} is damaged ({error}): copy it again") from None
    counts = {stream.hmm.emission.num_states for stream in model.streams}
    if counts != {max(steps["sources"].max(), steps["targets"].max()) + 1}:
        raise InputError(f"{directory}: its files are from different models: copy the whole directory again")
    return model
