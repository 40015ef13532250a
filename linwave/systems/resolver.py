"""Find a system's TOML file by name, and the files that it extends or combines."""

import re
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from linwave.frontends import registry
from linwave.io.text import read_text
from linwave.util import plugins
from linwave.util.errors import InputError
from linwave.util.options import describe_unknown

Built = TypeVar("Built")
Table = dict[str, Any]


@dataclass(frozen=True)
class Resolver(Generic[Built]):
    """Finds a system by name: in `directories`, then in other packages, and last among the front ends."""

    directories: Sequence[Path]
    build: Callable[[str, Table, Path, list[Built]], Built]  # from its name, table, folder and bases
    front_end_table: Callable[[str], Table]  # the file that a front end's name stands for
    from_packages: bool = False

    def load(self, name: str) -> Built:
        """Build the system of a name, or of the path of a .toml file."""
        if not name.lower().endswith(".toml"):
            return self._resolve(name, ())
        if not (path := Path(name)).is_file():
            raise InputError(f"{name}: no such system file")
        return replace(self, directories=[path.parent, *self.directories])._resolve(path.stem, ())

    def _resolve(self, name: str, readers: tuple[Path, ...]) -> Built:
        """Build a system, after those that it is made of. `readers` are the files that led to it.

        Those are not found again, so conf/mfcc.toml can extend the built-in.
        """
        path = self._find(name, readers)
        try:
            table = tomllib.loads(read_text(path)) if path else self.front_end_table(name)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: is not TOML: {error}") from None
        names = [table["extends"]] if "extends" in table else table.get("combine", [])
        if "combine" in table and not (isinstance(names, list) and len(names) == 2):
            raise InputError(f'{path}: needs one of extends = "a" and combine = ["a", "b"]')
        bases = [self._resolve(str(base), (*readers, path) if path else readers) for base in names]
        try:
            return self.build(name, table, path.parent if path else Path(), bases)
        except InputError as error:
            raise InputError(f"{path or name}: {error}") from None

    def _find(self, name: str, readers: tuple[Path, ...]) -> Path | None:
        """Return a system's file, or None for a front end."""
        place = f"{readers[-1]}: " if readers else ""
        if not re.fullmatch(r"\w[\w.+-]*", name):
            raise InputError(f'{place}"{name}" cannot name a system: use letters, digits and "-"')
        for path in (folder / f"{name}{end}" for folder in self.directories for end in (".toml", ".TOML")):
            if path.is_file() and not any(map(path.samefile, readers)):
                return path
        if self.from_packages and (packaged := _package_file(name)) and packaged not in readers:
            return packaged
        if name in registry.names():
            return None
        if any(reader.stem == name for reader in readers):
            raise InputError(f'{place}the system "{name}" is made of itself')
        files = (path.stem for folder in self.directories for path in folder.glob("*.toml"))
        packaged_names = plugins.installed(plugins.SYSTEMS) if self.from_packages else ()
        known = {*files, *registry.names(), *packaged_names}
        raise InputError(place + describe_unknown("system", name, sorted(known)))


def _package_file(name: str) -> Path | None:
    """Return a plug-in system's file. Its entry point names the package that holds `<name>.toml`."""
    if not (plugin := plugins.find(plugins.SYSTEMS, name)):
        return None
    for folder in getattr(plugin.load(), "__path__", ()):
        if (path := Path(folder, f"{name}.toml")).is_file():
            return path
    raise plugin.error(f"is missing: {plugin.target} must be a package that holds {name}.toml")
