"""What each kind of network needs for its training."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from linwave.data.speech import SpeechSet
from linwave.model.stream import Hybrid
from linwave.systems.config import StreamConfig
from linwave.systems.files import load_system
from linwave.training.nnet.hybrid import train_hybrid
from linwave.training.stream_cache import CachedStream, Step
from linwave.training.tdnn.trainer import train_tdnn


@dataclass(frozen=True)
class NetworkRecipe:
    teacher: str  # the built-in GMM system whose states and alignment it learns
    train: Callable[[Step, CachedStream, SpeechSet | None], Hybrid]  # from the teacher, and any dev set
    stops_on_dev: bool


NETWORKS = {  # by `StreamConfig.density`
    "perceptrons": NetworkRecipe("mfcc", train_hybrid, stops_on_dev=True),
    "tdnn": NetworkRecipe("mfcc-sat", train_tdnn, stops_on_dev=False),
}


def teacher_of(config: StreamConfig) -> StreamConfig:
    """Return the GMM stream that a network learns from. A table that has both systems trains it once."""
    (member,) = load_system(NETWORKS[config.density].teacher).members
    frontend = config.frontend if config.reads_features else member.config.frontend
    return replace(member.config, frontend=frontend, seed=config.seed)
