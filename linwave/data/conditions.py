"""A condition is a noise at an SNR, or quiet; and perhaps a room or a distortion."""

import logging
import math
import os
import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from linwave.augment.changing import CHANGING
from linwave.augment.clips import Clip, Clips
from linwave.augment.events import events_over_noise
from linwave.augment.mixing import mix
from linwave.augment.sources import SYNTHETIC, NoiseSource, Recording, read_noise, utterance_rng
from linwave.data.babble import Voices, choose_voices, load_babble, voices_key
from linwave.data.datadir import DataDir, read_data_dir
from linwave.data.environments import (
    SIMULATED,
    apply_room,
    distort,
    parse_distortion,
    parse_room,
    room_identity,
    room_name,
)
from linwave.data.folders import list_recordings
from linwave.io.audio.files import Audio
from linwave.jobs.keys import file_identity, fingerprint
from linwave.util.errors import InputError
from linwave.util.options import split_list

log = logging.getLogger(__name__)

BABBLE = "babble"
NAMED = SYNTHETIC | CHANGING | {"events": events_over_noise}


@dataclass(frozen=True)
class Condition:
    source: str = "none"  # a synthetic noise, babble, babble:DATA_DIR, or a recording's or a folder's path
    snr: float = math.inf
    without: tuple[str, ...] = ()  # speakers who may not talk in the babble
    room: str = ""  # sim:RT60, or the path of an impulse response
    distortion: str = ""
    seed: int = 0  # of the noise's samples

    @property
    def quiet(self) -> bool:
        """Whether the speech is left just as it is."""
        return not self.noisy and not self.environment

    @property
    def noisy(self) -> bool:
        return self.snr < math.inf

    @property
    def environment(self) -> str:
        return "+".join(filter(None, [room_name(self.room), self.distortion]))

    @property
    def noise(self) -> str:
        """The name in tables and directories, such as pink, office, or office+pink."""
        stem = Path(self.source).name if self._is_folder else Path(self.source).stem
        added = BABBLE if self.talkers else re.sub(r"\s+", "-", stem)
        if not self.environment:
            return added
        return f"{self.environment}+{added}" if self.noisy else self.environment

    @property
    def level(self) -> str:
        return f"{self.snr:g}" if self.noisy else "quiet"

    @property
    def suffix(self) -> str:
        if self.quiet:
            return ""
        return f"_{self.noise}_{self.level}" if self.noisy else f"_{self.noise}"

    @property
    def copy_suffix(self) -> str:
        """The suffix of a set's noisy copy. Those of all seeds lie side by side."""
        return f"{self.suffix}_seed{self.seed}" if self.seed else self.suffix

    @property
    def identity(self) -> object:
        if self.seed:
            return replace(self, seed=0).identity, self.seed
        if self.environment:
            added = replace(self, room="", distortion="").identity
            return added, self.room and room_identity(self.room), self.distortion
        if self.talkers:
            return voices_key(self._voices()), self.snr
        if self._is_folder:
            return clips_key(Path(self.source)), self.snr
        named = self.quiet or self.source in (*NAMED, BABBLE)
        return self.source if named else file_identity(self.source), self.snr

    def seeded(self, seed: int) -> "Condition":
        """Return the condition with other samples of its noise, if it has any."""
        return replace(self, seed=seed) if self.noisy else self

    def for_training(self, train: DataDir) -> "Condition":
        """Return the condition for a training set, whose babble is made of its own speakers."""
        return replace(self, source=f"{BABBLE}:{train.path.absolute()}") if self.source == BABBLE else self

    def for_test(self, test: DataDir) -> "Condition":
        """Give babble its talkers: speakers outside `test`, by default those of train beside it."""
        if self.source != BABBLE and not self.talkers:
            return self
        talkers = self.talkers or test.path.absolute().parent / "train"
        if not talkers.is_dir():
            raise InputError(f"{talkers}: no such directory, to take babble from: give babble:DATA_DIR")
        speakers = {utterance.speaker for utterance in read_data_dir(talkers).utterances}
        shared = speakers & {utterance.speaker for utterance in test.utterances}
        if shared == speakers and not talkers.samefile(test.path):
            _warn_once(
                f"{talkers} has only speakers of {test.name}, so the babble is in their own voices: "
                "babble:DATA_DIR takes it from others"
            )
        without = tuple(sorted(shared)) if shared < speakers else ()
        return replace(self, source=f"{BABBLE}:{talkers}", without=without)

    def noise_for(self, utterance: str, speech: Audio, seed: int = 0) -> Audio:
        """Return the noise that goes with an utterance, at any level. It is the same at every SNR."""
        source = self._noise_source(speech.rate)
        rng = utterance_rng(f"{utterance} seed {self.seed}" if self.seed else utterance, seed)
        return Audio(source(len(speech.samples), speech.rate, rng), speech.rate)

    def applied(self, utterance: str, speech: Audio, seed: int = 0) -> Audio:
        """The SNR refers to the reverberant speech."""
        speech = apply_room(speech, self.room) if self.room else speech
        if self.noisy:
            noise = self.noise_for(utterance, speech, seed)
            speech = Audio(mix(speech.samples, noise.samples, self.snr), speech.rate)
        return distort(speech, self.distortion) if self.distortion else speech

    @property
    def talkers(self) -> Path | None:
        return Path(self.source.partition(":")[2]) if self.source.startswith(f"{BABBLE}:") else None

    @property
    def files(self) -> list[Path]:
        """The files or the folder of the noise and of the room, where they are not synthetic."""
        recorded = self.noisy and not self.talkers and self.source not in (*NAMED, BABBLE)
        measured = self.room and not self.room.startswith(SIMULATED)
        return [Path(path) for path, is_file in ((self.source, recorded), (self.room, measured)) if is_file]

    @property
    def _is_folder(self) -> bool:
        return Path(self.source).is_absolute() and Path(self.source).is_dir()

    @cached_property
    def _clips(self) -> Clips:
        return _find_clips(self.source, clips_key(Path(self.source)))

    def _voices(self) -> Voices:
        if not self.talkers:
            raise InputError("babble needs talkers here: give babble:DATA_DIR")
        return choose_voices(self.talkers, self.without)

    def _noise_source(self, rate: int) -> NoiseSource:
        if self.source == BABBLE or self.talkers:
            return load_babble(self._voices(), rate)
        if self._is_folder:
            if narrow := next((clip for clip in self._clips.clips if clip.rate < rate), None):
                _warn_of_narrow_band(narrow.path, narrow.rate)
            return self._clips
        return NAMED.get(self.source) or _recording(self.source, rate, file_identity(self.source))


