"""What a model hears on dev and on test: each set is a list of trials, made by a fixed rule.

Dev and test share no speaker, no recording of noise and no room. Common Voice is in dev alone.
The slice is the part of dev that needs no large corpus, with ARCTIC for its read speech.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from pathlib import Path

from linwave.corpora import an4, arctic, common_voice, speech_commands
from linwave.data.conditions import QUIET, Condition
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import audio_duration
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.io.lexicon import Lexicon, read_lexicon
from linwave.jobs.keys import fingerprint
from linwave.util.errors import InputError
from tools.benchmarks.speech import Grammar, draw_sentences, plain_words

SPLITS = "dev", "test", "slice"
SNR = 6  # dB, of recorded noise
EVERYDAY_SOUNDS, DEV_SOUNDS = 23, 12
STEADY_NOISES = {"dev": ("boat", "cafe", "rain"), "test": ("street", "train", "wind")}
COMMON_VOICE_CLIPS = 3  # of each speaker
PHRASES = 12  # in a list
AN4_COMMANDS = ("enter", "erase", "go", "help", "no", "repeat", "rubout", "start", "stop", "yes")
NOISE_CLIPS, MAX_CLIP_SECONDS = 8, 5  # of each recording


@dataclass(frozen=True)
class Trial:
    """A file to transcribe. The utterance's words are the right answer, which may be none."""

    utterance: Utterance
    grammar: Grammar
    condition: Condition = QUIET

    @property
    def key(self) -> str:
        """Stand for the trial, on any machine."""
        utterance, grammar = self.utterance, self.grammar
        return fingerprint(utterance.id, utterance.words, self.condition.suffix, grammar.kind, grammar.lines)


@dataclass(frozen=True)
class Split:
    """The speech, the noises and the rooms of dev or of test."""

    name: str
    data: Path
    scratch: Path

    def find(self, name: str) -> Path:
        if not (path := self.data / name).exists():
            raise InputError(f"{path}: is not there: add it, or choose other sets with --sets")
        return path

    @cached_property
    def an4(self) -> list[Utterance]:
        utterances = read_data_dir(self._an4_folder / self.name).utterances
        return shuffle(replace(u, words=plain_words(" ".join(u.words))) for u in utterances)

    @cached_property
    def an4_lexicon(self) -> Lexicon:
        lexicon = read_lexicon(self._an4_folder / "local/lexicon.txt")
        return {word.lower(): variants for word, variants in lexicon.items()}

    @property
    def word_loop(self) -> Grammar:
        return Grammar("words", tuple(sorted(self.an4_lexicon)), lexicon=self.an4_lexicon)

    @property
    def commands(self) -> Grammar:
        """Noise is most easily taken for short phrases."""
        return Grammar("phrases", AN4_COMMANDS, lexicon=self.an4_lexicon)

    @property
    def trigram(self) -> Grammar:
        return Grammar("lm", arpa=self.find("english/small.arpa.gz"))

    @property
    def everyday(self) -> list[Condition]:
        folder = self.find("noise/everyday")
        if len(sounds := sorted(folder.glob("*.flac"))) != EVERYDAY_SOUNDS:
            raise InputError(f"{folder}: has {len(sounds)} FLAC files, and should have {EVERYDAY_SOUNDS}")
        own = sounds[:DEV_SOUNDS] if self.name == "dev" else sounds[DEV_SOUNDS:]
        return [Condition(str(path), SNR) for path in own]

    @property
    def steady(self) -> list[Condition]:
        return [Condition(str(self.find(f"noise/{name}.flac")), SNR) for name in STEADY_NOISES[self.name]]

    @property
    def rooms(self) -> list[Condition]:
        if self.name == "dev":
            rooms = self.find("rooms/booth.flac"), "sim:0.5", "sim:0.8"
        else:
            rooms = self.find("rooms/office.flac"), self.find("rooms/lecture.flac")
        return [Condition(room=str(room)) for room in rooms]

    @cached_property
    def _an4_folder(self) -> Path:
        an4.prepare(self.find("an4"), self.scratch / "an4")
        return self.scratch / "an4"


def shuffle(utterances: Iterable[Utterance]) -> list[Utterance]:
    """Return the utterances in an order that depends only on their ids."""
    return sorted(utterances, key=lambda utterance: fingerprint(utterance.id))


def list_read(split: Split, conditions: Sequence[Condition]) -> list[Trial]:
    sentences = draw_sentences(split.find(f"LibriSpeech/{split.name}-clean"))
    return [Trial(u, split.trigram, condition) for u, condition in zip(sentences, cycle(conditions))]


def list_arctic(split: Split) -> list[Trial]:
    """There is one speaker, so the statistics take each sentence to be by another."""
    prompts = read_transcripts(split.find("arctic_slt/prompts.txt"))
    trials = []
    for id in (f"arctic_a{number:04}" for number in arctic.SENTENCES[split.name]):
        path, words = split.find(f"arctic_slt/flac/{id}.flac"), plain_words(" ".join(prompts[id]))
        trials.append(Trial(Utterance(id, id, str(path), words), split.trigram))
    return trials


def list_common_voice(split: Split) -> list[Trial]:
    by_speaker = defaultdict(list)
    for clip in shuffle(common_voice.read_sets(split.find("CommonVoice"))["dev"]):
        by_speaker[clip.speaker].append(replace(clip, words=plain_words(" ".join(clip.words))))
    return [Trial(clip, split.trigram) for own in by_speaker.values() for clip in own[:COMMON_VOICE_CLIPS]]


