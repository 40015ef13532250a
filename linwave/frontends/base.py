"""What every front end is: a frozen set of options that maps samples to frames."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from linwave.util.errors import InputError


@dataclass(frozen=True, kw_only=True)
class FrontEnd(ABC):
    """A map from samples to features on the common grid. A subclass's fields are its options."""

    snip_edges: bool = False

    # Whether the features are a linear transform of the waveform at unit power, so that noise adds to them.
    linear: ClassVar[bool] = False

    @abstractmethod
    def __call__(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) float32 in [-1, 1], at `rate` Hz, to (frames, dims) float32."""

    def pinned_options(self) -> dict[str, object]:
        """Return the options that would keep its features as they are now, such as a model's revision."""
        return {}

    def require(self, holds: bool, option: str, allowed: str) -> None:
        """Refuse the value of `option` unless `holds`. `allowed` completes "it must be ..."."""
        if not holds:
            value = getattr(self, option)
            raise InputError(f"front-end option {option.replace('_', '-')} is {value}: it must be {allowed}")


@dataclass(frozen=True, eq=False)
class Prior:
    """A diagonal Gaussian mixture over clean features."""

    weights: np.ndarray  # (components,)
    means: np.ndarray  # (components, dims)
    variances: np.ndarray  # (components, dims)


@dataclass(frozen=True, kw_only=True)
class FrontEndWithPrior(FrontEnd):
    """A front end that needs a mixture trained on clean speech.

    Train `prior_components` Gaussians on `prior_features`, then `dataclasses.replace(front_end, prior=...)`.
    """

    prior_components: int
    prior: Prior | None = field(default=None, compare=False, repr=False, metadata={"option": False})

    prior_emission: ClassVar[str] = "diagonal"  # or "zero-mean"
    prior_floor: ClassVar[float] = 0.01  # of a variance, as a share of that of all frames
    prior_frames: ClassVar[int] = 100_000  # for each component, at most
    prior_rounds: ClassVar[int] = 1  # more than 1 if `prior_features` improves once there is a prior

    def __post_init__(self) -> None:
        self.require(
            1 <= self.prior_components <= 65536, "prior_components", "at least 1, and at most 65,536"
        )

    @abstractmethod
    def prior_features(self, samples: np.ndarray, rate: int) -> np.ndarray:
        """Map (samples,) of clean speech to the (frames, dims) that the prior is trained on."""

    def trained_prior(self) -> Prior:
        """Return the prior, or say that there is none."""
        if self.prior is None:
            raise InputError(
                f"the {type(self).__name__.lower()} front end needs a prior trained on clean speech: "
                "take it from a model of a system that uses it"
            )
        return self.prior
