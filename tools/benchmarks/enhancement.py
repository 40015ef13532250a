"""What `linwave enhance` does for the waveform and for two pretrained recognisers; and those beside `robust`.

Usage: python tools/benchmarks/enhancement.py timit MODEL_DIR WORK_DIR DATA_DIR NOISE:SNR...
       python tools/benchmarks/enhancement.py an4 MODEL_DIR WORK_DIR DATA_DIR...

For timit, DATA_DIR is a set of the TIMIT recipe, and it is also decoded in quiet. For an4, each is a set of
the AN4 recipe. It needs: pip install torch transformers noisereduce num2words
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

import noisereduce
import numpy as np
from measure import measure
from networks import RATE, Wav2vec2, Whisper
from num2words import num2words
from readings import fewest_errors

import linwave
from linwave.data.conditions import QUIET, parse_conditions
from linwave.data.datadir import read_data_dir
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.scoring.counts import count_errors


def si_sdr(clean: np.ndarray, estimate: np.ndarray) -> float:
    clean, estimate = (x - x.mean(dtype=float) for x in (clean, estimate))
    target = clean * (clean @ estimate) / (clean @ clean)
    with np.errstate(divide="ignore"):
        return float(10 * np.log10((target @ target) / np.square(estimate - target).sum()))


def plain_words(text: str) -> list[str]:
    """Drop case and punctuation, part words at hyphens, and spell numbers out."""
    text = re.sub(r"\d+", lambda digits: f" {num2words(int(digits[0][:9]))} ", text.lower())
    return re.findall("[a-z]+", text.replace("'", ""))


def on_sentences(model: str, work: Path, data: Path, noises: Sequence[str]) -> None:
    utterances, words = read_data_dir(data).utterances, read_transcripts(data / "words")
    clean, references = (
        [u.load(RATE) for u in utterances],
        [plain_words(" ".join(words[u.id])) for u in utterances],
    )
    treatments = {
        "untouched": lambda x: x,
        "noisereduce": lambda x: noisereduce.reduce_noise(y=x, sr=RATE),
        "enhance, waveform": lambda x: linwave.enhance(model, x, rate=RATE),
        "enhance, recogniser": lambda x: linwave.enhance(model, x, rate=RATE, target="recogniser"),
    }
    networks, total = [Wav2vec2(work), Whisper(work)], sum(map(len, references))
    print("condition", "treatment", "SI-SDR", *(f"{n.name}, % of {total} words" for n in networks), sep="\t")
    for condition in [QUIET, *(parse_conditions(*noise.rsplit(":", 1))[0] for noise in noises)]:
        noisy = [condition.applied(u.id, audio).samples for u, audio in zip(utterances, clean, strict=True)]
        for name, treat in treatments.items():
            sounds = list(map(treat, noisy))
            cells = [np.mean([si_sdr(a.samples, x) for a, x in zip(clean, sounds, strict=True)])]
            for network in networks:
                hypotheses = map(plain_words, network(sounds)[0])
                cells.append(100 * sum(c.errors for c in map(count_errors, references, hypotheses)) / total)
            print(condition.suffix[1:] or "quiet", name, *(f"{x:.1f}" for x in cells), sep="\t", flush=True)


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
    if len(sys.argv) < 5 or sys.argv[1] not in ("timit", "an4"):
        sys.exit(__doc__)
    task, model, work, data, *more = sys.argv[1:]
    Path(work).mkdir(parents=True, exist_ok=True)
    if task == "timit":
        on_sentences(model, Path(work), Path(data), more)
    else:
        on_dictation(model, Path(work), list(map(Path, [data, *more])))
