"""Stage 0 of a recipe, done again only when the corpus, or the code that reads it, has changed."""

from importlib import import_module
from inspect import signature
from pathlib import Path

from linwave.corpora.layout import corpus_root, list_files
from linwave.experiment.inputs import Checker, Dependency, corpus_input, record_inputs
from linwave.experiment.sets import parent_of
from linwave.jobs.keys import file_identity
from linwave.jobs.stamps import STAMP
from linwave.jobs.tasks import Task
from linwave.util.atomic import atomic_write
from linwave.util.errors import InputError


def prepare_corpus(name: str, corpus: Path, data: Path, **options: object) -> None:
    """Write a corpus's data directories. What was in `data` stays unless all of them can be made."""
    given = {option: value for option, value in options.items() if value}
    prepare = import_module(f"linwave.corpora.{name}").prepare
    if unknown := [option for option in given if option not in signature(prepare).parameters]:
        raise InputError(f"the corpus {name} has no option --{unknown[0].replace('_', '-')}")
    if not (data / STAMP).exists() and any(data.glob("[!.]*")):
        raise InputError(
            f"{data}: holds files that stage 0 did not make: use them from --stage 1, or move them away"
        )
    root = corpus_root(corpus, data)
    source, files = corpus_input(root), list_files(root)

    def make(draft: Path) -> None:
        try:
            prepare(corpus, draft, **given)
        except InputError as error:
            raise InputError(str(error).replace(str(draft), str(data))) from None
        for listing in draft.glob("*/wav.scp"):  # it may name copies of the audio, which move with it
            entries = listing.read_bytes().replace(bytes(draft), bytes(data.resolve()))
            with atomic_write(listing, "wb") as file:
                file.write(entries)

    settings = name, list(map(file_identity, files)), data.resolve(), given
    Task(data, settings, make, code=[prepare], aside=True).run()
    record_inputs(data / STAMP, [source])


def check_prepared(train: Path) -> tuple[Dependency, ...]:
    """Refuse a set that stage 0 made from a corpus that has changed since. Return that corpus, if any."""
    if not (stamp := parent_of(train) / STAMP).exists():
        return ()
    return Checker().check(stamp, "run again from --stage 0", stamp.parent)
