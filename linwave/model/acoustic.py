"""The acoustic model: streams, their states and their transforms, with no words."""

import os
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.frontends.base import FrontEnd
from linwave.frontends.dct import Dct
from linwave.frontends.frames import Frames
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.hmm.tying import Tying
from linwave.io.configs import kaldi_name
from linwave.model import parameters
from linwave.model.arrays import StoredArrays, mismatch_error
from linwave.model.documents import SnrEstimator, choose_snr_estimator
from linwave.model.stream import Stream, load_front_end, load_stream
from linwave.model.tandem import Tandem
from linwave.noise.spectrum import blind_spectrum
from linwave.systems.config import DEFAULT_SETTINGS, Member, StreamConfig, System
from linwave.systems.network import NetworkConfig
from linwave.util.errors import InputError

NETWORK_FILE = "network.npz"


@dataclass(frozen=True, eq=False)
class AcousticModel:
    """A trained system. `files` hold its streams, and then any tandem network. They are read on first use."""

    system: System
    rate: int
    files: tuple[Path, ...]
    silence: int | None = None  # its phone, where a lexicon names one
    stored_estimator: SnrEstimator | None = None  # the one that a stored model's weights were tuned against
    _loaded: dict[int, Stream] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def in_directory(cls, directory: Path, system: System, rate: int) -> "AcousticModel":
        names = [f"stream{n + 1}.npz" for n in range(len(system.members))]
        if system.network:
            names.append(NETWORK_FILE)
        return cls(system, rate, tuple(directory / name for name in names))

    @classmethod
    def of_stream(cls, config: StreamConfig, rate: int, file: Path) -> "AcousticModel":
        return cls(System(config.label, (Member(config, 0, 1.0),), **DEFAULT_SETTINGS), rate, (file,))

    @property
    def configs(self) -> list[StreamConfig]:
        return [member.config for member in self.system.members]

    @property
    def streams(self) -> list[Stream]:
        return list(map(self.stream, range(len(self.configs))))

    def stream(self, index: int) -> Stream:
        """Return one stream, and read only that. Quiet speech may never need the others."""
        if index not in self._loaded:
            self._loaded[index] = self._load_stream(index)
        return self._loaded[index]

    def _load_stream(self, index: int) -> Stream:
        file = self.files[index]
        stream = load_stream(self.configs[index], file, self.rate)
        if self.tying and stream.hmm.tying and not np.array_equal(stream.hmm.tying.nodes, self.tying.nodes):
            raise mismatch_error(file, f"its states are not those of {self.files[0].name}")
        if self.system.compensation and stream.speaker_adaptive and not stream.spectra:
            raise mismatch_error(file, "it lacks the spectra that compensation needs")
        return stream

    @cached_property
    def frontends(self) -> list[FrontEnd]:
        """Each stream's front end, read without its densities."""
        return [load_front_end(*stream, self.rate) for stream in zip(self.configs, self.files, strict=False)]

    @cached_property
    def tandem(self) -> Tandem | None:
        if not self.system.network:
            return None
        phones, parts = self.phones, self.system.members[-1].part + 1
        dims = self.stream(0).hmm.emission.input_dims + parts * (int(phones.max()) + 1)
        network = parameters.read_network(StoredArrays.read(self.files[-1]), len(phones), dims)
        return Tandem(network, NetworkConfig.parse(self.system.network).share, phones)

    @cached_property
    def stay(self) -> np.ndarray:
        """The probability that a state repeats, (streams, states)."""
        first, *others = (StoredArrays.read(file, ["stay"]) for file in self.files[: len(self.configs)])
        stay = parameters.read_stay(first)
        return np.array([stay, *(parameters.read_stay(other, len(stay)) for other in others)])

    @cached_property
    def tying(self) -> Tying | None:
        states = self.stay.shape[1]
        if not self.triphones:
            return None
        arrays = StoredArrays.read(self.files[0], parameters.array_names("tying", Tying))
        return parameters.read_tying(arrays, states)

    @cached_property
    def roots(self) -> np.ndarray:
        """The monophone state of each state."""
        return self.tying.roots if self.tying else np.arange(self.stay.shape[1])

    @property
    def phones(self) -> np.ndarray:
        """The phone of each state."""
        return self.roots // STATES_PER_PHONE

    @cached_property
    def pause_states(self) -> np.ndarray:
        """Whether each state is one of silence."""
        silence = self.tying.edge if self.tying and self.silence is None else self.silence
        return self.phones == silence

    @property
    def triphones(self) -> bool:
        return self.configs[0].units == "triphones"

    @property
    def separable(self) -> bool:
        """Whether each stream's scores are the same without the others."""
        return not self.triphones

    def snr(self, frames_of: Callable[[FrontEnd], Frames]) -> float:
        """Estimate an utterance's SNR, on the scale that the decoder's weights follow."""
        if self.snr_estimator == "bands":
            return frames_of(self.stream(0).frontend).snr
        return blind_spectrum(frames_of(Dct()).features).snr

    @property
    def snr_estimator(self) -> SnrEstimator:
        return self.stored_estimator or choose_snr_estimator(self.configs[0])

    def copy_into(self, directory: Path) -> None:
        """Copy the model's files into a directory: as hard links, where the disk allows."""
        targets = self.in_directory(directory, self.system, self.rate).files
        for source, target in zip(self.files, targets, strict=True):
            link_or_copy(source, target)

    def front_end(self, name: str, options: Mapping[str, object]) -> FrontEnd:
        """Return a stream's front end, with what it learnt in training, and with some options changed."""
        names, directory = [config.frontend for config in self.configs], self.files[0].parent
        if name not in names:
            others = ", ".join(dict.fromkeys(names))
            raise InputError(f'{directory}: has no "{name}" front end, only {others}')
        config = self.configs[names.index(name)]
        own = {key.replace("-", "_"): value for key, value in config.options.items()}
        # The bands are for the model's other stream.
        own = {key: value for key, value in own.items() if key not in ("with_bands", "snip_edges")}
        changed = own | {kaldi_name(key).replace("-", "_"): value for key, value in options.items()}
        return load_front_end(replace(config, options=changed), self.files[names.index(name)], self.rate)

    def check_phones(self, count: int) -> None:
        """Refuse a lexicon of so many phones, unless each of them has its states."""
        if self.tying:
            fits = self.tying.num_phones == count and parameters.is_complete(self.tying)
        else:
            fits = self.stay.shape[1] == count * STATES_PER_PHONE
        if not fits:
            raise mismatch_error(self.files[0], f"its states are not those of the lexicon's {count} phones")

    def stream_index(self, number: int) -> int:
        """Return the index of a stream, from its number as the user counts them."""
        if not 1 <= number <= (count := len(self.configs)):
            raise InputError(f"{self.files[0].parent}: has no stream {number}: choose from 1 to {count}")
        return number - 1


def link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # some file systems have no hard links
        shutil.copyfile(source, target)
