"""`denoise` in front of models that are not retrained, and `enhance`, beside RNNoise and noisereduce."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import linwave
from linwave.data.conditions import QUIET, Condition
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.audio.files import Audio
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.scoring.significance import permutation_test, sampling_units
from tools.benchmarks.corpora import open_an4
from tools.benchmarks.measure import measure, once
from tools.benchmarks.peers import DENOISERS, run_whisper
from tools.benchmarks.results import ROOT, Cell, Figure, Rows
from tools.benchmarks.speech import (
    RATE,
    Words,
    apply_condition,
    count_words,
    draw_sentences,
    heading,
    list_errors,
    percent,
    plain_words,
    short_name,
    write_set,
)
from tools.benchmarks.workspace import Workspace

MODELS = {"mono": "Kaldi's monophones", "tri3": "Kaldi's tri3", "whisper": "Whisper-tiny"}
DENOISE = "--type=mfcc", "--denoise=true"
LM_WEIGHT = 12  # an acoustic scale of 0.083, as in Kaldi's decode.sh
ATTENUATION = 6  # dB, for Whisper

ERRORS_CAPTION = (
    "Word error (%), with no model retrained and no weight tuned. Kaldi's models are trained on its own "
    "MFCCs of AN4, and are given speaker labels. Whisper hears files of LibriSpeech's test-clean alone, "
    f"denoised with `attenuation={ATTENUATION}`. A star marks a figure that differs from `denoise`'s at "
    "p < 0.05, by a paired test over speakers."
)
CPU_CAPTION = "Whole commands, on {:,.0f} s of AN4. Only `denoise`'s time includes the MFCCs."


def measure_denoising(space: Workspace) -> None:
    space.write("denoising", ERRORS_CAPTION, score_kaldi(space) | score_whisper(space))


def list_noises(space: Workspace, snr: float) -> list[Condition]:
    return [Condition("pink", snr), Condition(str(space.data / "noise/street.flac"), snr)]


def score_kaldi(space: Workspace) -> Rows:
    """AN4's test set is decoded in all its conditions at once, as if each had other speakers."""
    an4, rows = open_an4(space), Rows()
    test, conditions = read_data_dir(an4.data / "test").utterances, [QUIET, *list_noises(space, 6)]
    copies = {condition: [rename(u, short_name(condition)) for u in test] for condition in conditions}
    sets = {name: space.peers / f"denoising/{name}" for name in ("Nothing", *DENOISERS)}
    sets["denoise"] = space.ours / f"denoise-{space.ours.name}"  # Kaldi keeps a decode by its set's name
    sounds = [audio for condition in conditions for audio in apply_condition(test, condition)]
    for name in ("Nothing", "denoise"):
        write_set(sets[name], [u for copy in copies.values() for u in copy], sounds)
    run_denoisers(space, sets, sum(audio.duration for audio in sounds))

    for system in ("mono", "tri3"):
        kaldi = replace(an4.kaldi, system=system, lattice_beam=3)
        kaldi.train(an4.data / "train")
        kaldi.decode(sets["denoise"], *DENOISE)
        words = {name: read_transcripts(kaldi.transcribe(data, LM_WEIGHT, 0)) for name, data in sets.items()}
        for condition, copy in copies.items():
            heard = {name: [own.get(u.id, ()) for u in copy] for name, own in words.items()}
            rows[f"{system}-{short_name(condition)}"] = compare(system, condition, copy, heard)
    return rows


def rename(utterance: Utterance, prefix: str) -> Utterance:
    return replace(utterance, id=f"{prefix}-{utterance.id}", speaker=f"{prefix}-{utterance.speaker}")


def run_denoisers(space: Workspace, sets: Mapping[str, Path], seconds: float) -> None:
    """Write each peer's copy of the noisy set, and a result file of what they and `denoise` take."""
    costs = {}
    for name in DENOISERS:
        command = sys.executable, "-m", "tools.benchmarks.peers", name, sets["Nothing"], sets[name]
        costs[name] = once(sets[name].with_suffix(".json"), partial(measure, *command, cwd=ROOT))
    command = "linwave", "compute-feats", *DENOISE, "--nj=1", sets["Nothing"], f"ark:{sets['denoise']}.ark"
    measure(*command)  # the first run after installing compiles the inner loops
    costs["denoise"] = measure(*command)
    rows: Rows = {name: {"Denoiser": name, "CPU seconds": round(cost.cpu, 1)} for name, cost in costs.items()}
    space.write("denoising-cpu", CPU_CAPTION.format(seconds), rows)


