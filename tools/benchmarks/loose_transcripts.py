"""How `linwave align` does on transcripts that leave out speech, or have words that nobody said.

Usage: python tools/benchmarks/loose_transcripts.py MODEL DATA_DIR MUSIC WORK_DIR MINUTES COUNT CONDITION...

It joins the utterances of DATA_DIR into COUNT recordings with each kind of fault, and as many exact ones as
all those. Each lasts about MINUTES, and the utterances come again in a new order if they run out. MUSIC is an
audio file. A CONDITION is quiet, or a noise and an SNR, such as pink:12. The aligner is told nothing of the
speakers or the noise.

A word is misplaced if it is not found, or if its middle is outside its own sentence. Recordings of over ten
minutes are of two kinds only, and the mixed one has a fault a minute, of which some last minutes.
"""

import json
import shutil
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
from measure import measure

from linwave.augment.mixing import mean_power, mix
from linwave.augment.sources import SYNTHETIC
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, read_audio, write_wav

RATE = 16000
FAULTS = "gap", "unspoken", "replaced", "music"
KINDS = "exact", "intro", *FAULTS, "mixed"
Piece = tuple[np.ndarray, tuple[str, ...], bool]  # samples, what the transcript says, and whether it is so


def shuffled(utterances: list[Utterance], rng: np.random.Generator) -> Iterator[Utterance]:
    """A speaker at a time, without end."""
    speakers = [list(own) for _, own in groupby(utterances, lambda u: u.speaker)]
    while True:
        for number in rng.permutation(len(speakers)):
            yield from (speakers[number][n] for n in rng.permutation(len(speakers[number])))


def lasting(seconds: float, source: Iterator[Utterance]) -> list[Piece]:
    pieces = []
    while seconds > 0:
        audio = (utterance := next(source)).load(RATE)
        pieces.append((audio.samples, utterance.words or (), True))
        seconds -= audio.duration
    return pieces


def recording(kind: str, seconds: float, data: list[Utterance], music: np.ndarray, seed: int) -> list[Piece]:
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    source = shuffled(data, rng)
    pieces, level = lasting(seconds, source), np.median([mean_power(u.load().samples) for u in data[::20]])
    faults = {"exact": [], "mixed": FAULTS * max(round(seconds / 240), 1)}.get(kind, [kind])
    for number, fault in enumerate(faults):
        length = rng.uniform(60, 240) if seconds > 600 and number < len(FAULTS) else rng.uniform(2, 15)
        place, new = 0 if fault == "intro" else rng.integers(len(pieces) + 1), []
        if fault in ("intro", "gap", "replaced"):
            new += [(samples, (), False) for samples, *_ in lasting(length, source)]
        if fault in ("unspoken", "replaced"):
            new += [(samples[:0], words, False) for samples, words, _ in lasting(length, source)]
        if fault == "music":
            part = np.resize(np.roll(music, rng.integers(len(music))), int(length * RATE))
            new.append((part * np.float32(np.sqrt(level / mean_power(part))), (), False))
        pieces[place:place] = new
    return pieces


def in_condition(samples: np.ndarray, condition: str, seed: int) -> np.ndarray:
    if condition == "quiet":
        return samples.clip(-1, 1)
    name, _, snr = condition.rpartition(":")
    if name in SYNTHETIC:
        noise = SYNTHETIC[name](60 * RATE, RATE, np.random.default_rng(seed))
    else:
        noise = np.roll(read_audio(name).resampled(RATE).samples, seed * RATE)
    return mix(samples, np.resize(noise.astype(np.float32), len(samples)), float(snr))


def counted(result: dict, sentences: list[tuple[float, float, bool]]) -> Counter[str]:
    counts = Counter(recordings=1, flagged=result["suspect"])
    for word, (start, end, said) in zip(result["words"], sentences, strict=True):
        inside = word["start"] is not None and start <= (word["start"] + word["end"]) / 2 <= end
        counts += Counter(said=1, misplaced=not inside) if said else Counter(unsaid=1)
        counts += Counter(marked=not said and word["status"] != "found")
    return counts


if __name__ == "__main__":
    if len(sys.argv) < 8:
        sys.exit(__doc__)
    model, data_dir, music_file, work = sys.argv[1:5]
    seconds, count = 60 * float(sys.argv[5]), int(sys.argv[6])
    data, music = list(read_data_dir(data_dir).utterances), read_audio(music_file).resampled(RATE).samples
    print("condition\tkind\trecordings\tflagged\twords\t% misplaced\tunsaid words\t% marked")
    for condition in sys.argv[7:]:
        folder, truth, minutes = Path(work, Path(condition).name.replace(":", "_")), {}, 0.0
        shutil.rmtree(folder, ignore_errors=True)
        loose = KINDS[1:] if seconds <= 600 else ("mixed",)
        for kind in ("exact", *loose):
            for seed in range(count * (len(loose) if kind == "exact" else 1)):
                pieces, stem = recording(kind, seconds, data, music, seed), folder / "in" / f"{kind}-{seed}"
                samples = in_condition(np.concatenate([each for each, *_ in pieces]), condition, seed)
                write_wav(stem.with_suffix(".wav"), Audio(samples, RATE))
                stem.with_suffix(".txt").write_text("\n".join(" ".join(words) for _, words, _ in pieces))
                edges = (np.cumsum([0, *(len(each) for each, *_ in pieces)]) / RATE).tolist()
                truth[stem.name] = [(*edges[n : n + 2], p[2]) for n, p in enumerate(pieces) for _ in p[1]]
                minutes += edges[-1] / 60
        (folder / "truth.json").write_text(json.dumps(truth))
        cost = measure("linwave", "align", model, folder / "in", folder / "out", "--format=json", "--nj=1")
        totals = defaultdict(Counter)
        for id, sentences in truth.items():
            totals[id.split("-")[0]] += counted(
                json.loads((folder / f"out/{id}.json").read_text()), sentences
            )
        for kind, n in totals.items():
            misplaced, marked = 100 * n["misplaced"] / n["said"], 100 * n["marked"] / max(n["unsaid"], 1)
            row = n["recordings"], n["flagged"], n["said"], f"{misplaced:.2f}", n["unsaid"], f"{marked:.0f}"
            print(folder.name, kind, *row, sep="\t")
        print(f"{minutes:.0f} minutes: {cost.cpu:.0f} CPU seconds, {cost.megabytes:.0f} MB", flush=True)
