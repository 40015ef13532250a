"""Front ends from other packages, held to the contract that our own are tested against."""

from dataclasses import MISSING, fields
from functools import cache
from typing import get_type_hints

import numpy as np

from linwave.frontends import grid
from linwave.frontends.base import FrontEnd
from linwave.util.plugins import Plugin


@cache
def checked_class(plugin: Plugin) -> type[FrontEnd]:
    """Load a front end, and return a subclass that checks what it computes."""
    loaded = plugin.load()
    if not (isinstance(loaded, type) and issubclass(loaded, FrontEnd)):
        raise plugin.error(f"is {plugin.target}, which is not a subclass of linwave.frontends.base.FrontEnd")
    with plugin.blamed("cannot be loaded"):
        hints = get_type_hints(loaded)
        for option in fields(loaded):
            usable = hints[option.name] in (bool, int, float, str) and option.default is not MISSING
            if option.metadata.get("option", True) and not usable:
                raise plugin.error(f"needs a default for its option {option.name}: a bool, int, float or str")
        loaded()

    def call(self: FrontEnd, samples: np.ndarray, rate: int) -> np.ndarray:
        with plugin.blamed("failed"):
            features = np.ascontiguousarray(loaded.__call__(self, samples, rate), np.float32)
        frames = grid.num_frames(len(samples), rate, self.snip_edges)
        if features.ndim != 2 or len(features) != frames or (frames and not features.size):
            raise plugin.error(
                f"gave the shape {features.shape} for {len(samples)} samples at {rate} Hz, where "
                f"({frames}, dims) is expected: cut the frames with linwave.frontends.grid.frames"
            )
        if not np.isfinite(features).all():
            raise plugin.error("gave values that are NaN or infinite: floor what goes into a log or a ratio")
        return features

    def reduce(self: FrontEnd) -> tuple[object, ...]:
        return _create_default, (plugin,), vars(self)  # pickle cannot find this class by its name

    members = {"__call__": call, "__reduce__": reduce, "__module__": loaded.__module__}
    return type(loaded.__name__, (loaded,), members)


def _create_default(plugin: Plugin) -> FrontEnd:
    return checked_class(plugin)()
