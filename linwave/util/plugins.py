"""What other installed packages add to linwave, through entry points. docs/frontends.md says how.

Nothing here runs until a name is asked for that linwave does not have, and a package is imported only
when its own name is. So a broken plug-in affects only those who use it.
"""

import logging
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pkgutil import resolve_name
from typing import Any

from linwave.util.errors import InputError

log = logging.getLogger(__name__)

FRONT_ENDS = "linwave.frontends"
SYSTEMS = "linwave.systems"
NOISE_ESTIMATORS = "linwave.noise_estimators"
_KINDS = {FRONT_ENDS: "front end", SYSTEMS: "system", NOISE_ESTIMATORS: "noise estimator"}


@dataclass(frozen=True)
class Plugin:
    group: str
    name: str
    target: str  # "module" or "module:attribute"
    package: str

    def load(self) -> Any:
        with self.blamed("cannot be loaded"):
            return resolve_name(self.target) if ":" in self.target else import_module(self.target)

    def error(self, cause: str) -> InputError:
        return InputError(f'the {_KINDS[self.group]} "{self.name}" of the package {self.package} {cause}')

    @contextmanager
    def blamed(self, failure: str) -> Iterator[None]:
        """Turn whatever the package's code raises into one line, which says where it happened."""
        try:
            yield
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            home = self.target.replace(":", ".").split(".")[0]
            places = [
                f" ({frame.f_code.co_filename}, line {line})"
                for frame, line in traceback.walk_tb(error.__traceback__)
                if frame.f_globals.get("__name__", "").split(".")[0] == home
            ]
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise self.error(f"{failure}: {cause}{''.join(places[-1:])}") from error


def find(group: str, name: str) -> Plugin | None:
    """Return the entry point of this name, if a package has one."""
    offers = installed(group).get(name, [])
    if len(offers) > 1:
        raise offers[0].error(f"is also offered by {offers[1].package}: uninstall one of the two")
    return offers[0] if offers else None


@cache
def installed(group: str) -> Mapping[str, list[Plugin]]:
    """Return each name's entry points, without importing any."""
    from importlib.metadata import distributions  # slow to import, and most runs never get here

    found: dict[str, list[Plugin]] = {}
    for distribution in distributions():
        try:
            points = distribution.entry_points.select(group=group)
        except (TypeError, ValueError, OSError):
            log.warning("the entry points of the package %s cannot be read: reinstall it", distribution.name)
            continue
        for point in points:
            offers = found.setdefault(point.name, [])
            # Of two copies of one package, Python imports the first.
            if all(offer.package != distribution.name for offer in offers):
                offers.append(Plugin(group, point.name, point.value, distribution.name))
    return found
