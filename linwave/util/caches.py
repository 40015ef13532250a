"""Where caches are kept, also when there is no home directory to write in, as in many containers."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def find_user_cache() -> Path | None:
    """Return a directory for what is slow to compute and safe to delete, or None if there can be none."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (see below)
    directory = Path(base, "linwave")
    with suppress(OSError):
        if directory.is_absolute():
            directory.mkdir(parents=True, exist_ok=True)
            if os.access(directory, os.W_OK):
                return directory
    return find_fallback_cache()


def find_fallback_cache() -> Path | None:
    """Return a directory of this user's among the temporary files, or None if there can be none.

    A cache of compiled code is run, so a directory that anybody else could have written to will not do.
    """
    try:
        directory = Path(tempfile.gettempdir(), f"linwave-cache-{os.geteuid()}")
        directory.mkdir(mode=0o700, exist_ok=True)
        status = directory.lstat()
    except OSError:
        return None
    private = stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid() and not status.st_mode & 0o022
    return directory if private else None


def redirect_matplotlib() -> None:
    """Give matplotlib a cache where there is no home, or it would scan the fonts in every process.

    Call this before importing it.
    """
    home = os.path.expanduser("~")  # noqa: PTH111 (Path.home raises where the user has no entry)
    if not (Path(home).is_dir() and os.access(home, os.W_OK)) and (directory := find_fallback_cache()):
        os.environ.setdefault("MPLCONFIGDIR", str(directory / "matplotlib"))
