"""A data directory with timed phones. Each phone in it is a token."""

import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.data.conditions import Condition
from linwave.data.datadir import DataDir, check_audio_exists, read_data_dir
from linwave.data.speech import SpeechSet
from linwave.data.timeline import read_labels, read_placements
from linwave.data.utterance import Utterance
from linwave.frontends.dsp.level import unit_power
from linwave.io.audio.files import audio_duration
from linwave.io.ctm import Placement, Segment, escape_id
from linwave.io.text import read_lines
from linwave.io.timed_labels import MAX_OVERSHOOT
from linwave.jobs.keys import fingerprint
from linwave.util.errors import InputError
from linwave.util.options import split_list

log = logging.getLogger(__name__)

LABEL_FILE = "phones.ctm"
ROUNDING = 0.0101  # a start and a duration with two decimals each may overlap the next phone by this


@dataclass(frozen=True, eq=False)
class Tokens:
    """A set's timed phones, in the order of the utterances, and then of time."""

    speech: SpeechSet
    phones: Mapping[str, list[Segment]]

    @classmethod
    def read(cls, path: Path, name: str, inventory: Collection[str] | None = None) -> "Tokens":
        """Read a data directory and its phones.ctm, and check the labels against the audio."""
        data = read_data_dir(path)
        check_audio_exists(data)
        ctm = path / LABEL_FILE
        if not ctm.exists():
            remedy = 'it must give the phone times, as "<id> 1 <start> <length> <phone>"'
            raise InputError(f"{ctm}: no such file: {remedy}")
        phones = read_labels(ctm, data)
        labelled = tuple(utterance for utterance in data.utterances if utterance.id in phones)
        if not labelled:
            raise InputError(f"{ctm}: has no phone of any utterance in {path}: check the ids")
        places = read_placements(data, strict=False)
        for utterance in labelled:
            _check(ctm, utterance, places[utterance.id], phones[utterance.id], inventory)
        if missing := len(data.utterances) - len(labelled):
            log.warning("%s: has no phones for %d of the utterances, which are left out", ctm, missing)
        return cls(SpeechSet(DataDir(path, labelled), name), phones)

    @cached_property
    def labels(self) -> np.ndarray:
        return np.array([phone.label for phone in self.segments])

    @cached_property
    def segments(self) -> list[Segment]:
        return [phone for utterance in self.speech.utterances for phone in self.phones[utterance.id]]

    @cached_property
    def utterance_indices(self) -> np.ndarray:
        """The index of each token's utterance."""
        counts = [len(self.phones[utterance.id]) for utterance in self.speech.utterances]
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def key(self) -> str:
        """A fingerprint of the audio and the labels."""
        return fingerprint(self.speech.key, [(s.start, s.duration, s.label) for s in self.segments])

    def in_condition(self, condition: Condition) -> "Tokens":
        return self if condition.quiet else replace(self, speech=self.speech.in_condition(condition))

    def sample(self, limit: int) -> "Tokens":
        """Return up to `limit` evenly spaced utterances."""
        chosen = self.speech.utterances[:: -(-len(self.speech.utterances) // limit)]
        data = DataDir(self.speech.data.path, chosen)
        return replace(self, speech=replace(self.speech, data=data, stem=f"{self.speech.stem}-sample"))

    def waveforms(
        self, positions: Mapping[str, float], milliseconds: float, rate: int, limit: int
    ) -> dict[str, np.ndarray]:
        """Return up to `limit` segments of each phone in `positions`, (tokens, samples), each of unit power.

        A segment is centred at its phone's position: 0 is the start, 0.5 the middle. Silence is left out.
        """
        rng, length = np.random.default_rng(0), round(milliseconds * rate / 1000)
        chosen = [rng.permutation(np.flatnonzero(self.labels == phone))[:limit] for phone in positions]
        found: dict[str, list[np.ndarray]] = {phone: [] for phone in positions}
        loaded, padded = -1, np.zeros(0)
        for index in np.sort(np.concatenate(chosen)):
            if self.utterance_indices[index] != loaded:
                loaded = self.utterance_indices[index]
                padded = np.pad(self.speech.utterances[loaded].load(rate).samples, (length // 2, length))
            phone = self.segments[index]
            centre = phone.start + positions[phone.label] * phone.duration
            start = min(round(centre * rate), len(padded) - length)
            if (segment := padded[start : start + length]).any():
                found[phone.label].append(unit_power(segment))
        return {phone: np.array(rows, np.float32).reshape(-1, length) for phone, rows in found.items()}


def parse_positions(text: str) -> dict[str, float]:
    """Read a list of phones, such as b:0,f,m. A number says where in the phone to look: by default, 0.5."""
    positions = {}
    for item in split_list(text):
        match = re.fullmatch(r"(.+):(\d+\.?\d*|\.\d+)", item)
        phone, where = (match[1], float(match[2])) if match else (item, 0.5)
        if where > 1:
            raise InputError(f'"{item}": a position in a phone must be from 0 (its start) to 1 (its end)')
        positions[phone] = where
    return positions


def _check(
    ctm: Path,
    utterance: Utterance,
    place: Placement,
    phones: list[Segment],
    inventory: Collection[str] | None,
) -> None:
    whole_file = not (utterance.is_piped or utterance.is_segment)
    duration = audio_duration(utterance.source) if whole_file else utterance.load().duration
    for before, phone in zip([None, *phones], phones, strict=False):
        if inventory is not None and phone.label not in inventory:
            cause = "is not a phone of this corpus: correct the label"
        elif before and phone.start < before.end - ROUNDING:
            line = _find_lines(ctm, utterance, place, before)[0]
            cause = f"starts at {phone.start:g} s, and overlaps line {line}, "
            cause += f"which ends at {before.end:g} s: correct one"
        elif phone.end > duration + MAX_OVERSHOOT:
            cause = f"ends at {phone.end:g} s, past the end of the audio at {duration:g} s: correct the times"
        else:
            continue
        raise InputError.at(ctm, _find_lines(ctm, utterance, place, phone)[-1], f'"{phone.label}" {cause}')


def _find_lines(ctm: Path, utterance: Utterance, place: Placement, phone: Segment) -> list[int]:
    """Find a phone's line again, by its end: the reader keeps no line numbers."""
    numbers = []
    for number, line in read_lines(ctm):
        key, channel, start, duration, label, *_ = line.split() + [""] * 4
        offsets = []
        if escape_id(utterance.id) in (key, f"{key}-{channel}"):
            offsets.append(0.0)
        if (key, channel) == (escape_id(place.file), place.channel):
            offsets.append(place.start)
        ends = (float(start) + float(duration) - offset for offset in offsets)
        if label == phone.label and any(abs(end - phone.end) < 1e-6 for end in ends):
            numbers.append(number)
    return numbers
