"""The `network` table of a system file. docs/networks.md lists the keys."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict

from msgspec import Meta

from linwave.io.phone_groups import read_phone_groups
from linwave.io.typed import convert_settings
from linwave.util.errors import InputError

NO_TORCH = (
    'training a network needs PyTorch, which the extra "nnet" brings: '
    "run  pip install '.[nnet]'  in linwave's source directory"
)

Units = Annotated[int, Meta(ge=1, le=8192)]
Share = Annotated[float, Meta(ge=0, le=1)]
Seed = Annotated[int, Meta(ge=0, le=2**32)]


class PhoneGroups(TypedDict):
    file: str
    phones: dict[str, list[str]]  # by group


@dataclass(frozen=True)
class NetworkConfig:
    shape: Literal["mlp", "bands", "split", "left", "right", "hierarchy", "tdnn"] = "mlp"
    context: Annotated[int, Meta(ge=1, le=201)] = 9  # frames
    window: Literal["none", "hamming", "triangular", "exponential"] = "none"
    coefficients: Annotated[int, Meta(ge=0, le=201)] = 0  # on the basis over time; 0 keeps the frames
    bands: Annotated[int, Meta(ge=1, le=99)] = 1  # that each band's perceptron takes
    states: Literal[1, 3] = 3  # classes to a phone
    hidden: Units = 256
    band_hidden: Units = 48
    layers: Annotated[int, Meta(ge=1, le=32)] = 2
    dropout: Annotated[float, Meta(ge=0, le=0.9)] = 0.15
    epochs: Annotated[int, Meta(ge=1, le=1000)] = 10
    seed: Seed = 0
    groups: Annotated[int, Meta(ge=2)] | PhoneGroups = 5  # how many to find, or those of a file
    mce: bool = False
    share: Share = 0.5  # of the first part's score, where the network follows a whole system
    basis: Literal["dct", "pca"] = "dct"
    # These are a time-delay network's.
    planes: Units = 1  # the spectra that lie side by side in its features
    mmi: Share = 0.9  # that criterion's share, beside cross-entropy

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> "NetworkConfig":
        config = convert_settings(table, cls, prefix="network.")
        span = config.context // 2 + 1 if config.shape in ("split", "left", "right") else config.context
        if config.context % 2 == 0:
            raise InputError(f"network.context is {config.context}: it must be odd, to centre on a frame")
        if config.coefficients > span:
            raise InputError(f"network.coefficients is {config.coefficients}: {span} frames have only {span}")
        if config.window != "none" and not config.coefficients:
            raise InputError("network.window needs coefficients: without the DCT, the network would undo it")
        if config.basis == "pca" and not config.coefficients:
            raise InputError('network.basis = "pca" needs coefficients: the number of axes to keep')
        if config.mce and config.shape != "hierarchy":
            raise InputError('network.mce needs shape = "hierarchy"')
        return config

    def seeded(self, seed: int) -> "NetworkConfig":
        """Return the config for a stream that has a `seed` of its own."""
        return replace(self, seed=self.seed + seed)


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
    """Refuse a system that needs PyTorch if there is none, without the seconds that importing it takes."""
    try:
        found = find_spec("torch")
    except ImportError:
        found = None
    if not found:
        raise InputError(f"{system}: {NO_TORCH}")
