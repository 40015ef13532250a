"""A system and its streams, as values. Files are checked against the annotations here.

A field that is added needs a default, so that stored models still open.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Annotated, Any, Literal

from msgspec import Meta

from linwave.frontends import registry
from linwave.frontends.base import FrontEnd
from linwave.frontends.precomputed import PRECOMPUTED, Precomputed
from linwave.frontends.views import Domain, View, view_of
from linwave.io.typed import convert_settings
from linwave.systems.network import NetworkConfig, Seed
from linwave.systems.noise_model import NoiseModel
from linwave.util.errors import InputError

LARGE_SECONDS = 3600
# Where a system's defaults differ from a front end's. Like Kaldi's recipes, it prefers C0 to the log energy.
PREFERRED_OPTIONS = {"use_energy": False, "log_energies": True}

Frames = Annotated[int, Meta(ge=1, le=201)]
Count = Annotated[int, Meta(ge=1, le=10**6)]
Iterations = Annotated[int, Meta(ge=0, le=1000)]
Decibels = Annotated[float, Meta(ge=-100, le=100)]
Positive = Annotated[float, Meta(gt=0, le=10**6)]


@dataclass(frozen=True)
class StreamConfig:
    """Everything that decides a trained stream. Streams with equal configs are trained once."""

    frontend: str = "mfcc"
    options: Mapping[str, Any] = field(default_factory=dict)
    view: str = "all"
    cmvn: Literal["none", "sentence", "speaker", "training"] = "none"
    deltas: Annotated[int, Meta(ge=0, le=9)] = 0
    emission: Literal["diagonal", "zero-mean", "network"] = "diagonal"
    frames: Frames = 1
    components: tuple[Count, ...] = (16,)
    gains: tuple[Decibels, ...] = (0.0,)
    frames_per_component: Count = 20
    variance_floor: Positive = 0.01
    units: Literal["monophones", "triphones"] = "monophones"
    transform: Literal["none", "lda-mllt", "sat"] = "none"
    start: Literal["sectors", "split", "negated", "zero"] = "sectors"
    iterations: Iterations = 4
    training_noise: Literal["none", "matched", "multi", "simulated"] = "none"
    noises: tuple[str, ...] = ("white", "pink")
    snrs: tuple[Decibels, ...] = (18.0, 12.0, 6.0, 0.0)
    network: Mapping[str, Any] = field(default_factory=dict)
    mmi_iterations: Iterations = 0
    band_weights: bool = False
    seed: Seed = 0  # of the splits of its mixtures, its network and its noisy copies
    large: Mapping[str, Any] = field(default_factory=dict)  # changes, for `sized`

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> "StreamConfig":
        """Return the config of a stream's table, and refuse settings that do not go together."""
        config = convert_settings(table, cls, others=["weight"])
        domain = config.domain  # which checks the front end and its view
        if config.start in ("negated", "zero") and (domain, config.emission) != (Domain.WAVEFORM, "diagonal"):
            raise InputError(f'start = "{config.start}" needs emission = "diagonal" on a linear front end')
        if (config.units, config.emission, config.frames) != ("triphones", "diagonal", 1):
            needs = "needs triphones with diagonal GMMs of one frame"
            if config.transform != "none":
                raise InputError(f'transform = "{config.transform}" {needs}')
            if config.mmi_iterations:
                raise InputError(f"mmi_iterations {needs}")
        if config.units == "triphones" and (len(config.components) > 1 or config.cmvn == "training"):
            raise InputError('triphones take one number of components, and no cmvn = "training"')
        if config.gains != (0,) and (config.units, config.emission) != ("triphones", "zero-mean"):
            raise InputError("gains need triphones with zero-mean mixtures")
        if config.band_weights and (domain, config.emission) != (Domain.BANDS, "zero-mean"):
            raise InputError('band_weights needs view = "bands" and zero-mean mixtures')
        if config.emission == "network":
            if (config.density == "tdnn") != (config.units == "triphones"):
                raise InputError('a network takes monophones, but for shape = "tdnn", which takes triphones')
            if config.cmvn == "training" or domain is Domain.BANDS:
                raise InputError('a network takes no cmvn = "training" or view = "bands"')
        elif config.network:
            raise InputError('a stream with a network table needs emission = "network"')
        if config.reads_features and config.training_noise != "none":
            raise InputError(f"training_noise adds noise to audio, and {PRECOMPUTED} reads only features")
        if config.large:
            cls.parse({**table, **config.large, "large": {}})
        return config

    @property
    def reads_features(self) -> bool:
        """Whether it takes a data directory's own features, and no audio."""
        return self.frontend == PRECOMPUTED

    def front_end(self) -> FrontEnd:
        """Build the front end, as yet without any prior."""
        if self.reads_features:
            if self.options:
                raise InputError(f"{PRECOMPUTED} takes no options: the features are those of feats.scp")
            return Precomputed()
        options = registry.option_types(type(registry.create(self.frontend)))
        preferred = {name: value for name, value in PREFERRED_OPTIONS.items() if name in options}
        return registry.create(self.frontend, {**preferred, **self.options})

    @cached_property
    def front_end_view(self) -> View:
        return view_of(self.front_end(), self.view)

    @property
    def domain(self) -> Domain:
        """How noise enters the features that the density sees."""
        domain = self.front_end_view.domain
        untouched = self.cmvn == "none" and not self.deltas and self.emission != "network"
        return Domain.OTHER if domain is Domain.WAVEFORM and not untouched else domain

    @property
    def follows_condition(self) -> bool:
        """Whether each noise and SNR of the test needs a model of its own."""
        return self.training_noise == "matched" or self.cmvn == "training"

    @property
    def keeps_cmvn(self) -> bool:
        """Whether the model holds the training set's moments: to normalise by, or to back off to."""
        return self.cmvn == "training" or (self.cmvn == "speaker" and self.domain is Domain.LOG_BANDS)

    @property
    def compensable(self) -> bool:
        """Whether the features are an affine transform of log band energies, whose noise is estimated."""
        return (
            self.domain is Domain.LOG_BANDS and self.transform == "sat" and self.cmvn in ("none", "speaker")
        )

    @property
    def density(self) -> Literal["diagonal", "zero-mean", "perceptrons", "tdnn"]:
        """The kind of density, by which its trainer and its reader are looked up."""
        if self.emission != "network":
            return self.emission
        return "tdnn" if NetworkConfig.parse(self.network).shape == "tdnn" else "perceptrons"

    @property
    def label(self) -> str:
        if self.emission == "network":
            return f"{self.frontend}-{NetworkConfig.parse(self.network).shape}"
        return f"{self.frontend}-f{self.frames}-c{max(self.components)}"

    def resolved(self) -> dict[str, Any]:
        frontend = self.front_end()
        options = {name: getattr(frontend, name) for name in registry.option_types(type(frontend))}
        network = asdict(NetworkConfig.parse(self.network)) if self.emission == "network" else {}
        return {**asdict(self), "options": options, "network": network}

    def sized(self, seconds: float) -> "StreamConfig":
        """Return the config for so much speech: with the changes in `large`, or without them."""
        if seconds < LARGE_SECONDS or not self.large:
            return replace(self, large={})
        return StreamConfig.parse({**asdict(self), **self.large, "large": {}})