def score_whisper(space: Workspace) -> Rows:
    """The peers are run at 0 dB only, since Whisper is slow."""
    sentences, rows = draw_sentences(space.data / "LibriSpeech/test-clean"), Rows()
    office = Condition(room=str(space.data / "rooms/office.flac"))

    def hear(name: str, condition: Condition) -> list[str]:
        sounds = apply_condition(sentences, condition)
        if name in DENOISERS:
            return run_whisper(list(map(DENOISERS[name], sounds)))
        return run_whisper(sounds, denoise_bands if name == "denoise" else None)

    for condition in [QUIET, office, *list_noises(space, 6), *list_noises(space, 0)]:
        heard = {}
        for name in ("Nothing", *(DENOISERS if condition.snr == 0 else ()), "denoise"):
            kept = (
                space.ours if name == "denoise" else space.peers
            ) / f"whisper-{name}{condition.suffix}.json"
            heard[name] = map(plain_words, once(kept, partial(hear, name, condition), list[str]))
        rows[f"whisper-{short_name(condition)}"] = compare("whisper", condition, sentences, heard)
    return rows


def denoise_bands(features: np.ndarray, audio: Audio) -> None:
    """Denoise Whisper's (bands, frames) features in place, as the manual shows."""
    import transformers

    filters = transformers.WhisperFeatureExtractor().mel_filters
    speech = features[:, : len(audio.samples) // 160]
    energies = 10 ** (4 * speech.T - 4)
    clean = linwave.denoise(energies, audio.samples, rate=RATE, filters=filters, attenuation=ATTENUATION)
    speech[:] = np.maximum(np.log10(clean.T) / 4 + 1, features.max() - 2)


def compare(
    model: str, condition: Condition, utterances: Sequence[Utterance], heard: Mapping[str, Iterable[Words]]
) -> dict[str, Cell]:
    """Return each treatment's word error, with a paired test against `denoise`."""
    errors = {name: list_errors(utterances, hypotheses) for name, hypotheses in heard.items()}
    units, words = sampling_units([u.speaker for u in utterances]), count_words(utterances)
    row: dict[str, Cell] = {"Model": MODELS[model], "Condition": heading(condition), "Words": words}
    for name, own in errors.items():
        rate, p = percent(own.sum(), words), permutation_test(own, errors["denoise"], units)
        row[name] = rate if name == "denoise" else Figure(rate, p=round(p, 4))
    return row


def measure_enhancement(space: Workspace) -> None:
    sentences, rows = draw_sentences(space.data / "LibriSpeech/test-clean"), Rows()
    clean, model = apply_condition(sentences, QUIET), linwave.load_model("english")

    def enhance(audio: Audio) -> Audio:
        return Audio(linwave.enhance(model, audio.samples, rate=RATE), RATE)

    for condition in [*list_noises(space, 6), Condition(str(space.data / "noise/fire.flac"), 6)]:
        noisy = apply_condition(sentences, condition)
        treated = {name: map(run, noisy) for name, run in (DENOISERS | {"enhance": enhance}).items()}
        row = rows[short_name(condition)] = {"Condition": heading(condition)}
        for name, sounds in ({"Nothing": noisy} | treated).items():
            row[name] = round(float(np.mean(list(map(compute_si_sdr, clean, sounds)))), 1)
    about = f"SI-SDR (dB), on {len(sentences)} sentences of LibriSpeech's test-clean. Higher is better."
    space.write("enhancement", about, rows)


def compute_si_sdr(clean: Audio, estimate: Audio) -> float:
    length = min(len(clean.samples), len(estimate.samples))  # resampling may add a sample
    x, y = (audio.samples[:length] - audio.samples.mean(dtype=float) for audio in (clean, estimate))
    target = x * (x @ y) / (x @ x)
    return 10 * np.log10((target @ target) / np.square(y - target).sum())
