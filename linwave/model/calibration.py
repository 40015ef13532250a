"""The verifier's weights: two logistic regressions, on the ratios that `recognition/verifier.py` measures."""

from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

Bounded = Annotated[float, Meta(ge=-1000, le=1000)]


@dataclass(frozen=True)
class Calibration:
    """Each list starts with its bias."""

    speech: tuple[Bounded, Bounded, Bounded, Bounded]  # that someone speaks
    words: tuple[Bounded, Bounded, Bounded, Bounded, Bounded]  # that what they say is what was found


# For a model that has none of its own, and for the fit of one to start from. They are those of `english`.
DEFAULT_CALIBRATION = Calibration((-3.27, 0.78, -0.22, 0.07), (-3.59, 1.42, -0.56, -0.12, -3.07))
