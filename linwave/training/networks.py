"""What each kind of network needs for its training."""

from collections.abc import Callable
from dataclasses import dataclass

from linwave.data.speech import SpeechSet
from linwave.model.stream import Hybrid
from linwave.systems.config import StreamConfig
from linwave.training.nnet.hybrid import TEACHER, train_hybrid
from linwave.training.stream_cache import CachedStream, Step
from linwave.training.tdnn.trainer import TDNN_TEACHER, train_tdnn


@dataclass(frozen=True)
class NetworkRecipe:
    teacher: StreamConfig  # the GMM stream whose states and alignment it learns
    train: Callable[[Step, CachedStream, SpeechSet | None], Hybrid]  # from the teacher, and any dev set
    stops_on_dev: bool


NETWORKS = {  # by `StreamConfig.density`
    "perceptrons": NetworkRecipe(TEACHER, train_hybrid, stops_on_dev=True),
    "tdnn": NetworkRecipe(TDNN_TEACHER, train_tdnn, stops_on_dev=False),
}
