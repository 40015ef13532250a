"""Two other denoisers, which clean the waveform.

Usage: python tools/benchmarks/denoisers.py RNNoise|noisereduce DATA_DIR NEW_DATA_DIR

It needs: pip install pyrnnoise==0.4.5 noisereduce
"""

import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import soxr

from linwave.augment.mixing import limit_peak
from linwave.data.datadir import read_data_dir, write_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio, write_wav

RNNOISE_RATE = 48000
RNNOISE_DELAY = 960  # samples


def run_rnnoise(audio: Audio) -> np.ndarray:
    """Run RNNoise at its own rate, and take out its delay."""
    from pyrnnoise import RNNoise

    samples = limit_peak(soxr.resample(audio.samples, audio.rate, RNNOISE_RATE))
    integers = np.pad(32767 * samples, (0, RNNOISE_DELAY)).astype(np.int16)
    frames = [frame for _, frame in RNNoise(RNNOISE_RATE).denoise_chunk(integers[None], partial=True)]
    cleaned = np.hstack(frames, dtype=np.float32)[0, RNNOISE_DELAY:] / 32767
    return soxr.resample(cleaned, RNNOISE_RATE, audio.rate)


def run_noisereduce(audio: Audio) -> np.ndarray:
    import noisereduce

    return noisereduce.reduce_noise(y=audio.samples, sr=audio.rate, stationary=True, prop_decrease=0.9)


PEERS = {"RNNoise": run_rnnoise, "noisereduce": run_noisereduce}


def write_set(directory: Path, recordings: Iterable[tuple[Utterance, Audio]]) -> None:
    """Write a data directory, with each utterance's new audio."""
    written = []
    for utterance, audio in recordings:
        path = directory / f"wav/{utterance.id}.wav"
        write_wav(path, replace(audio, samples=limit_peak(audio.samples)))
        written.append(Utterance(utterance.id, utterance.speaker, str(path), utterance.words))
    write_data_dir(directory, written)


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[1] not in PEERS:
        sys.exit(__doc__)
    noisy = ((utterance, utterance.load()) for utterance in read_data_dir(sys.argv[2]).utterances)
    clean = PEERS[sys.argv[1]]
    write_set(Path(sys.argv[3]).resolve(), ((u, Audio(clean(audio), audio.rate)) for u, audio in noisy))
