"""The `network` table of a system file. docs/networks.md lists the keys."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from linwave.io.phone_groups import read_phone_groups
from linwave.systems.schema import Schema
from linwave.util.errors import InputError

NO_TORCH = (
    'training a network needs PyTorch, which the extra "nnet" brings: '
    "run  pip install '.[nnet]'  in linwave's source directory"
)
_CHOICES: dict[str, tuple[object, ...]] = {
    "shape": ("mlp", "bands", "split", "left", "right", "hierarchy", "tdnn"),
    "window": ("none", "hamming", "triangular", "exponential"),
    "states": (1, 3),
}
_RANGES = {
    "context": (1, 201),
    "coefficients": (0, 201),
    "bands": (1, 99),
    "hidden": (1, 8192),
    "band_hidden": (1, 8192),
    "layers": (1, 32),
    "dropout": (0, 0.9),
    "epochs": (1, 1000),
    "seed": (0, 2**32),
    "share": (0, 1),
    "mmi": (0, 1),
    "groups": (2, math.inf),
}


@dataclass(frozen=True)
class NetworkConfig:
    shape: str = "mlp"
    context: int = 9  # frames
    window: str = "none"
    coefficients: int = 0  # of the DCT over time; 0 for the frames themselves
    bands: int = 1  # that each band's perceptron takes
    states: int = 3  # classes to a phone
    hidden: int = 256
    band_hidden: int = 48
    layers: int = 2
    dropout: float = 0.15
    epochs: int = 10
    seed: int = 0
    groups: int | Mapping[str, Any] = 5  # how many to find, or a file's name and its phones by group
    mce: bool = False
    share: float = 0.5  # of the first part's score, where the network follows a whole system
    # These are a time-delay network's. They have no repr, so that the keys of earlier work stay as they are.
    planes: int = field(default=1, repr=False)  # the spectra that lie side by side in its features
    mmi: float = field(default=0.9, repr=False)  # that criterion's share, beside cross-entropy

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> "NetworkConfig":
        listed = isinstance(groups := table.get("groups"), dict) and set(groups) == {"file", "phones"}
        schema = Schema(asdict(cls()), _CHOICES, _RANGES, "network.")
        schema.checked({key: value for key, value in table.items() if key != "groups" or not listed})
        config = cls(**table)
        span = config.context // 2 + 1 if config.shape in ("split", "left", "right") else config.context
        if config.context % 2 == 0:
            raise InputError(f"network.context is {config.context}: it must be odd, to centre on a frame")
        if config.coefficients > span:
            raise InputError(f"network.coefficients is {config.coefficients}: {span} frames have only {span}")
        if config.window != "none" and not config.coefficients:
            raise InputError("network.window needs coefficients: without the DCT, the network would undo it")
        if config.mce and config.shape != "hierarchy":
            raise InputError('network.mce needs shape = "hierarchy"')
        return config


def with_phone_groups(table: Any, folder: Path) -> Any:
    """Return a system file's content with the phone groups in place of their file's name.

    A model then carries its groups, and is trained again when they change.
    """
    if isinstance(table, list):
        return [with_phone_groups(item, folder) for item in table]
    if not isinstance(table, dict):
        return table
    network = table.get("network")
    if isinstance(network, dict) and isinstance(name := network.get("groups"), str):
        groups = {"file": name, "phones": read_phone_groups(folder / name)}
        table = {**table, "network": {**network, "groups": groups}}
    return {key: with_phone_groups(value, folder) for key, value in table.items()}


def check_torch(system: str) -> None:
    """Say so before any work is done, and without the seconds that importing it takes."""
    try:
        found = find_spec("torch")
    except ImportError:
        found = None
    if not found:
        raise InputError(f"{system}: {NO_TORCH}")
