"""What a caller may give as speech: files, arrays, one data directory or folder, or one of Kaldi's tables."""

import logging
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np

from linwave.data.features.sets import ArrayFeatures, read_feature_table
from linwave.data.features.utterance import FeatureUtterance
from linwave.data.folders import is_corpus, read_beside, read_input
from linwave.data.sources import is_table, read_utterances
from linwave.data.utterance import Opener, Utterance
from linwave.io.audio.files import LongAudio
from linwave.io.audio.readers import BLOCK, choose_reader
from linwave.io.names import make_id
from linwave.io.text import is_present
from linwave.util import limits
from linwave.util.batches import OnError
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

Speech: TypeAlias = str | os.PathLike[str] | np.ndarray | Utterance

MAX_CHANNELS = 64
RATES = range(limits.MIN_RATE, limits.MAX_RATE + 1)


@dataclass(frozen=True, kw_only=True)
class ArrayUtterance(Utterance):
    """Samples that the caller holds: floats or integers, (samples,) or (samples, channels)."""

    samples: np.ndarray = field(compare=False)
    rate: int

    def open(self, rate: int | None = None, opener: Opener = choose_reader) -> LongAudio:
        samples, kind = self.samples, self.samples.dtype.kind
        if not samples.size:
            raise self.error("has no samples")
        if kind not in "fiu" or samples.ndim not in (1, 2) or samples[0].size > MAX_CHANNELS:
            found = f"is an array of {samples.dtype}, of shape {samples.shape}"
            raise self.error(f"{found}: give floats or integers, as (samples,) or (samples, channels)")
        if not np.isfinite([samples.min(), samples.max()]).all():
            raise self.error("has samples that are NaN or infinite")
        full_scale = 1.0 if kind == "f" else 2.0 ** (8 * min(samples.itemsize, 4) - 1)
        channels, centre = samples.reshape(len(samples), -1), float(kind == "u")
        blocks = (
            channels[first : first + BLOCK] / full_scale - centre for first in range(0, len(samples), BLOCK)
        )
        return LongAudio(self._make_mono(blocks, self.rate), self.rate, rate)


def make_utterances(
    inputs: Speech | Sequence[Speech],
    rate: int | None,
    *,
    need_text: bool = False,
    on_error: OnError | None = None,
    features: bool = False,
) -> Sequence[Utterance]:
    """Return the utterances that a caller's inputs stand for.

    A file's id is its stem, and an array's is its place among the inputs. Each is its own speaker.
    With `need_text`, files bring the transcripts beside them. `on_error` is as in `read_input`.
    With `features`, the inputs hold those, and no audio.
    """
    given = [inputs] if isinstance(inputs, str | os.PathLike | np.ndarray | Utterance) else list(inputs)
    if all(isinstance(item, Utterance) for item in given):
        return cast(list[Utterance], given)
    only = os.fspath(given[0]) if len(given) == 1 and isinstance(given[0], str | os.PathLike) else None
    names = [Path(item if isinstance(item, str | os.PathLike) else str(n)) for n, item in enumerate(given)]
    if features:
        if only and (found := _read_feature_set(only, need_text)):
            return found
        return [_make_features(item, name) for item, name in zip(given, _make_ids(names), strict=True)]
    if only and is_table(only):
        return read_utterances(only, for_kaldi=False)[0]
    if only is not None and (need_text or is_corpus(only)):
        return read_input(only, need_text=need_text, on_error=on_error).utterances
    utterances = [
        make_utterance(item, rate, name) for item, name in zip(given, _make_ids(names), strict=True)
    ]
    if need_text and not any(isinstance(each, ArrayUtterance) for each in utterances):
        return [part for each in utterances for part in read_beside(each)]
    return utterances