QUIET = Condition()


def parse_conditions(noises: str, snrs: str, rooms: str = "", distortions: str = "") -> list[Condition]:
    """Return each noise of a comma-separated list at each SNR of another. Quiet comes once, and first.

    All of those then come again in each room, and with each distortion.
    """
    levels = sorted({_parse_snr(text) for text in split_list(snrs)}, reverse=True)
    sources = [_parse_source(text) for text in split_list(noises)]
    names = [Condition(source).noise for source in sources]
    for source, name in zip(sources, names, strict=True):
        if names.count(name) > 1 or name == QUIET.noise:
            raise InputError(
                f'{source}: a noise is named by its stem, and "{name}" is taken: rename the file'
            )
    noisy = [Condition(source, snr) for source in sources for snr in levels if snr < math.inf]
    conditions = [QUIET, *noisy] if math.inf in levels else noisy
    if not conditions:
        raise InputError("no condition is left: give --noises and --snrs, such as pink and quiet,12,0")
    environments = [Condition(room=parse_room(text)) for text in split_list(rooms)]
    environments += [Condition(distortion=parse_distortion(text)) for text in split_list(distortions)]
    for each in environments:
        if "+" in each.noise or any(name.partition("+")[0] == each.noise for name in [*names, QUIET.noise]):
            cause = f'"{each.noise}" is taken, or has a +: rename the file'
            raise InputError(f"{each.room or each.distortion}: a room is named by its stem, and {cause}")
        names.append(each.noise)
    return [
        replace(c, room=e.room, distortion=e.distortion) for e in [QUIET, *environments] for c in conditions
    ]


def blind_tuning_conditions() -> list[Condition]:
    """A blind system is tuned in these, so that its weights do not depend on the test's noise."""
    return parse_conditions("pink", "quiet,12,0,-6")


def clips_key(folder: Path) -> str:
    """Stand for the recordings in and below a folder, without reading them."""
    return fingerprint(list(map(file_identity, list_recordings(folder))))


def _parse_snr(text: str) -> float:
    if text == "quiet":
        return math.inf
    if not re.fullmatch(r"[-+]?\d{1,2}(\.\d{1,3})?", text):
        raise InputError(f'"{text}" is not an SNR: give "quiet" or decibels under 100, as in quiet,12,0,-6')
    return float(text) + 0.0  # -0 is 0


def _parse_source(text: str) -> str:
    if text in (*NAMED, BABBLE):
        return text
    if text.startswith(f"{BABBLE}:"):
        return f"{BABBLE}:{read_data_dir(text.partition(':')[2]).path.absolute()}"
    if Path(text).is_dir():
        folder = os.path.abspath(text)  # noqa: PTH100, since a link keeps its own name
        return _find_clips(folder, clips_key(Path(folder))).folder
    if not Path(text).is_file():
        choices = ", ".join([*NAMED, BABBLE, f"{BABBLE}:DATA_DIR"])
        raise InputError(f"{text}: no such noise: give {choices}, an audio file or a folder of them")
    read_noise(text)  # a hopeless file is refused now, and not after hours of other work
    return str(Path(text).absolute())


@lru_cache(maxsize=8)
def _recording(path: str, rate: int, _version: object) -> Recording:
    audio = read_noise(path)
    if audio.rate < rate:
        _warn_of_narrow_band(path, audio.rate)
    return Recording(path, audio.resampled(rate).samples, rate)


@lru_cache(maxsize=8)
def _find_clips(folder: str, _version: object) -> Clips:
    """Return the recordings in and below a folder. One that cannot be opened is refused."""
    if not (paths := list_recordings(Path(folder))):
        raise InputError(f"{folder}: has no recording, to take noise from")
    return Clips(folder, list(map(Clip.measure, paths)))


def _warn_of_narrow_band(path: str | Path, rate: int) -> None:
    _warn_once(f"{path} is at {rate} Hz, so it leaves the speech clean above {rate // 2} Hz")


@lru_cache
def _warn_once(message: str) -> None:
    log.warning("%s", message)