@dataclass(frozen=True)
class Member:
    """A stream's place in a system: its part, and its share of that part's score."""

    config: StreamConfig
    part: int
    weight: float


@dataclass(frozen=True, kw_only=True)
class SystemSettings:
    """What a system has beside its name and its streams. Every stored model has those with no default."""

    description: str = field(compare=False)
    noise_model: str
    noise_offset: Decibels = 0.0
    tuning: Literal["errors", "balance"]
    grammar: Literal["given", "loop"]
    compensation: bool  # of the first stream's model, for noise
    network: Mapping[str, Any]  # a tandem network, which follows the streams

    def settings(self) -> dict[str, Any]:
        """Return these fields, without those of a subclass."""
        return {each.name: getattr(self, each.name) for each in fields(SystemSettings)}


DEFAULT_SETTINGS = SystemSettings(
    description="", noise_model="none", tuning="errors", grammar="given", compensation=False, network={}
).settings()


@dataclass(frozen=True)
class System(SystemSettings):
    """One part, or two that equation 14 combines. A part is a weighted average of streams."""

    name: str
    members: tuple[Member, ...]

    @property
    def follows_condition(self) -> bool:
        return any(member.config.follows_condition for member in self.members)

    @property
    def reads_features(self) -> bool:
        return self.members[0].config.reads_features

    def sized(self, seconds: float) -> "System":
        """Return the system that is to be trained on so much speech."""
        return replace(self, members=tuple(replace(m, config=m.config.sized(seconds)) for m in self.members))

    def seeded(self, seed: int) -> "System":
        """Return the system of a run's seed, which is added to each stream's own."""
        members = (replace(m, config=replace(m.config, seed=m.config.seed + seed)) for m in self.members)
        return replace(self, members=tuple(members))

    def resolved(self) -> dict[str, Any]:
        """Return every setting, with the defaults of the front ends and the networks written out."""
        streams = [{**m.config.resolved(), "part": m.part, "weight": m.weight} for m in self.members]
        network = asdict(NetworkConfig.parse(self.network)) if self.network else {}
        return {**self.settings(), "network": network, "streams": streams}

    @property
    def noise(self) -> NoiseModel:
        return NoiseModel(self.noise_model, self.noise_offset)

    @property
    def blind_noise(self) -> NoiseModel:
        """The noise model to use when nothing is given about the noise."""
        return replace(self.noise, source="none" if self.noise_model == "none" else "blind")


def check_streams(configs: Sequence[StreamConfig], network: Mapping[str, Any]) -> None:
    """Refuse streams that cannot make one system, with each other or with its tandem `network`."""
    first, *others = configs
    if any(other.units != first.units or other.transform != "none" for other in others):
        raise InputError("all streams must have the same units, and only the first may have a transform")
    if any(other.reads_features != first.reads_features for other in others):
        raise InputError(f"a stream of {PRECOMPUTED} features cannot be combined with one that takes audio")
    if others and any(config.density == "tdnn" for config in configs):
        raise InputError('a stream with shape = "tdnn" has states of its own, and must be the only stream')
    shape = NetworkConfig.parse(network).shape
    if network and (first.units != "triphones" or shape in ("hierarchy", "tdnn")):
        raise InputError('[network] follows a system of triphones, in any shape but "hierarchy" and "tdnn"')
