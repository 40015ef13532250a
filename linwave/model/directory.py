"""Which files of a model's directory are the model's. Any others are the user's, and outlive it."""

from pathlib import Path

from linwave.lang.pronouncer import GUESSED_FILE
from linwave.util.errors import InputError
from linwave.util.outputs import RECORD, OutputFolder, Paths, is_unchanged_since

DOCUMENT, PDF_DOCUMENT, TUNING = "model.json", "pdfs.json", "tuning.json"
LEFT_OUT_FILE = "left_out.tsv"  # the utterances whose transcripts `train` found wrong

_COMMANDS = {DOCUMENT: "train", PDF_DOCUMENT: "train-pdfs"}
_EDITABLE = [f"lang/{name}" for name in ("lexicon.txt", "spare.txt", "oov.txt", "lm.arpa", "scoring.map")]
_PATTERNS = [
    *(DOCUMENT, PDF_DOCUMENT, TUNING, "stream[0-9]*.npz", "network.npz", "steps.npz", LEFT_OUT_FILE),
    *("graph/graph.json", "graph/words.txt", "graph/*.npy", "lang/lang.json", *_EDITABLE),
]


def files_in(directory: Path) -> list[Path]:
    return [path for pattern in _PATTERNS for path in sorted(directory.glob(pattern))]


def model_folder(directory: Path, document: str = DOCUMENT, inputs: Paths = ()) -> OutputFolder:
    """Claim a directory for a model of the kind that has this `document`."""
    if directory.is_file():
        raise InputError(f"{directory}: is a file, where the model's directory is to go: choose another name")
    found = {path.name for path in directory.iterdir()} if directory.is_dir() else set()
    if document not in found and (others := found - {RECORD, GUESSED_FILE}):
        raise InputError(
            f'{directory}: holds "{min(others)}", which is not part of a model: choose another directory'
        )
    names = [str(path.relative_to(directory)) for path in files_in(directory)]

    def is_older_output(path: Path) -> bool:
        name = str(path.relative_to(directory))
        return name in names and (name not in _EDITABLE or is_unchanged_since(path, directory / document))

    folder = OutputFolder(directory, _COMMANDS[document], inputs, is_older_output)
    folder.claim(*names)
    return folder
