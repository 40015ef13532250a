"""A toy language, spoken in resonant noise, for tests of the whole pipeline."""

import subprocess
import sys

import numpy as np
from scipy.signal import iirpeak, lfilter

from linwave.data.datadir import write_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import Segment, write_ctm

RATE = 8000
RESONANCES = {"a": 400, "e": 900, "i": 1600, "o": 2300, "u": 3100}
LEXICON = {"ONE": "a e", "TWO": "i o a", "THREE": "u e", "FOUR": "o u", "FIVE": "e i"}


def speak(words, rng):
    """Return the samples, and the phones' segments."""
    phones = ["sil", *(phone for word in words for phone in [*LEXICON[word].split(), "sil"])]
    pieces, segments, start = [], [], 0
    for phone in phones:
        piece = rng.normal(size=rng.integers(800, 1400))
        if phone != "sil":
            piece = 0.05 * piece + lfilter(*iirpeak(RESONANCES[phone], RESONANCES[phone] / 150, RATE), piece)
        pieces.append(piece * (0.001 if phone == "sil" else 0.2))
        segments.append(Segment(start / RATE, len(piece) / RATE, phone))
        start += len(piece)
    return np.concatenate(pieces).astype(np.float32), segments


def write_set(directory, count, seed, timed=False):
    rng = np.random.default_rng(seed)
    utterances, labels = [], []
    for number in range(count):
        speaker, words = f"s{seed}{number % 3}", tuple(rng.choice(list(LEXICON), rng.integers(2, 5)).tolist())
        samples, segments = speak(words, rng)
        path = directory / "wav" / f"{speaker}-{number:02}.wav"
        write_wav(path, Audio(samples, RATE))
        utterances.append(Utterance(path.stem, speaker, str(path), words))
        labels.append((path.stem, segments))
    write_data_dir(directory, utterances)
    if timed:
        write_ctm(directory / "phones.ctm", labels)
    return directory


def write_corpus(root):
    for seed, (name, count) in enumerate({"train": 40, "dev": 8, "test": 8}.items()):
        write_set(root / name, count, seed)
    (root / "lexicon.txt").write_text("".join(f"{word} {phones}\n" for word, phones in LEXICON.items()))
    return root


def linwave(*arguments, **options):
    """Run the command, as a user would."""
    command = [sys.executable, "-m", "linwave", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def assert_refused(result, *named):
    """Check for one line that names the things, a failing status, and no traceback."""
    assert result.returncode in (1, 2)
    lines = [line for line in result.stderr.splitlines() if not line.startswith("Compiling the inner loops")]
    assert len(lines) == 1, result.stderr
    assert all(str(name) in result.stderr for name in named), result.stderr
