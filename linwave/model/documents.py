"""What a model's JSON files hold. A key that is added needs a default, so that stored models still open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Annotated, Any, Literal

from msgspec import Meta

from linwave.decoder.weights import Curve, Sigmoid
from linwave.frontends.views import Domain
from linwave.model.calibration import DEFAULT_CALIBRATION, Bounded, Calibration
from linwave.systems.config import Member, StreamConfig, System, SystemSettings, check_streams
from linwave.util import limits
from linwave.util.errors import InputError

# Every release has stored these. Their defaults must not stand in for a key that was lost.
STREAM_KEYS = (
    "frontend options view cmvn deltas emission frames components gains frames_per_component variance_floor "
    "units transform start iterations training_noise noises snrs network"
)
# Earlier releases had these front ends at a cepstral_scale of 1, and stored none.
RESCALED = ("jrasta", "pmvdr", "pncc", "wdftc")

_VOWELS = "AA AE AH AO AW AY EH ER EY IH IY OW OY UH UW"
_CONSONANTS = "B CH D DH F G HH JH K L M N NG P R S SH T TH V W Y Z ZH"
ENGLISH_PHONES = frozenset([*_VOWELS.split(), *_CONSONANTS.split()])  # CMUdict's

# From a denoiser's bands, or from the waveform's quietest frames. A new formula needs a new name.
SnrEstimator = Literal["bands", "waveform"]


def choose_snr_estimator(first: StreamConfig) -> SnrEstimator:
    """Return the estimator of a new model with this `first` stream, and of a stored one that names none."""
    return "bands" if first.domain in (Domain.BANDS, Domain.LOG_BANDS) else "waveform"


@dataclass(frozen=True)
class StoredMember:
    config: dict[str, Any]
    part: Literal[0, 1]
    weight: Annotated[float, Meta(gt=0, le=1)]

    def member(self, rescaled: bool) -> Member:
        if missing := [key for key in STREAM_KEYS.split() if key not in self.config]:
            raise InputError(f'the config of a stream has no "{missing[0]}"')
        config = StreamConfig.parse(self.config)
        if config.frontend in RESCALED and not rescaled:
            config = replace(config, options={**config.options, "cepstral_scale": 1.0})
        return Member(config, self.part, self.weight)


@dataclass(frozen=True)
class StoredStream(StoredMember):
    key: str


@dataclass(frozen=True, kw_only=True)
class StoredSystem(SystemSettings):
    name: str
    rate: Annotated[int, Meta(ge=limits.MIN_RATE, le=limits.MAX_RATE)]
    rescaled: bool = False  # whether the front ends of RESCALED have today's default scale

    def system_of(self, streams: Sequence[StoredMember]) -> System:
        """Return the system that has these streams, and refuse one that training cannot have made."""
        members = tuple(stream.member(self.rescaled) for stream in streams)
        shares = [(part, sum(m.weight for m in own)) for part, own in groupby(members, lambda m: m.part)]
        if [part for part, _ in shares] not in ([0], [0, 1]):
            raise InputError("its streams must be those of part 0, and then any of part 1")
        if not all(math.isclose(share, 1, rel_tol=1e-3) for _, share in shares):
            raise InputError("the weights of a part's streams must add up to 1")
        check_streams([member.config for member in members], self.network)
        system = System(self.name, members, **self.settings())
        system.noise.check()
        return system


@dataclass(frozen=True, kw_only=True)
class ModelDocument(StoredSystem):
    """The content of model.json."""

    streams: tuple[StoredStream, ...]
    network_key: str = ""
    phones: tuple[str, ...] = ()  # of a packed model, which has no lang/
    snr_estimator: SnrEstimator | None = None

    def __post_init__(self) -> None:
        first = self.system_of(self.streams).members[0].config
        if self.snr_estimator == "bands" != choose_snr_estimator(first):
            raise InputError('its "snr_estimator" needs bands, and its first stream has none')
        silence = "SIL" if "SIL" in self.phones else "sil"
        if self.phones and list(self.phones) != sorted({*self.phones, *ENGLISH_PHONES, silence}):
            raise InputError('"phones" must list those of CMUdict, and "sil", in order')


@dataclass(frozen=True, kw_only=True)
class PdfDocument(StoredSystem):
    """The content of pdfs.json."""

    members: tuple[StoredMember, ...]

    def __post_init__(self) -> None:
        self.system_of(self.members)


@dataclass(frozen=True)
class StoredSigmoid:
    midpoint: Annotated[float, Meta(ge=-100, le=100)]
    slope: Annotated[float, Meta(ge=0, le=2)]


@dataclass(frozen=True)
class TuningDocument:
    """The content of tuning.json."""

    snrs: tuple[Bounded, ...]
    scales: tuple[Annotated[float, Meta(gt=0, le=10**7)], ...]
    penalties: tuple[Bounded, ...]
    sigmoid: StoredSigmoid | None
    verifier: Calibration = DEFAULT_CALIBRATION

    def __post_init__(self) -> None:
        if not 0 < len(self.snrs) == len(self.scales) == len(self.penalties):
            raise InputError("it needs one scale and one penalty for each SNR")
        if list(self.snrs) != sorted(self.snrs):
            raise InputError("its SNRs must be in rising order")

    def curve(self) -> Curve:
        sigmoid = Sigmoid(self.sigmoid.midpoint, self.sigmoid.slope) if self.sigmoid else None
        return Curve(self.snrs, self.scales, self.penalties, sigmoid)
