"""What stands for an utterance's audio in the keys of results."""

from functools import cache

from linwave.data.utterance import Utterance
from linwave.io.kaldi.pipes import command_files, command_output, is_converter
from linwave.jobs.keys import file_identity
from linwave.jobs.stamps import Digest
from linwave.util.errors import InputError


def source_identity(utterance: Utterance) -> object:
    """Stand for a file, or for a command and the files that it names.

    A command that is not a known converter may read other files too, so its output counts as well.
    """
    if not utterance.is_piped:
        return file_identity(utterance.source)
    command = utterance.source[:-1].strip()
    files = [file_identity(path) for path in command_files(command)]
    if files and is_converter(command):
        return command, files
    try:
        output = _repeatable_output(command)
    except InputError as error:
        raise utterance.error(str(error)) from None
    if not output and not files:
        raise utterance.error(
            "its command names no file, and gives other audio on each run, so no result could be repeated: "
            "seed it, as -R seeds sox"
        )
    return command, files, output


@cache
def _repeatable_output(command: str) -> Digest | None:
    """Return None for a command that dithers, say."""

    def run() -> Digest:
        with command_output(command) as output:
            output.seek(0)
            return Digest.of(iter(lambda: output.read(1 << 20), b""))

    return first if (first := run()) == run() else None
