"""Play the sets to a model and to PocketSphinx. Both hear the same WAV files, and each file alone."""

import hashlib
import logging
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Protocol

import linwave
from linwave.jobs.keys import file_identity, fingerprint
from linwave.model.storage import model_files
from tools.benchmarks.accuracy.figures import tabulate_set
from tools.benchmarks.accuracy.sets import SETS, Trial, list_trials
from tools.benchmarks.measure import once
from tools.benchmarks.peers import run_pocketsphinx
from tools.benchmarks.results import Rows, Tally
from tools.benchmarks.speech import RATE, Grammar, Words, plain_words, write_set

log = logging.getLogger(__name__)

NEEDED_WORDS = 100  # a model must be able to say so many of a set's commonest


class System(Protocol):
    @property
    def kept(self) -> Path:
        """The folder for its transcripts, which no other system or version has."""

    def transcribe(self, files: Sequence[str], grammar: Grammar) -> list[str]: ...


@dataclass(frozen=True)
class Ours:
    model: str  # a name or a directory
    work: Path  # of this version of the code

    @property
    def kept(self) -> Path:
        return self.work / f"accuracy-{fingerprint(sorted(map(file_identity, model_files(self.model))))}"

    def transcribe(self, files: Sequence[str], grammar: Grammar) -> list[str]:
        with tempfile.TemporaryDirectory() as folder:
            (listed := Path(folder, f"{grammar.kind}.txt")).write_text("\n".join(grammar.lines), "utf-8")
            found = linwave.transcribe(self.model, files, jobs=1, **{grammar.kind: grammar.arpa or listed})
            return [" ".join(transcript.words) for transcript in found]

    def has_words(self, trials: Sequence[Trial]) -> bool:
        """Tell whether `transcribe` takes the commonest words of some trials and of their grammars."""
        counts = Counter(word for trial in trials for word in trial.utterance.words)
        counts.update(word for line in trials[0].grammar.lines for word in line.split())
        try:
            self.transcribe([], Grammar("words", tuple(word for word, _ in counts.most_common(NEEDED_WORDS))))
        except linwave.InputError as error:
            log.warning("%s", error)
            return False
        return True


@dataclass(frozen=True)
class PocketSphinx:
    work: Path

    @property
    def kept(self) -> Path:
        return self.work / f"accuracy-pocketsphinx-{version('pocketsphinx')}"

    def transcribe(self, files: Sequence[str], grammar: Grammar) -> list[str]:
        return run_pocketsphinx(files, grammar)


@dataclass(frozen=True)
class Measurement:
    rows: Rows
    tallies: dict[str, Tally]
    left_out: list[str]  # the sets whose words the model lacks


def measure_sets(
    names: Sequence[str], split: str, data: Path, ours: Ours, peer: System | None = None
) -> Measurement:
    found = Measurement({}, {}, [])
    with tempfile.TemporaryDirectory() as scratch:
        for name, trials in list_trials(names, split, data, Path(scratch)).items():
            if not ours.has_words(trials):
                log.warning("Leaving out %s, whose words the model lacks", name)
                found.left_out.append(name)
                continue
            log.info("%s: %d files", name, len(trials))
            answers = hear(trials, [ours, peer] if peer else [ours])
            rows, tallies = tabulate_set(name, SETS[name], trials, *answers)
            found.rows.update(rows)
            found.tallies.update(tallies)
    return found


def hear(trials: Sequence[Trial], systems: Sequence[System]) -> list[list[Words]]:
    """Return each system's words in each trial."""
    places = defaultdict(list)
    for place, trial in enumerate(trials):
        places[trial.grammar].append(place)
    answers: list[dict[int, str]] = [{} for _ in systems]
    for grammar, own in places.items():
        for found, texts in zip(answers, _hear_with([trials[n] for n in own], grammar, systems), strict=True):
            found.update(zip(own, texts, strict=True))
    return [[plain_words(found[place]) for place in range(len(trials))] for found in answers]


def _hear_with(trials: Sequence[Trial], grammar: Grammar, systems: Sequence[System]) -> Iterator[list[str]]:
    """Yield each system's texts. They are kept under a digest of the audio and of the grammar."""
    with tempfile.TemporaryDirectory() as folder:
        numbered = (replace(trial.utterance, id=str(number)) for number, trial in enumerate(trials))
        sounds = (t.condition.applied(t.utterance.id, t.utterance.load(RATE)) for t in trials)
        files = [utterance.source for utterance in write_set(Path(folder), numbered, sounds)]
        digest = hashlib.sha256(repr((grammar.kind, grammar.lines)).encode())
        for file in filter(None, [grammar.arpa, *files]):
            digest.update(Path(file).read_bytes())
        for system in systems:
            kept = system.kept / f"{digest.hexdigest()[:16]}.json"
            yield once(kept, partial(system.transcribe, files, grammar), list[str])
