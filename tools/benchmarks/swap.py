"""What `denoise` does for models that are not retrained, beside RNNoise and noisereduce.

Usage: KALDI_ROOT=DIR python tools/benchmarks/swap.py AN4_DATA LIBRISPEECH_SET NOISE ROOM WORK_DIR [PART...]

AN4_DATA is the data/ of egs/an4, and LIBRISPEECH_SET a folder such as test-clean. NOISE is a recording, which
is used beside pink noise, and ROOM an impulse response. The parts are cpu, mono, tri3, whisper and floors.
A rerun keeps what is in WORK_DIR. Each p is that of a paired test against `denoise`, over speakers.
It needs: pip install torch transformers pyrnnoise==0.4.5 noisereduce
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from denoisers import PEERS, write_set
from kaldi_driver import Kaldi, require_kaldi
from kaldi_floors import LM_WEIGHT, print_floors
from measure import Cost, measure, once
from networks import RATE, Whisper, plain_words

import linwave
from linwave.corpora.librispeech import read_parts
from linwave.data.conditions import QUIET, Condition
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.scoring.counts import count_errors
from linwave.scoring.significance import permutation_test, sampling_units

PARTS = ("cpu", "mono", "tri3", "whisper", "floors")
DENOISE = ("--type=mfcc", "--denoise=true")
LATTICE_BEAM = 3
SENTENCES, SECONDS = 60, (4, 10)
ATTENUATION = 6  # dB, for Whisper


class DenoisedWhisper(Whisper):
    """Whisper on its own bands, denoised as docs/swap.md shows."""

    def _inputs(self, sounds: Sequence[np.ndarray]) -> Any:
        inputs, filters = super()._inputs(sounds), self.processor.feature_extractor.mel_filters
        for features, audio in zip(inputs.input_features.numpy(), sounds, strict=True):
            speech = features[:, : len(audio) // 160]
            energies = 10 ** (4 * speech.T - 4)
            clean = linwave.denoise(energies, audio, rate=RATE, filters=filters, attenuation=ATTENUATION)
            speech[:] = np.maximum(np.log10(clean.T) / 4 + 1, features.max() - 2)
        return inputs


@dataclass(frozen=True)
class Benchmark:
    an4: Path
    librispeech: Path
    noise: Path
    room: Path
    work: Path

    def noises(self, snr: float) -> list[Condition]:
        return [Condition("pink", snr), Condition(str(self.noise), snr)]

    def prepare(self) -> dict[str, Cost]:
        """Write AN4's test set in all of its conditions as one set, and a copy from each peer, at a cost."""
        noisy = self.work / "data/nothing"
        if not (noisy / "wav.scp").exists():
            copies = (
                (rename(u, condition), condition.applied(u.id, u.load()))
                for condition in [QUIET, *self.noises(6)]
                for u in read_data_dir(self.an4 / "test").utterances
            )
            write_set(noisy, copies)
        script = sys.executable, Path(__file__).with_name("denoisers.py")
        return {
            name: once(
                self.work / f"{name}.json", lambda n=name: measure(*script, n, noisy, noisy.with_name(n))
            )
            for name in PEERS
        }

    def cpu(self) -> None:
        """Time whole commands, with their start-up and their files. The peers' leave out the MFCCs."""
        costs, noisy = self.prepare(), self.work / "data/nothing"
        command = "linwave", "compute-feats", *DENOISE, "--nj=1", noisy, f"ark:{self.work}/feats.ark"
        measure(*command)  # the first run after installing compiles the inner loops
        costs["denoise"] = measure(*command)
        seconds = sum(u.load().duration for u in read_data_dir(noisy).utterances)
        print(f"for {seconds:.0f} s", "CPU seconds", "of RNNoise's", sep="\t")
        for name, cost in costs.items():
            print(name, f"{cost.cpu:.1f}", f"{cost.cpu / costs['RNNoise'].cpu:.2f}", sep="\t", flush=True)

    def kaldi(self, system: str) -> None:
        """The model is trained on Kaldi's own MFCCs. Nothing is tuned: the acoustic scale is Kaldi's."""
        self.prepare()
        trained = Kaldi(self.work / "kaldi", self.an4, system, lattice_beam=LATTICE_BEAM)
        once(self.work / f"{system}.json", lambda: trained.train(self.an4 / "train"))
        plain = replace(trained, data=self.work / "data")
        runs = {name: (plain, name) for name in ("nothing", *PEERS)}
        runs["denoise"] = replace(plain, features=DENOISE, label="denoise"), "nothing"
        words = {}
        for name, (kaldi, data) in runs.items():
            once(self.work / f"{system}-{name}.json", lambda k=kaldi, d=data: k.decode(d))
            words[name] = read_transcripts(kaldi.hypotheses(data, LM_WEIGHT, 0))
        for condition in [QUIET, *self.noises(6)]:
            said = [rename(u, condition) for u in read_data_dir(self.an4 / "test").utterances]
            heard = {name: [own.get(u.id, ()) for u in said] for name, own in words.items()}
            print_row(system, condition, said, heard)

    def whisper(self) -> None:
        """The peers are run at 0 dB only, since Whisper is slow."""
        files = sorted(self.librispeech.glob("*/*/*"))
        everything = read_parts(self.librispeech, files, [[f for f in files if f.suffix == ".txt"]])
        shuffled = (everything[n] for n in np.random.default_rng(0).permutation(len(everything)))
        fitting = (u for u in shuffled if SECONDS[0] <= u.load().duration <= SECONDS[1])
        said = [replace(u, words=plain_words(" ".join(u.words))) for u in islice(fitting, SENTENCES)]
        (self.work / "denoised").mkdir(exist_ok=True)
        plain, denoised = Whisper(self.work), DenoisedWhisper(self.work / "denoised")
        for condition in [QUIET, Condition(room=str(self.room)), *self.noises(6), *self.noises(0)]:
            noisy = [condition.applied(u.id, u.load(RATE)) for u in said]
            texts = {"nothing": plain([audio.samples for audio in noisy])[0]}
            if condition.snr == 0:
                texts |= {name: plain(list(map(clean, noisy)))[0] for name, clean in PEERS.items()}
            texts["denoise"] = denoised([audio.samples for audio in noisy])[0]
            print_row(
                "Whisper", condition, said, {name: list(map(plain_words, own)) for name, own in texts.items()}
            )

    def run(self, part: str) -> None:
        self.work.mkdir(parents=True, exist_ok=True)
        if part == "cpu":
            self.cpu()
        elif part == "whisper":
            self.whisper()
        elif part == "floors":
            print_floors(self.an4, self.work / "floors")
        else:
            self.kaldi(part)


