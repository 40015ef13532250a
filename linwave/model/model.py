"""A trained system, and its directory: model.json, tuning.json, lang/ and a file for each stream."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.cache.keys import fingerprint
from linwave.decoder.decoder import Decoder
from linwave.decoder.weights import Curve, Sigmoid
from linwave.emissions.network import Network
from linwave.hmm.context import expand_contexts
from linwave.hmm.graph import Graph
from linwave.io.documents import read_arrays, read_document, write_document
from linwave.lang.lang import Lang, load_lang, save_lang
from linwave.model.stream import Stream, load_stream
from linwave.model.tandem import NETWORK_FILE, Tandem, phones_of
from linwave.systems.config import SETTINGS, Member, StreamConfig, System
from linwave.systems.network import NetworkConfig
from linwave.util.atomic import atomic_directory
from linwave.util.errors import InputError

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Model:
    """`keys` says what each stream was trained from. The streams themselves are read on first use."""

    directory: Path
    system: System
    rate: int
    keys: tuple[str, ...]
    lang: Lang
    curve: Curve
    network_key: str = ""  # what the system's own network was trained from, if it has one

    @property
    def files(self) -> list[Path]:
        streams = [self.stream_file(index) for index in range(len(self.keys))]
        return streams + [self.directory / NETWORK_FILE] * bool(self.system.network)

    @property
    def scores_key(self) -> str:
        """Stands for what the streams together make of any speech, whatever system they are in."""
        system = self.system
        return fingerprint(system.members, system.noise_model, system.compensation, self.keys, self.lang.key)

    @cached_property
    def tandem(self) -> Tandem | None:
        if not self.system.network:
            return None
        network = Network.from_arrays(read_arrays(self.directory / NETWORK_FILE))
        return Tandem(network, NetworkConfig.parse(self.system.network).share, phones_of(self.streams[0].hmm))

    def without_network(self) -> "Model":
        return (
            replace(self, system=replace(self.system, network={}), network_key="")
            if self.system.network
            else self
        )

    @cached_property
    def streams(self) -> list[Stream]:
        return [self.stream(index) for index in range(len(self.keys))]

    @cached_property
    def graph(self) -> Graph:
        """All that may be said, in the model's states."""
        return self._in_states(self.lang.decoding_graph)

    @cached_property
    def decoder(self) -> Decoder:
        return self.decoder_for(range(len(self.keys)))

    def decoder_for(self, streams: Sequence[int]) -> Decoder:
        return Decoder(self.lang, self.graph, self._stay[list(streams)], cut_graph=lambda: self._cut_graph)

    def decoder_of(self, graph: Graph) -> Decoder:
        """Return the decoder of some other graph of this language's phones, such as a transcript's."""
        return Decoder(self.lang, self._in_states(graph), self._stay)

    def stream(self, index: int) -> Stream:
        return load_stream(self.system.members[index].config, self.stream_file(index))

    def stream_file(self, index: int) -> Path:
        return self.directory / f"stream{index + 1}.npz"

    @cached_property
    def _cut_graph(self) -> Graph:
        return self._in_states(self.lang.decoding_graph, cut=True)

    def _in_states(self, graph: Graph, *, cut: bool = False) -> Graph:
        triphones = self.system.members[0].config.units == "triphones"
        tying = self.streams[0].hmm.tying if triphones else None
        return expand_contexts(graph, tying, cut=cut) if tying else graph

    @cached_property
    def _stay(self) -> np.ndarray:
        return np.array([read_arrays(self.stream_file(i), ["stay"])["stay"] for i in range(len(self.keys))])


def check_replaceable(directory: Path) -> None:
    """Refuse to write a model over anything but another model."""
    if directory.is_file():
        raise InputError(f"{directory}: is a file, where the model's directory is to go: choose another name")
    ours = {
        "model.json",
        "tuning.json",
        "lang",
        NETWORK_FILE,
        *(path.name for path in directory.glob("stream[0-9]*.npz")),
    }
    found = {path.name for path in directory.iterdir()} if directory.is_dir() else set()
    if found - ours or (found and "model.json" not in found):
        other = min(found - ours or found)
        raise InputError(
            f'{directory}: holds "{other}", which is not part of a model: choose another directory'
        )


def save_model(model: Model, files: Sequence[Path]) -> None:
    """Write the model's directory, whole or not at all. Streams are hard links, where the disk allows."""
    check_replaceable(model.directory)
    streams = [
        {"part": member.part, "weight": member.weight, "key": key, "config": asdict(member.config)}
        for member, key in zip(model.system.members, model.keys, strict=True)
    ]
    system = {name: getattr(model.system, name) for name in ("name", *SETTINGS)}
    system["network_key"] = model.network_key
    with atomic_directory(model.directory) as draft:
        for source, target in zip(files, model.files, strict=True):
            try:
                os.link(source, draft / target.name)
            except OSError:
                shutil.copyfile(source, draft / target.name)
        save_lang(model.lang, draft / "lang")
        save_curve(model.curve, draft)
        write_document(draft / "model.json", FORMAT, {**system, "rate": model.rate, "streams": streams})


def save_curve(curve: Curve, directory: Path) -> None:
    write_document(directory / "tuning.json", FORMAT, asdict(curve))


def load_model(directory: str | Path) -> Model:
    directory = Path(directory)
    if not (directory / "model.json").is_file():
        raise InputError(f"{directory}: is not a model: it has no model.json. `linwave train` makes one")
    stored = read_document(directory / "model.json", FORMAT)
    tuning = read_document(directory / "tuning.json", FORMAT)
    try:
        members = [Member(StreamConfig.parse(s["config"]), s["part"], s["weight"]) for s in stored["streams"]]
        settings = {key: stored[key] for key in SETTINGS if key in stored}
        system = System(stored["name"], members=tuple(members), **settings)
        sigmoid = tuning["sigmoid"] and Sigmoid(**tuning["sigmoid"])
        curve = Curve(tuple(tuning["snrs"]), tuple(tuning["scales"]), tuple(tuning["penalties"]), sigmoid)
        rate, keys = stored["rate"], tuple(stream["key"] for stream in stored["streams"])
    except (KeyError, TypeError, InputError) as error:
        raise InputError(
            f"{directory}: model.json or tuning.json is damaged ({error}): copy it again"
        ) from None
    return Model(
        directory, system, rate, keys, load_lang(directory / "lang"), curve, stored.get("network_key", "")
    )
