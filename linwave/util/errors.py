"""The one exception that stands for a mistake in what the user gave us."""

from pathlib import Path


class InputError(Exception):
    """Bad input. The command line prints the message as it is, with no traceback."""

    @classmethod
    def at(cls, path: str | Path, line: int, cause: str) -> "InputError":
        """Return the error for one line of a file, counted from 1."""
        return cls(f"{path}, line {line}: {cause}")


def truncated(name: str | Path, evidence: str) -> InputError:
    """Return the error for a file that was cut short or damaged."""
    return InputError(f"{name}: is truncated or corrupt ({evidence}): copy it again from its source")
