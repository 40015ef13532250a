"""How near `linwave align english` puts TIMIT's word starts to the corpus's, and how much CPU it takes.

Usage: python tools/benchmarks/alignment.py TIMIT_DIR WORK_DIR [TRAIN_DIR]

With TRAIN_DIR, the data/english_train of egs/librispeech/english.sh, the Montreal Forced Aligner is
trained on that, once, and measured too. Both aligners are given the speakers. Ours reads the corpus's prose,
and the other its plain words. A word that is not found counts as a miss.
"""

import json
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import montreal
import numpy as np
from measure import Cost, measure

from linwave.corpora.layout import list_files
from linwave.data.conditions import QUIET, Condition
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import write_wav
from linwave.io.text import read_lines, read_text

RATE = 16000
TOLERANCES = 0.02, 0.05, 0.1
CONDITIONS = {"quiet": (QUIET, RATE), "8 kHz": (QUIET, 8000), "pink 0 dB": (Condition("pink", 0), RATE)}


class Sentence:
    """A written token such as "twenty-two" is several of the corpus's words. Only the first is scored."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        labels = [line.split() for _, line in read_lines(files["wrd"])]
        audio, self.prose = files["wav"], read_text(files["txt"]).split(maxsplit=2)[2]
        id = f"{audio.parent.name}-{audio.name.split('.')[0]}"
        self.utterance = Utterance(id, audio.parent.name, str(audio), tuple(word for *_, word in labels))
        sizes = [len(re.findall(r"\w[\w'.]*", token)) for token in self.prose.split()]
        self.usable = sum(sizes) == len(labels)
        self.firsts = [sum(sizes[:n]) for n, size in enumerate(sizes) if size and self.usable]
        self.starts = [int(labels[n][0]) / RATE for n in self.firsts]


def read_corpus(corpus: Path) -> list[Sentence]:
    files: dict[Path, dict[str, Path]] = {}
    for path in list_files(corpus):
        files.setdefault(path.with_name(path.name.split(".")[0]), {})[path.suffix[1:].lower()] = path
    sentences = [Sentence(each) for each in files.values() if {"wav", "txt", "wrd"} <= each.keys()]
    return [each for each in sentences if each.usable]


def write_folder(
    sentences: Sequence[Sentence], condition: Condition, rate: int, folder: Path
) -> list[Utterance]:
    shutil.rmtree(folder, ignore_errors=True)
    written = []
    for each in sentences:
        utterance = each.utterance
        path = folder / utterance.speaker / f"{Path(utterance.source).name.split('.')[0]}.wav"
        write_wav(path, condition.applied(utterance.id, utterance.load(rate)))
        path.with_suffix(".txt").write_text(each.prose)
        written.append(replace(utterance, source=str(path)))
    return written


def ours(folder: Path, *options: str) -> tuple[Cost, dict[str, list[float]]]:
    shutil.rmtree(out := folder.with_name("times"), ignore_errors=True)
    cost = measure("linwave", "align", "english", folder, out, "--format=json", "--nj=1", *options)
    results = [json.loads(path.read_text()) for path in out.glob("*.json")]
    return cost, {
        each["id"]: [
            np.inf if w["start"] is None else w["start"] for w in each["words"] if w["score"] is not None
        ]
        for each in results
    }


def report(names: Sequence[str], sentences: Sequence[Sentence], cost: Cost, starts: Mapping) -> None:
    off = np.abs(
        np.concatenate([np.subtract(starts.get(s.utterance.id, np.inf), s.starts) for s in sentences])
    )
    shares = (f"{100 * np.mean(off <= t + 1e-9):.1f}" for t in TOLERANCES)
    mean, lost = f"{1000 * off[off < np.inf].mean():.1f}", np.isinf(off).sum()
    print(
        *names,
        len(off),
        lost,
        *shares,
        mean,
        f"{cost.cpu:.1f}",
        f"{cost.megabytes:.0f}",
        sep="\t",
        flush=True,
    )


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    sentences, work = read_corpus(Path(sys.argv[1])), Path(sys.argv[2])
    model, folder = work / "montreal/model.zip", work / "speech"
    if sys.argv[3:] and not model.exists():
        cost = montreal.train(read_data_dir(sys.argv[3]).utterances, model)
        print(f"Training the Montreal Forced Aligner: {cost.cpu:.0f} CPU seconds", flush=True)
    within = (f"% within {1000 * t:g} ms" for t in TOLERANCES)
    print("audio", "aligner", "words", "not found", *within, "mean ms", "CPU seconds", "MB", sep="\t")
    for name, (condition, rate) in CONDITIONS.items():
        utterances = write_folder(sentences, condition, rate, folder)
        for options in [(), ("--on-frames",), ("--exact",)] if name == "quiet" else [()]:
            report((name, " ".join(["english", *options])), sentences, *ours(folder, *options))
        for options in ([()] if condition.quiet else [(), montreal.WIDE_BEAMS]) if sys.argv[3:] else []:
            cost, found = montreal.align(utterances, model, *options)
            firsts = {each.utterance.id: each.firsts for each in sentences}
            starts = {id: [own[n] for n in firsts[id]] for id, own in found.items()}
            report((name, " ".join(["Montreal", *options])), sentences, cost, starts)
