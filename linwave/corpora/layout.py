"""What all corpora share: finding their files, and writing their sets."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from linwave.data.datadir import write_data_dir
from linwave.data.utterance import Utterance
from linwave.io.lexicon import write_lexicon
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


def corpus_root(corpus: Path, out: Path) -> Path:
    """Return the corpus's absolute path, having checked that nothing is to be written inside it."""
    if not corpus.is_dir():
        cause = "is a file: unpack it, and give the directory" if corpus.exists() else "no such directory"
        raise InputError(f"{corpus}: {cause}")
    if out.resolve().is_relative_to(corpus.resolve()):
        raise InputError(f"{out}: lies inside the corpus {corpus}, which is never written to: work elsewhere")
    return corpus.resolve()


def list_files(root: Path) -> list[Path]:
    """List the files at any depth, shallowest first. Links are followed, and hidden names left out."""
    files: list[Path] = []
    visited = set()
    for directory, children, names in os.walk(root, onerror=_warn_unlisted, followlinks=True):
        visited.add(Path(directory).resolve())
        children[:] = sorted(
            name
            for name in children
            if not name.startswith(".") and Path(directory, name).resolve() not in visited
        )
        files += (Path(directory, name) for name in names if not name.startswith("."))
    return sorted(files, key=lambda path: (len(path.parts), path.parts))


def _warn_unlisted(error: OSError) -> None:
    log.warning("%s: cannot be listed, and is left out: %s", error.filename, error.strerror)


def incomplete(corpus: Path, missing: Sequence[str], remedy: str = "copy the corpus again") -> InputError:
    """Return the error for a copy of a corpus that lacks some of its parts."""
    return InputError(f"{corpus}: is incomplete: it lacks {name_some(missing)}: {remedy}")


def name_some(names: Sequence[str]) -> str:
    """Name the first few, and count the rest."""
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def write_sets(out: Path, sets: Mapping[str, Sequence[Utterance]]) -> None:
    """Write a data directory for each set, unless one of them would be empty."""
    for name, utterances in sets.items():
        if not utterances:
            raise InputError(f"{out / name}: the corpus is too small to give this set any utterances")
    for name, utterances in sets.items():
        write_data_dir(out / name, utterances)


def write_phone_lexicon(out: Path, phones: Iterable[str]) -> None:
    """Write the lexicon of a phone recognition task, in which each phone is a word."""
    write_lexicon(out / "local" / "lexicon.txt", {phone: [[phone]] for phone in sorted(phones)})