def select_channels(utterances: Sequence[Utterance], channels: str) -> Sequence[Utterance]:
    """Say how each recording's channels are taken.

    With `channels` "each", each channel is an utterance, <id>-1 and so on. With "mix", their mean is one. So
    it is with "auto", but a recording is refused if that would lose the words of different speakers.
    """
    if channels not in ("auto", "mix", "each"):
        raise InputError(f'channels is "{channels}": choose from auto, mix, each')
    if channels != "each":
        return [replace(u, mix=True) for u in utterances] if channels == "mix" else utterances
    counts: dict[str, int] = {}
    parts = []
    for u in utterances:
        if u.channel is not None:
            parts.append(u)
            continue
        if u.recording not in counts:
            counts[u.recording or u.id] = _count_channels(u)
        for channel in range(counts[u.recording or u.id]):
            id, speaker = (f"{name}-{channel + 1}" for name in (u.id, u.speaker))
            parts.append(replace(u, id=id, speaker=speaker, recording=u.recording or u.id, channel=channel))
    return parts


def _count_channels(utterance: Utterance) -> int:
    """Count a recording's channels. One that cannot be read has 1, and is named when its turn comes."""
    if isinstance(utterance, ArrayUtterance):
        channels = utterance.samples.shape[1] if utterance.samples.ndim == 2 else 1
        return max(min(channels, MAX_CHANNELS), 1)
    if is_present(utterance.source) and Path(utterance.source).is_fifo():
        raise utterance.error(f"{utterance.source}: a pipe cannot be read once for each channel: give a file")
    try:
        with utterance.open_reader() as reader:
            return reader.channels
    except InputError:
        return 1


def make_utterance(speech: Speech, rate: int | None, name: str) -> Utterance:
    if isinstance(speech, str | os.PathLike):
        return Utterance(name, name, os.fspath(speech))
    if not isinstance(speech, np.ndarray):
        raise InputError(f"speech must be a path or a numpy array, and this is a {type(speech).__name__}")
    if rate is None or rate not in RATES:
        raise InputError(f"an array needs its sample rate in Hz, such as rate=16000, and rate is {rate}")
    return ArrayUtterance(name, name, "the array", samples=speech, rate=int(rate))


def _read_feature_set(source: str, need_text: bool) -> Sequence[Utterance]:
    """Read a data directory, or a table of Kaldi's by its specifier or file. Anything else gives nothing."""
    if is_table(source):
        return read_feature_table(source)
    if source.endswith((".scp", ".ark")):
        return read_feature_table(f"{source[-3:]}:{source}")
    return read_input(source, need_text=need_text, features=True).utterances if Path(source).is_dir() else ()


def _make_features(speech: Speech, name: str) -> Utterance:
    if isinstance(speech, str | os.PathLike):
        return FeatureUtterance(name, name, os.fspath(speech))
    return ArrayFeatures(name, name, "the array", matrix=np.asarray(speech))


def _make_ids(paths: Sequence[Path]) -> list[str]:
    """Return each file's id: its stem, with its directories or its suffix where others share that."""
    sharing = defaultdict(list)
    for place, path in enumerate(paths):
        sharing[make_id(path.stem)].append(place)
    ids: dict[int, str] = {}
    for stem, places in sharing.items():
        names = [stem]
        if places[1:]:
            whole = [paths[place].absolute() for place in places]
            root = os.path.commonpath([path.parent for path in whole])
            names = [make_id(path.parent.relative_to(root) / path.stem) for path in whole]
            if len(set(names)) < len(names):
                names = [make_id(path.relative_to(root)) for path in whole]
        ids.update(zip(places, names, strict=True))
    owners: dict[str, int] = {}
    for place, name in sorted(ids.items()):
        if (owner := owners.setdefault(name, place)) != place:
            cause = f'has the id "{name}", like {paths[owner]}: give it once, or rename it'
            raise InputError(f"{paths[place]}: {cause}")
    if shared := next((places for places in sharing.values() if places[1:]), None):
        log.warning('Some files have the same stem, so their ids are longer, such as "%s"', ids[shared[0]])
    return list(owners)
