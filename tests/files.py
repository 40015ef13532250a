"""What a folder holds, for tests that nothing in it was lost or changed."""

from pathlib import Path


def contents(folder=Path(), pattern="**/*"):
    """Return the bytes of each file that matches, by its path from the folder."""
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob(pattern) if path.is_file()}
