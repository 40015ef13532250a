"""Copy a recipe out of the package, with the scripts that it runs."""

import shlex
import shutil
import sysconfig
from pathlib import Path

from linwave.util.atomic import atomic_directory
from linwave.util.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def copy_recipe(name: str, directory: str | Path) -> Path:
    """Make `directory` a recipe that runs by itself, and return the path of its run.sh."""
    # setup.py puts the scripts into a built package. In a checkout they lie beside it.
    root = _PACKAGE / "_scripts" if (_PACKAGE / "_scripts").is_dir() else _PACKAGE.parent
    names = sorted(script.parent.name for script in root.glob("egs/*/run.sh"))
    directory = Path(directory)
    if name not in names:
        raise InputError(f'there is no recipe "{name}": choose from {", ".join(names)}')
    if directory.exists() and (not directory.is_dir() or any(directory.iterdir())):
        raise InputError(f"{directory}: exists, and is not an empty directory: choose another name")

    def copy(target: Path) -> None:
        for source, place in (
            (root / "egs" / name, target),
            (root / "steps", target / "steps"),
            (root / "utils", target / "utils"),
        ):
            shutil.copytree(
                source,
                place,
                ignore=shutil.ignore_patterns("work"),
                dirs_exist_ok=True,
                copy_function=shutil.copyfile,
            )
        for path in target.rglob("*"):
            path.chmod(0o755 if path.is_dir() or path.read_bytes().startswith(b"#!") else 0o644)
        with (target / "path.sh").open("a") as file:
            file.write("\n# Where the linwave that wrote this recipe is, in case PATH has none.\n")
            file.write(f'export PATH="$PATH":{shlex.quote(sysconfig.get_path("scripts"))}\n')

    if directory.exists():  # it may be the shell's current directory, so it has to stay
        copy(directory)
    else:
        with atomic_directory(directory) as draft:
            copy(draft)
    return directory / "run.sh"