def name_of(condition: Condition) -> str:
    return condition.suffix[1:] or "quiet"


def rename(utterance: Utterance, condition: Condition) -> Utterance:
    """Make an utterance in another condition that of another speaker."""
    prefix = f"{name_of(condition)}-"
    return replace(utterance, id=prefix + utterance.id, speaker=prefix + utterance.speaker)


def print_row(
    model: str, condition: Condition, said: Sequence[Utterance], heard: Mapping[str, Sequence[Sequence[str]]]
) -> None:
    """Print each treatment's word error in percent."""
    errors = {
        name: np.array([count_errors(u.words, words).errors for u, words in zip(said, own, strict=True)])
        for name, own in heard.items()
    }
    total, units = sum(len(u.words) for u in said), sampling_units([u.speaker for u in said])
    cells = []
    for name, own in errors.items():
        test = f" (p = {permutation_test(own, errors['denoise'], units):.3f})" if name != "denoise" else ""
        cells.append(f"{name} {100 * own.sum() / total:.1f}{test}")
    print(model, name_of(condition), f"{total} words", *cells, sep="\t", flush=True)


if __name__ == "__main__":
    parts = sys.argv[6:] or PARTS
    if len(sys.argv) < 6 or not set(parts) <= set(PARTS):
        sys.exit(__doc__)
    require_kaldi()
    benchmark = Benchmark(*(Path(path).resolve() for path in sys.argv[1:6]))
    for part in parts:
        benchmark.run(part)
