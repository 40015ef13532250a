"""Stage 0 of a recipe, done again only when the corpus has changed."""

from functools import partial
from importlib import import_module
from pathlib import Path

from linwave.cache.directories import STAMP, cached
from linwave.cache.keys import file_identity, fingerprint
from linwave.corpora.layout import corpus_root, list_files


def prepare_corpus(name: str, corpus: Path, data: Path) -> None:
    """Until then, corrections to the data directories stay, and so does all that was made from them."""
    files = list_files(corpus_root(corpus, data))
    key = fingerprint(name, list(map(file_identity, files)), data.resolve())
    prepare = partial(import_module(f"linwave.corpora.{name}").prepare, corpus)
    if (data / "local" / "lexicon.txt").exists() and not (data / STAMP).exists():
        (data / STAMP).touch()  # prepared before this stage kept a stamp
    cached(data, key, prepare)