def list_speech_commands(split: Split) -> list[Trial]:
    grammar = Grammar("phrases", speech_commands.COMMANDS)
    clips = speech_commands.read_sets(split.find("SpeechCommands")).get(split.name, [])
    return [Trial(expect_phrase(clip, grammar), grammar) for clip in clips]


def list_an4(split: Split, conditions: Sequence[Condition], copies: int = 1) -> list[Trial]:
    """Give the utterances the conditions in turn. Each further copy of an utterance has the next one."""
    utterances = [utterance for utterance in split.an4 for _ in range(copies)]
    return [Trial(u, split.word_loop, condition) for u, condition in zip(utterances, cycle(conditions))]


def list_an4_phrases(split: Split, conditions: Sequence[Condition]) -> list[Trial]:
    """Deal the transcripts into lists. Each list hears its own utterances, and as many others."""
    texts = list(dict.fromkeys(" ".join(utterance.words) for utterance in split.an4))
    trials, turns = [], cycle(conditions)
    for first in range(0, len(texts) - PHRASES + 1, PHRASES):
        grammar = Grammar("phrases", tuple(texts[first : first + PHRASES]), lexicon=split.an4_lexicon)
        heard = shuffle(expect_phrase(replace(u, id=f"{u.id}-{first}"), grammar) for u in split.an4)
        commands, others = [u for u in heard if u.words], [u for u in heard if not u.words]
        trials += [Trial(u, grammar, next(turns)) for u in commands + others[: len(commands)]]
    return trials


def expect_phrase(utterance: Utterance, grammar: Grammar) -> Utterance:
    """Return the utterance with no words, unless they are one of the phrases."""
    return utterance if " ".join(utterance.words) in grammar.lines else replace(utterance, words=())


def list_noise(split: Split, grammar: Grammar) -> list[Trial]:
    recordings = [Path(condition.source) for condition in split.everyday + split.steady]
    return [Trial(clip, grammar) for path in recordings for clip in cut_clips(path)]


def cut_clips(path: Path) -> Iterator[Utterance]:
    """Yield clips of 1 to 5 s, evenly spaced. The recording stands for their speaker."""
    duration = audio_duration(path)
    for number in range(NOISE_CLIPS):
        seconds = 1 + number % MAX_CLIP_SECONDS
        start = min(number * duration / NOISE_CLIPS, duration - seconds)
        yield Utterance(f"{path.stem}-{number}", path.stem, str(path), (), start, start + seconds)


@dataclass(frozen=True)
class TestSet:
    title: str
    list_trials: Callable[[Split], list[Trial]]
    figures: Sequence[str] = ("words",)  # of `figures.FIGURES`. The first is the headline
    splits: Sequence[str] = SPLITS


COMMAND_FIGURES = "files", "missed", "nothing", "accepted"
EVERYDAY = f"everyday noise at {SNR} dB"
SETS = {
    "read": TestSet("LibriSpeech, trigram", lambda split: list_read(split, [QUIET]), splits=["dev", "test"]),
    "read-everyday": TestSet(
        f"LibriSpeech, {EVERYDAY}", lambda split: list_read(split, split.everyday), splits=["dev", "test"]
    ),
    "arctic": TestSet("ARCTIC, trigram", list_arctic, splits=["slice"]),
    "common-voice": TestSet("Common Voice, trigram", list_common_voice, splits=["dev"]),
    "speech-commands": TestSet(
        "Speech Commands, ten phrases", list_speech_commands, COMMAND_FIGURES, splits=["dev", "test"]
    ),
    "an4": TestSet("AN4, word loop", lambda split: list_an4(split, [QUIET])),
    "everyday": TestSet(
        f"AN4, {EVERYDAY}", lambda split: list_an4(split, split.everyday, copies=2), ["words", "insertions"]
    ),
    "steady": TestSet(f"AN4, steady noise at {SNR} dB", lambda split: list_an4(split, split.steady)),
    "pink": TestSet("AN4, pink noise at 0 dB", lambda split: list_an4(split, [Condition("pink", 0)])),
    "rooms": TestSet("AN4, rooms", lambda split: list_an4(split, split.rooms)),
    "phrases": TestSet(
        f"AN4, lists of {PHRASES} phrases", lambda split: list_an4_phrases(split, [QUIET]), COMMAND_FIGURES
    ),
    "phrases-everyday": TestSet(
        f"AN4's phrases, {EVERYDAY}", lambda split: list_an4_phrases(split, split.everyday), COMMAND_FIGURES
    ),
    "noise-phrases": TestSet(
        "Noise alone, ten phrases", lambda split: list_noise(split, split.commands), ["noise"]
    ),
    "noise-loop": TestSet(
        "Noise alone, word loop", lambda split: list_noise(split, split.word_loop), ["noise"]
    ),
}


def list_sets(split: str) -> list[str]:
    return [name for name, each in SETS.items() if split in each.splits]


def list_trials(names: Sequence[str], split: str, data: Path, scratch: Path) -> dict[str, list[Trial]]:
    """Return each set's trials. `scratch` is an empty folder, which must outlast them."""
    material = Split("dev" if split == "slice" else split, data, scratch)
    sets = {name: SETS[name].list_trials(material) for name in names}
    if empty := [name for name, trials in sets.items() if not trials]:
        raise InputError(f'{data}: has no {split} speech for the set "{empty[0]}"')
    return sets
