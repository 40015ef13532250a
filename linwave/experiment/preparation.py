"""Stage 0 of a recipe, done again only when the corpus, or the code that reads it, has changed."""

import logging
import shutil
from importlib import import_module
from inspect import signature
from pathlib import Path

from linwave.cache.directories import STAMP, cached, edited_files
from linwave.cache.keys import file_identity, fingerprint
from linwave.corpora.layout import corpus_root, list_files
from linwave.util.errors import InputError

log = logging.getLogger(__name__)


def prepare_corpus(name: str, corpus: Path, data: Path, **options: object) -> None:
    """Until then, corrections to the data directories stay, and so does all that was made from them."""
    given = {option: value for option, value in options.items() if value}
    prepare = import_module(f"linwave.corpora.{name}").prepare
    if unknown := [option for option in given if option not in signature(prepare).parameters]:
        raise InputError(f"the corpus {name} has no option --{unknown[0].replace('_', '-')}")
    files = list_files(corpus_root(corpus, data))
    key = fingerprint(name, list(map(file_identity, files)), data.resolve(), *given.items())
    if (data / "local" / "lexicon.txt").exists() and not (data / STAMP).exists():
        (data / STAMP).touch()  # prepared before this stage kept a stamp
    edited = edited_files(data)

    def make(_: Path) -> None:
        for file in edited:
            (backup := file.parent / ".backup").mkdir(exist_ok=True)
            shutil.copyfile(file, backup / file.name)
            log.warning(
                "%s: is written anew from the corpus, and your edited copy is now in %s", file, backup
            )
        prepare(corpus, data, **given)

    cached(data, key, make, code=[prepare])
