"""What `linwave enhance` does for the waveform and for two pretrained recognisers; and those beside `robust`.

Usage: python tools/benchmarks/enhancement.py quality|timit MODEL_DIR WORK_DIR DATA_DIR CONDITION...
       python tools/benchmarks/enhancement.py an4 MODEL_DIR WORK_DIR DATA_DIR...

quality gives SI-SDR, PESQ and STOI, and timit gives word errors. Their DATA_DIR is a set of the TIMIT
recipe, and a CONDITION is quiet, NOISE:SNR, or room:FILE. For an4, each DATA_DIR is a set of the AN4 recipe.
It needs: pip install torch transformers noisereduce num2words pesq pystoi
"""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import noisereduce
import numpy as np
from measure import measure
from networks import RATE, Wav2vec2, Whisper, plain_words
from pesq import pesq
from pystoi import stoi
from readings import fewest_errors

import linwave
from linwave.data.conditions import QUIET, Condition, parse_conditions
from linwave.data.datadir import read_data_dir
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.scoring.counts import count_errors


def si_sdr(clean: np.ndarray, estimate: np.ndarray) -> float:
    clean, estimate = (x - x.mean(dtype=float) for x in (clean, estimate))
    target = clean * (clean @ estimate) / (clean @ clean)
    with np.errstate(divide="ignore"):
        return float(10 * np.log10((target @ target) / np.square(estimate - target).sum()))


TREATMENTS = {
    "untouched": lambda _, x: x,
    "noisereduce": lambda _, x: noisereduce.reduce_noise(y=x, sr=RATE),
    "enhance, waveform": lambda model, x: linwave.enhance(model, x, rate=RATE),
    "enhance, recogniser": lambda model, x: linwave.enhance(model, x, rate=RATE, target="recogniser"),
}


def parse_condition(text: str) -> Condition:
    if text.startswith("room:"):
        return parse_conditions("", "quiet", text.removeprefix("room:"))[1]
    return QUIET if text == "quiet" else parse_conditions(*text.rsplit(":", 1))[0]


def treated(
    model: str, data: Path, conditions: Sequence[str], names: Iterable[str]
) -> Iterator[tuple[str, list[np.ndarray]]]:
    """Yield the start of a table's row, and the set's audio in that condition after that treatment."""
    for condition in map(parse_condition, conditions):
        heard = [condition.applied(u.id, u.load(RATE)).samples for u in read_data_dir(data).utterances]
        for name in names:
            yield f"{condition.suffix[1:] or 'quiet'}\t{name}", [TREATMENTS[name](model, x) for x in heard]


def quality(model: str, data: Path, conditions: Sequence[str]) -> None:
    clean = [u.load(RATE).samples for u in read_data_dir(data).utterances]
    print("condition", "treatment", "SI-SDR", "PESQ", "STOI", sep="\t")
    for row, sounds in treated(model, data, conditions, TREATMENTS):
        pairs = zip(clean, sounds, strict=True)
        means = np.mean([(si_sdr(a, b), pesq(RATE, a, b, "wb"), stoi(a, b, RATE)) for a, b in pairs], axis=0)
        print(row, f"{means[0]:.1f}", f"{means[1]:.2f}", f"{means[2]:.2f}", sep="\t", flush=True)


def on_sentences(model: str, work: Path, data: Path, conditions: Sequence[str]) -> None:
    words = read_transcripts(data / "words")
    references = [plain_words(" ".join(words[u.id])) for u in read_data_dir(data).utterances]
    total = sum(map(len, references))
    print("recogniser", "condition", "treatment", f"% of {total} words", sep="\t")
    # Each is held against what suits it best otherwise.
    for network, rival in (Whisper(work), "untouched"), (Wav2vec2(work), "noisereduce"):
        for row, sounds in treated(model, data, conditions, [rival, "enhance, recogniser"]):
            counts = map(count_errors, references, map(plain_words, network(sounds)[0]))
            print(
                network.name, row, f"{100 * sum(c.errors for c in counts) / total:.1f}", sep="\t", flush=True
            )


def on_dictation(model: str, work: Path, sets: Sequence[Path]) -> None:
    """The networks get the kindest reading of their text. Their times leave out loading the weights."""
    networks = [Wav2vec2(work), Whisper(work)]
    print("set", "recogniser", "word error, %", "CPU seconds", sep="\t")
    for data in sets:
        utterances = read_data_dir(data).utterances
        ours = measure("linwave", "transcribe", "--nj", 1, model, data)
        (work / "hyp").write_text(ours.output)
        rows = [("robust", linwave.score_files(data / "text", work / "hyp").rate, ours.cpu)]
        for network in networks:
            texts, seconds = network([u.load(RATE).samples for u in utterances])
            errors = sum(fewest_errors(u.words, text) for u, text in zip(utterances, texts, strict=True))
            rows.append((network.name, 100 * errors / sum(len(u.words) for u in utterances), seconds))
        for name, rate, seconds in rows:
            print(data.name, name, f"{rate:.1f}", f"{seconds:.0f}", sep="\t", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 5 or sys.argv[1] not in ("quality", "timit", "an4"):
        sys.exit(__doc__)
    task, model, work, data, *more = sys.argv[1:]
    Path(work).mkdir(parents=True, exist_ok=True)
    if task == "quality":
        quality(model, Path(data), more)
    elif task == "timit":
        on_sentences(model, Path(work), Path(data), more)
    else:
        on_dictation(model, Path(work), list(map(Path, [data, *more])))
