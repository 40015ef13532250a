"""An acoustic model whose states are another recogniser's pdfs, and its directory.

That holds pdfs.json, steps.npz and a file for each stream. The other recogniser has the words.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from linwave.decoder.ergodic import Ergodic
from linwave.io.documents import read_document, write_arrays, write_document
from linwave.model.acoustic import AcousticModel
from linwave.model.arrays import StoredArrays
from linwave.model.directory import PDF_DOCUMENT, files_in, model_folder
from linwave.model.documents import PdfDocument
from linwave.model.stream import Stream, save_stream
from linwave.systems.config import System
from linwave.util.errors import InputError
from linwave.util.file_cache import cache_until_changed

FORMAT = 1
STEPS = "steps.npz"


@dataclass(frozen=True, eq=False)
class PdfModel:
    acoustic: AcousticModel
    ergodic: Ergodic  # takes the place of a graph, in the passes that guide adaptation to a speaker


def check_pdf_model_replaceable(directory: Path) -> None:
    model_folder(directory, PDF_DOCUMENT)


def save_pdf_model(
    directory: Path, system: System, rate: int, streams: Sequence[Stream], ergodic: Ergodic
) -> None:
    with model_folder(directory, PDF_DOCUMENT).replaced_whole() as draft:
        for stream, file in zip(streams, AcousticModel.in_directory(draft, system, rate).files, strict=False):
            save_stream(stream, file)
        write_arrays(draft / STEPS, vars(ergodic))
        write_document(draft / PDF_DOCUMENT, FORMAT, {"rate": rate, "rescaled": True, **asdict(system)})


@cache_until_changed(lambda directory: files_in(Path(directory)))
def load_pdf_model(directory: str | Path) -> PdfModel:
    directory = Path(directory)
    if not (directory / PDF_DOCUMENT).is_file():
        raise InputError(
            f"{directory}: is not a model of pdfs: it has no {PDF_DOCUMENT}. `linwave train-pdfs` makes one"
        )
    stored = read_document(directory / PDF_DOCUMENT, FORMAT, PdfDocument)
    acoustic = AcousticModel.in_directory(directory, stored.system_of(stored.members), stored.rate)
    return PdfModel(acoustic, _read_steps(StoredArrays.read(directory / STEPS), acoustic.stay.shape[1]))


def _read_steps(arrays: StoredArrays, states: int) -> Ergodic:
    logprobs = arrays.floats("logprobs", (None,), high=0)
    sources, targets = (
        arrays.integers(name, logprobs.shape, 0, states - 1) for name in ("sources", "targets")
    )
    arrays.require(sources.max() == states - 1, f"it has fewer states than the {states} of the streams")
    return Ergodic(sources, targets, logprobs)
