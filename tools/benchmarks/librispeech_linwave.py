"""linwave's half of librispeech.py: the recipe trains and tunes `robust`, and `transcribe` decodes."""

import shutil
from functools import partial
from pathlib import Path

from measure import Cost, measure, once

import linwave
from linwave.data.conditions import parse_conditions
from linwave.data.datadir import read_data_dir
from linwave.decoder.defaults import BEAM
from linwave.io.audio.files import Audio, write_wav
from linwave.io.ctm import Placement, read_ctm
from linwave.io.nist import format_stm

ROOT = Path(__file__).resolve().parents[2]
PRUNINGS = (8, 500), (12, 1500), (22, 16_000)  # beam and max-active, beside the default
SHORT_SECONDS = 2


def run_linwave(work: Path, corpus: Path, lexicon: Path, lm: Path, noises: str) -> dict:
    """Return its costs, its errors, and (beam, CPU seconds, error) on dev."""
    data, model, costs, errors = work / "data", work / "exp/robust/model", {}, {}
    work.mkdir(parents=True, exist_ok=True)

    def kept(name: str, *command: object) -> Cost:
        return once(work / f"{name}.cost", partial(measure, *command))

    def recipe(first: int, last: int, snrs: str = "quiet") -> Cost:
        inputs = "--corpus", corpus, "--lexicon", lexicon, "--lm", lm, "--work", work, "--noises", noises
        options = "--systems=robust", f"--snrs={snrs}", f"--stage={first}", f"--stop-stage={last}"
        return kept(f"stage{first}", ROOT / "egs/librispeech/run.sh", *inputs, *options)

    def transcribed(name: str, speech: str, *options: str) -> tuple[Cost, float]:
        command = "linwave", "transcribe", model, data / speech, "--nj=1", "--format=ctm", "--confidence"
        (work / f"{name}.ctm").write_text((cost := kept(name, *command, *options)).output)
        return cost, word_error(data / speech, work / f"{name}.ctm")

    recipe(0, 0)
    costs["lexicon and grammar"] = recipe(1, 1)
    recipe(2, 2, "6")
    costs["training, with the graph"] = recipe(3, 5)
    errors["dev, before tuning"] = transcribed("untuned", "dev")[1]
    tuning = ROOT / "steps/decode.sh", "--systems=robust", "--snrs=quiet", data / "dev", work / "exp"
    costs["tuning, and decoding dev"] = kept("tuning", *tuning)

    for name in ("dev", *(f"test{condition.suffix}" for condition in parse_conditions(noises, "quiet,6"))):
        costs[f"decoding {name}"], errors[name] = transcribed(name, name)
    audio = read_data_dir(data / "test").utterances[0].load()
    write_wav(short := work / "short.wav", Audio(audio.samples[: SHORT_SECONDS * audio.rate], audio.rate))
    costs[f"one file of {SHORT_SECONDS} s"] = kept("short", "linwave", "transcribe", model, short)

    curve = [(BEAM, costs["decoding dev"].cpu, errors["dev"])]
    for beam, active in PRUNINGS:
        cost, error = transcribed(f"beam{beam}", "dev", f"--beam={beam}", f"--max-active={active}")
        curve.append((beam, cost.cpu, error))
    entropy = cross_entropy(data / "test", work / "test.ctm")
    return {"costs": costs, "errors": errors, "curve": sorted(curve), "entropy": entropy}


def word_error(data: Path, ctm: Path) -> float:
    found, ids = read_ctm(ctm), [utterance.id for utterance in read_data_dir(data).utterances]
    lines = [" ".join([id, *(word.label for word in found.get(id, ()))]) for id in ids]
    ctm.with_suffix(".txt").write_text("\n".join([*lines, ""]))
    return linwave.score_files(data / "text", ctm.with_suffix(".txt")).rate


def cross_entropy(data: Path, ctm: Path) -> float:
    """Return the normalised cross entropy of the confidences, by sclite."""
    with ctm.with_suffix(".stm").open("w") as stm:
        for u in read_data_dir(data).utterances:
            audio = u.load()
            place = Placement(u.id, "1", 0.0, len(audio.samples) / audio.rate)
            print(format_stm(place, u.speaker, u.words or ()).rstrip(), file=stm)
    sclite = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    table = measure(*sclite, "-r", stm.name, "stm", "-h", ctm, "ctm", "-o", "sum", "stdout").output
    return float(next(line for line in table.splitlines() if "Sum/Avg" in line).split("|")[-2])
