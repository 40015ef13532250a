"""How near `align english` and other aligners put TIMIT's word starts to the corpus's own.

The Montreal Forced Aligner is measured if `mfa` is on PATH. It is first trained on `english`'s speech.
"""

import json
import re
import shutil
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from praatio import textgrid

from linwave.corpora.layout import list_files
from linwave.data.conditions import QUIET, Condition
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.lexicon import Lexicon
from linwave.lang.english import english_lexicon
from linwave.lang.lang import Lang
from linwave.lang.pronouncer import Pronouncer
from tools.benchmarks.corpora import open_librispeech
from tools.benchmarks.measure import Cost, measure, once
from tools.benchmarks.peers import align_with_pocketsphinx
from tools.benchmarks.results import Cell, Rows
from tools.benchmarks.speech import RATE, apply_condition, heading, percent, short_name, write_set
from tools.benchmarks.workspace import Workspace

CONDITIONS = QUIET, Condition(distortion="8khz"), Condition("pink", 0)
TOLERANCES_MS = 20, 50, 100

# The first four stages of Montreal's default schedule, with its own sizes. The rest are for far more speech.
MONTREAL_SCHEDULE = """training:
  - monophone: {subset: 300, boost_silence: 1.25}
  - triphone: {subset: 600, boost_silence: 1.25, num_leaves: 2000, max_gaussians: 10000}
  - lda: {subset: 600, num_leaves: 2500, max_gaussians: 15000}
  - sat: {subset: 20000, num_leaves: 2500, max_gaussians: 15000}
"""
MONTREAL_WIDE_BEAMS = "--beam", "100", "--retry_beam", "400"  # which it advises where utterances fail

Starts = Mapping[str, Sequence[float]]  # of each utterance's words, in seconds; infinite if not found


@dataclass(frozen=True)
class Sentence:
    """A written token such as "twenty-two" is several of the corpus's words. Only the first is scored."""

    utterance: Utterance
    prose: str
    firsts: list[int]  # the number of each token's first word
    starts: list[float]  # of the tokens


def measure_boundaries(space: Workspace) -> None:
    sentences, rows = read_sentences(space.data / "timit_sample"), Rows()
    clean = [sentence.utterance for sentence in sentences]
    peers = {"PocketSphinx": run_pocketsphinx}
    if shutil.which("mfa"):
        peers["Montreal"] = partial(run_montreal, train_montreal(space))
    for condition in CONDITIONS:
        name, folder = short_name(condition), space.ours / "alignment" / short_name(condition)
        utterances = write_set(folder, clean, apply_condition(clean, condition))
        cells = score_starts(sentences, *run_english(sentences, folder))
        rows[f"english-{name}"] = {"Audio": heading(condition), "Aligner": "`english`"} | cells
        for peer, run in peers.items():
            kept = space.peers / f"align-{peer}-{name}.json"
            words, cpu = once(kept, partial(run, utterances, condition), tuple[Starts, float])
            aligned = [each for each in sentences if each.utterance.id in words]
            tokens = {s.utterance.id: [words[s.utterance.id][n] for n in s.firsts] for s in aligned}
            cells = score_starts(sentences, tokens, cpu)
            rows[f"{peer.lower()}-{name}"] = {"Audio": heading(condition), "Aligner": peer} | cells
    count = sum(len(sentence.starts) for sentence in sentences)
    about = (
        f"How near the TIMIT sample's {count:,} written words start to its own labels. A word that is not "
        "found is a miss, and is left out of the mean. `english` is given the prose and speaker labels, and "
        "its peers are given plain words."
    )
    space.write("alignment", about, rows)


def read_sentences(corpus: Path) -> list[Sentence]:
    """Return the sentences whose prose can be matched with their timed words."""
    files: dict[Path, dict[str, Path]] = {}
    for path in list_files(corpus):
        files.setdefault(path.with_name(path.name.split(".")[0]), {})[path.suffix.lower()] = path
    sentences = []
    for stem, own in files.items():
        if not {".wav", ".txt", ".wrd"} <= own.keys():
            continue
        labels = [line.split() for line in own[".wrd"].read_text().splitlines()]
        prose, speaker = own[".txt"].read_text().split(maxsplit=2)[2].strip(), stem.parent.name
        sizes = [len(re.findall(r"\w[\w'.]*", token)) for token in prose.split()]
        if sum(sizes) == len(labels):
            words = tuple(word for _, _, word in labels)
            utterance = Utterance(f"{speaker}-{stem.name}", speaker, str(own[".wav"]), words)
            firsts = [sum(sizes[:n]) for n, size in enumerate(sizes) if size]
            sentences.append(Sentence(utterance, prose, firsts, [int(labels[n][0]) / RATE for n in firsts]))
    return sentences


