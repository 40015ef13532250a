"""Write a report's files into a directory that may hold the user's own."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from linwave.util.atomic import atomic_write
from linwave.util.outputs import OutputFolder, is_unchanged_since


def write_files(
    out_dir: Path,
    contents: Mapping[str, bytes],
    command: str,
    mark: tuple[str, bytes],
    subfolders: Collection[str] = (),
    older: Collection[str] = ("*",),
) -> None:
    """Write a report's files. They come finished, so that a failure in making one changes none.

    What `command` wrote before, here or in `subfolders`, and does not write now, is removed. An earlier
    release kept no record, so its report is known by a `mark`: one of its files, and some text in that.
    Its files matched the patterns in `older`.
    """
    recorded, marked = OutputFolder(out_dir, command), out_dir / mark[0]
    paths = [*out_dir.glob("*"), *(path for name in subfolders for path in out_dir.glob(f"{name}/*"))]
    present = {str(path.relative_to(out_dir)) for path in paths}
    left_over = [name for name in present - contents.keys() if recorded.is_ours(name)]
    is_older = marked.is_file() and not recorded.is_ours(mark[0]) and mark[1] in marked.read_bytes()

    def is_older_output(path: Path) -> bool:
        return is_older and any(map(path.match, older)) and is_unchanged_since(path, marked)

    with OutputFolder(out_dir, command, is_older_output=is_older_output) as folder:
        folder.claim(*contents)
        for name, content in contents.items():
            with atomic_write(out_dir / name, "wb") as file:
                file.write(content)
    for name in left_over:
        (out_dir / name).unlink(missing_ok=True)
    for name in subfolders:
        with suppress(OSError):
            (out_dir / name).rmdir()  # only if it is empty
