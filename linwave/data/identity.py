"""What stands for an utterance's audio, or its features, in the keys of results."""

from functools import cache

from linwave.data.utterance import Utterance
from linwave.io.kaldi.pipes import is_converter, run_command
from linwave.jobs.keys import file_identity
from linwave.jobs.stamps import Digest
from linwave.util.errors import InputError


def source_identity(utterance: Utterance) -> object:
    """Stand for a file, or for a command and the files that it names.

    A command that is not a known converter may read other files too, so its output counts as well.
    """
    if not utterance.is_piped:
        return file_identity(utterance.source)
    command = utterance.command
    files = [file_identity(path) for path in utterance.files]
    if files and is_converter(command):
        return command, files
    try:
        output = _digest_output(command)
    except InputError as error:
        raise utterance.error(str(error)) from None
    if not output and not files:
        raise utterance.error(
            "its command names no file, and gives other audio on each run, so no result could be repeated: "
            "seed it, as -R seeds sox"
        )
    return command, files, output


@cache
def _digest_output(command: str) -> Digest | None:
    """Return the digest of a command's output, or None if that differs between runs, as with dither."""

    def run() -> Digest:
        with run_command(command) as output:
            output.seek(0)
            return Digest.of(iter(lambda: output.read(1 << 20), b""))

    return first if (first := run()) == run() else None