def score_starts(sentences: Sequence[Sentence], found: Starts, cpu: float) -> dict[str, Cell]:
    differences = [np.subtract(found.get(each.utterance.id, np.inf), each.starts) for each in sentences]
    errors = np.abs(1000 * np.concatenate(differences)).round(6)
    return {
        **{f"Within {ms} ms (%)": percent((errors <= ms).sum(), len(errors)) for ms in TOLERANCES_MS},
        "Not found": int(np.isinf(errors).sum()),
        "Mean error (ms)": round(float(errors[np.isfinite(errors)].mean()), 1),
        "CPU seconds": round(cpu, 1),
    }


def run_english(sentences: Sequence[Sentence], data: Path) -> tuple[Starts, float]:
    """Align the prose with a data directory's audio. Return the tokens' starts, and the CPU seconds."""
    (data / "text").write_text("".join(sorted(f"{each.utterance.id} {each.prose}\n" for each in sentences)))
    command = "linwave", "align", "english", data, data / "times", "--format=json", "--nj=1"
    cost, starts = once(data / "cost.json", partial(measure, *command)), {}
    for path in (data / "times").glob("*.json"):
        tokens = [token for token in json.loads(path.read_text())["words"] if token["score"] is not None]
        starts[path.stem] = [np.inf if token["start"] is None else token["start"] for token in tokens]
    return starts, cost.cpu


def run_pocketsphinx(utterances: Sequence[Utterance], _: Condition) -> tuple[Starts, float]:
    lexicon, start = make_lexicon(utterances), time.process_time()
    return align_with_pocketsphinx(utterances, lexicon), time.process_time() - start


def make_lexicon(utterances: Sequence[Utterance]) -> Lexicon:
    """Return the words that are said, with CMUdict's pronunciations, or else our guesses."""
    pronounce = Pronouncer(Lang(english_lexicon()))
    return {word: pronounce(word) for word in sorted({word for u in utterances for word in u.words})}


def train_montreal(space: Workspace) -> Path:
    data, model = open_librispeech(space).data, space.peers / "montreal/model.zip"

    def train() -> Cost:
        utterances = [u for name in ("train", "test") for u in read_data_dir(data / name).utterances]
        inputs = write_montreal_corpus(utterances, model.with_name("train"))
        (schedule := model.with_name("schedule.yaml")).write_text(MONTREAL_SCHEDULE)
        return run_mfa(model, "train", *inputs, model, "--config_path", schedule)

    once(model.with_name("train.json"), train)
    return model


def run_montreal(model: Path, utterances: Sequence[Utterance], condition: Condition) -> tuple[Starts, float]:
    inputs, out = write_montreal_corpus(utterances, model.with_name("speech")), model.with_name("aligned")
    shutil.rmtree(out, ignore_errors=True)
    cost = run_mfa(model, "align", *inputs, model, out, *(MONTREAL_WIDE_BEAMS if condition.noisy else ()))
    grids = {path.stem: textgrid.openTextgrid(str(path), False) for path in out.rglob("*.TextGrid")}
    return {
        id: [word.start for word in grid.getTier("words").entries] for id, grid in grids.items()
    }, cost.cpu


def write_montreal_corpus(utterances: Sequence[Utterance], folder: Path) -> tuple[Path, Path]:
    """Write a folder of speakers and a dictionary, and return them."""
    shutil.rmtree(folder, ignore_errors=True)
    for utterance in utterances:
        path = folder / utterance.speaker / (utterance.id + Path(utterance.source).suffix.lower())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(Path(utterance.source).resolve())
        path.with_suffix(".lab").write_text(" ".join(utterance.words))
    entries = [(word, phones) for word, variants in make_lexicon(utterances).items() for phones in variants]
    dictionary = folder.with_suffix(".dict")
    dictionary.write_text("".join(f"{word}\t{' '.join(phones)}\n" for word, phones in entries))
    return folder, dictionary


def run_mfa(model: Path, *arguments: object) -> Cost:
    return measure(
        "env", f"MFA_ROOT_DIR={model.with_name('root')}", "mfa", *arguments, "--clean", "--num_jobs", 1
    )
