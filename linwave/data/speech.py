"""Sets of speech as the steps see them: a data directory, and the noise that is in it or goes into it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from linwave.augment.mixing import limit_peak
from linwave.augment.sources import utterance_rng
from linwave.data.conditions import QUIET, Condition
from linwave.data.datadir import DataDir, check_audio_exists, check_files_exist, read_data_dir, write_data_dir
from linwave.data.features.sets import count_columns
from linwave.data.features.utterance import NOMINAL_RATE, FeatureUtterance
from linwave.data.identity import source_identity
from linwave.data.timeline import read_labels
from linwave.data.utterance import Utterance
from linwave.frontends.base import FrontEnd
from linwave.frontends.frames import Frames, analyse, unpack
from linwave.frontends.grid import FRAME_SECONDS
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import write_ctm
from linwave.io.documents import read_document, write_document
from linwave.io.kaldi.genders import read_genders, write_genders
from linwave.io.names import file_stem
from linwave.jobs.keys import file_identity, fingerprint
from linwave.jobs.tasks import Task
from linwave.jobs.threads import run_jobs
from linwave.util.errors import InputError

FORMAT = 1
SAMPLE_UTTERANCES = 40
CONDITION_FILE = "condition.json"


@dataclass(frozen=True)
class _NoisyCopy:
    """The content of CONDITION_FILE: the name of the clean set, and the fields of the `Condition`."""

    set: str
    source: str
    snr: float | Literal["inf"]
    without: tuple[str, ...] = ()
    room: str = ""
    distortion: str = ""
    seed: int = 0


@dataclass(frozen=True, eq=False)
class SpeechSet:
    """The audio of `data`, which is in `condition`, either on disk or through `to_mix`.

    Each utterance is mixed, as it is read, with one of `to_mix`, drawn by its id and `seed`.
    A set that is read as features has no audio, and so nothing can be mixed into it.
    """

    data: DataDir
    stem: str  # the name of the clean set
    condition: Condition = QUIET
    to_mix: tuple[Condition, ...] = (QUIET,)
    seed: int = 0

    @classmethod
    def read(cls, path: Path, *, features: bool = False) -> "SpeechSet":
        """Read a data directory's audio, or else its own `features`."""
        data = read_data_dir(path, need_text=True, features=features)
        (check_files_exist if features else check_audio_exists)(data)
        if not (path / CONDITION_FILE).exists():
            return cls(data, data.name)
        stored = read_document(path / CONDITION_FILE, FORMAT, _NoisyCopy)
        condition = Condition(
            stored.source, float(stored.snr), stored.without, stored.room, stored.distortion, stored.seed
        )
        return cls(data, stored.set, condition)

    @property
    def utterances(self) -> tuple[Utterance, ...]:
        return self.data.utterances

    @property
    def has_audio(self) -> bool:
        return all(utterance.has_audio for utterance in self.utterances[:1])

    @cached_property
    def columns(self) -> int:
        """The size of a frame of the set's own features, or 0 if it is audio."""
        return 0 if self.has_audio else count_columns(self.utterances)

    @property
    def name(self) -> str:
        if len(self.to_mix) > 1:
            return f"{self.stem}_multi_{self.key[:6]}"
        return self.stem + self.condition.copy_suffix

    @cached_property
    def key(self) -> str:
        """A key for the audio or the features, and for who speaks it."""
        audio: list[object] = [(u.id, u.speaker, source_identity(u), u.start, u.end) for u in self.utterances]
        audio += [(u.id, u.channel) for u in self.utterances if u.channel is not None]
        audio += [u.layout for u in self.utterances if isinstance(u, FeatureUtterance)]
        return fingerprint(audio, [condition.identity for condition in self.to_mix], self.seed)

    @cached_property
    def text_key(self) -> str:
        return fingerprint([(u.id, u.words) for u in self.utterances])

    @cached_property
    def rate(self) -> int:
        """The commonest sampling rate, among some utterances from all over the set."""
        if not self.has_audio:
            return NOMINAL_RATE
        sample = self.utterances[:: len(self.utterances) // 15 + 1]
        return Counter(utterance.load().rate for utterance in sample).most_common(1)[0][0]

    def in_condition(self, condition: Condition) -> "SpeechSet":
        return self if condition.quiet else replace(self, condition=condition, to_mix=(condition,))

    def load(self, utterance: Utterance) -> Audio:
        if self.to_mix == (QUIET,):
            return utterance.load()
        condition = self.to_mix[utterance_rng(f"{utterance.id} mix", self.seed).integers(len(self.to_mix))]
        return condition.for_training(self.data).applied(utterance.id, utterance.load(), self.seed)

    @cached_property
    def seconds(self) -> float:
        """Estimate the set's length, from some utterances from all over it."""
        sample = self.utterances[:: len(self.utterances) // SAMPLE_UTTERANCES + 1]
        return float(np.mean(list(map(_measure_seconds, sample)))) * len(self.utterances)

    def frames(self, utterance: Utterance, frontend: FrontEnd, rate: int) -> Frames:
        if not isinstance(utterance, FeatureUtterance):
            return analyse(frontend, self.load(utterance).resampled(rate).samples, rate)
        if self.to_mix != (QUIET,):
            raise InputError(
                f"{self.data.path}: this system adds noise to it, which needs audio, not features"
            )
        return unpack(frontend, utterance.read(self.columns))


def _measure_seconds(utterance: Utterance) -> float:
    if isinstance(utterance, FeatureUtterance):
        return len(utterance.read()) * FRAME_SECONDS
    return utterance.load().duration


def clean_set_of(path: Path) -> Path:
    """Return where a recipe keeps the set that `path` is a noisy copy of, or else `path` itself."""
    stored = path / CONDITION_FILE
    return path.with_name(read_document(stored, FORMAT, _NoisyCopy).set) if stored.exists() else path


def write_noisy_set(clean: SpeechSet, condition: Condition, parent: Path, jobs: int) -> Path:
    """Write a data directory of 16-bit WAV files, `<set>_<noise>_<snr>`, under `parent`."""
    directory, genders = noisy_set_task(clean, condition, parent, jobs).run(), read_genders(clean.data.path)
    if read_genders(directory) != genders:
        write_genders(directory, genders)
    return directory


def noisy_set_task(clean: SpeechSet, condition: Condition, parent: Path, jobs: int) -> Task:
    """Return the task that does the mixing of `write_noisy_set`."""
    condition = condition.for_test(clean.data)
    noisy = clean.in_condition(condition)
    directory = (parent / noisy.name).absolute()

    def write(utterance: Utterance) -> Utterance:
        return _write_copy(directory, utterance, noisy.load(utterance))

    def make(_: Path) -> None:
        write_data_dir(directory, run_jobs(write, noisy.utterances, jobs, f"Mixing {noisy.name}"))
        fields = {name: value for name, value in asdict(condition).items() if value not in ("", 0)}
        fields["snr"] = condition.snr if condition.noisy else "inf"  # JSON has no such number
        write_document(directory / CONDITION_FILE, FORMAT, {"set": clean.stem, **fields})

    return Task(directory, (noisy.key, noisy.text_key, directory), make, forcible=False)


def write_subset(source: Path, directory: Path, share: float, gender: str = "") -> None:
    """Write a share of the speakers, or of those of one gender, with any timed phones.

    A larger share holds all of a smaller one.
    """
    whole = SpeechSet.read(source)
    speakers = sorted({u.speaker for u in whole.utterances if gender in ("", u.gender)}, key=fingerprint)
    if not speakers:
        raise InputError(f'{source / "spk2gender"}: gives no speaker the gender "{gender}": it takes f and m')
    chosen = set(speakers[: max(round(share * len(speakers)), 1)])
    utterances = [utterance for utterance in whole.utterances if utterance.speaker in chosen]
    _write_derived(whole, directory, lambda: utterances, sorted(chosen))


def write_resampled(source: Path, directory: Path, rate: int, jobs: int) -> None:
    """Write a copy of a set at another sampling rate, as 16-bit WAV files, with any timed phones."""
    whole, directory = SpeechSet.read(source), directory.absolute()

    def write(utterance: Utterance) -> Utterance:
        audio = utterance.load().resampled(rate)
        copy = _write_copy(directory, utterance, Audio(limit_peak(audio.samples), rate))
        return replace(copy, gender=utterance.gender)

    def utterances() -> list[Utterance]:
        return list(run_jobs(write, whole.utterances, jobs, f"Resampling {whole.name}"))

    _write_derived(whole, directory, utterances, rate, directory)


def _write_copy(directory: Path, utterance: Utterance, audio: Audio) -> Utterance:
    path = directory / "wav" / f"{file_stem(utterance.id)}.wav"
    write_wav(path, audio)
    return Utterance(utterance.id, utterance.speaker, str(path), utterance.words, original=utterance.original)


def _write_derived(
    whole: SpeechSet, directory: Path, derive: Callable[[], list[Utterance]], *settings: object
) -> None:
    """Write the utterances that `derive` makes of `whole`, unless they are there for these settings."""
    labels = whole.data.path / "phones.ctm"
    if directory.resolve() == whole.data.path.resolve():
        raise InputError(f"{directory}: is the set itself, which would be lost: name another directory")

    def make(_: Path) -> None:
        write_data_dir(directory, utterances := derive())
        if labels.exists():
            phones = read_labels(labels, whole.data)
            write_ctm(directory / labels.name, ((u.id, phones[u.id]) for u in utterances if u.id in phones))

    Task(directory, (whole.key, whole.text_key, file_identity(labels), *settings), make).run()
