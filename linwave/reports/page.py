"""report.html. Every figure is computed here and stored as JSON; the scripts only lay it out."""

import base64
import html
import json
import math
from collections.abc import Mapping, Sequence
from importlib.resources import files
from itertools import groupby, permutations
from string import Template
from typing import Any

from linwave import __version__
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.model.summary import format_settings
from linwave.reports.contents import Report
from linwave.reports.crossover import describe_lead
from linwave.reports.curves import make_curves, place_snrs
from linwave.reports.diagnostics import Diagnostics, find_worst_utterances, list_commonest, sum_confusions
from linwave.reports.examples import Example, choose_examples
from linwave.reports.media import Media, cut_excerpt
from linwave.reports.plots import COLOURS
from linwave.reports.results import (
    describe_basis,
    describe_scoring,
    describe_size,
    describe_spread,
    group_by_noise,
    name_measure,
)
from linwave.reports.systems import SystemRecord
from linwave.reports.tables import format_mean
from linwave.scoring.results import Result, spread_of
from linwave.scoring.significance import LEVEL

# Audio and its spectrogram take about 35 kB a second.
CLIP_SECONDS = 15
PAGE_SECONDS = 75
SCRIPTS = ("page.js", "diagnostics.js")

Json = dict[str, Any]


def format_page(report: Report, sweeps: Mapping[str, bytes], media: Media) -> str:
    """Return the page. `sweeps` are PNGs, by their titles. Any broad classes are shown as one more set."""
    systems, sets = [system.name for system in report.systems], dict(report.sets)
    if report.broad:
        sets[f"broad-class {report.main_set}"] = list(report.broad)
    data = {
        "level": LEVEL,
        "spread": describe_spread(report.run.seeds),
        "commands": [[command.text, command.version] for command in report.run.commands],
        "systems": [_describe_system(system, index) for index, system in enumerate(report.systems)],
        "sets": [_describe_set(name, results, report, systems) for name, results in sets.items()],
        "sweeps": [[title, base64.b64encode(png).decode()] for title, png in sweeps.items()],
        "examples": _describe_examples(choose_examples(sets[report.main_set]), systems, media),
    }
    folder = files("linwave.reports")
    return Template((folder / "page.html").read_text("utf-8")).substitute(
        title=html.escape(report.title),
        note=html.escape(report.note),
        main_set=html.escape(report.main_set),
        level=LEVEL,
        version=__version__,
        style=(folder / "page.css").read_text("utf-8"),
        script="".join((folder / name).read_text("utf-8") for name in SCRIPTS),
        # With no "<" in it, nothing in the data can end its script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _describe_system(system: SystemRecord, index: int) -> Json:
    training = [
        {
            "name": f"{part}: {measure}",
            "seeds": [
                [seed, [[p.stage, round(p.value, 4)] for p in points if math.isfinite(p.value)]]
                for seed, points in seeds.items()
            ],
        }
        for (part, measure), seeds in system.group_curves().items()
    ]
    return {
        "name": system.name,
        "noiseModel": system.noise_model,
        "description": system.description,
        "givenNoise": system.given_noise,
        "colour": COLOURS[index % len(COLOURS)],
        "settings": format_settings(system.settings),
        "training": training,
    }


def _describe_set(name: str, results: Sequence[Result], report: Report, systems: Sequence[str]) -> Json:
    diagnostics = Diagnostics(results)
    references = read_transcripts(results[0].first.directory / "ref.txt")
    noises = []
    for title, group in group_by_noise(results).items():
        curves, conditions = make_curves(title, group), []
        for level, x in zip(curves.xs, place_snrs(curves.xs), strict=True):
            own = {systems.index(r.info.system): r for r in group if r.info.level == level}
            about = _describe_condition(own, report, diagnostics, references)
            conditions.append({"name": curves.heading(level), "x": x, **about})
        leads: dict[int, dict[int, str]] = {systems.index(system): {} for system in curves.rates}
        for a, b in permutations(curves.rates, 2):  # where a is ahead of b
            leads[systems.index(a)][systems.index(b)] = describe_lead(curves.rates[a], curves.rates[b])
        noises.append({"name": title, "conditions": conditions, "leads": leads})
    return {
        "name": name,
        "caveat": report.format_caveat(results),
        "measure": name_measure(results),
        "size": describe_size(results),
        "basis": f"{describe_basis(results)} {describe_scoring(results)}".strip(),
        "tokens": diagnostics.tokens,
        "speakers": diagnostics.speakers,
        "noises": noises,
    }


def _describe_condition(
    results: Mapping[int, Result],
    report: Report,
    diagnostics: Diagnostics,
    references: Mapping[str, Sequence[str]],
) -> Json:
    """Return each system's figures, by its number. `p` has its adjusted p-value against each other one."""
    worst, cells = find_worst_utterances(list(results.values())), {}
    for number, result in results.items():
        tests = {other: report.comparisons.get((result, results[other])) for other in results}
        confusions = sum_confusions(result)
        cells[number] = {
            "rate": round(result.rate, 4),
            "spread": result.spread,
            "interval": result.interval and [round(end, 2) for end in result.interval],
            "counts": "\n".join(decode.counts.summary(result.info.unit) for decode in result.decodes),
            "p": {other: float(f"{test.adjusted:.4g}") for other, test in tests.items() if test},
            "confusions": list_commonest(confusions),
            "matrix": diagnostics.tabulate_confusions(confusions),
            "speakers": [format_mean(*rate) if rate else "" for rate in diagnostics.rate_speakers(result)],
            "utterances": [_format_errors(result.errors[:, place].tolist()) for place in worst],
        }
    ids = [diagnostics.results[0].first.ids[place] for place in worst]
    return {"cells": cells, "utterances": [[id, " ".join(references.get(id, ()))] for id in ids]}


def _format_errors(by_seed: Sequence[int]) -> str:
    return format_mean(sum(by_seed) / len(by_seed), spread_of(by_seed)) if by_seed[1:] else str(by_seed[0])


def _describe_examples(examples: Sequence[Example], systems: Sequence[str], media: Media) -> list[Json]:
    """Return the first utterance in all its conditions, and as many more as PAGE_SECONDS has room for."""
    utterances: list[Json] = []
    seconds = 0.0
    for number, (id, group) in enumerate(groupby(examples, key=lambda example: example.id), 1):
        versions = list(group)
        seconds += sum(min(each.audio.duration, CLIP_SECONDS) for each in versions if each.audio is not None)
        if utterances and seconds > PAGE_SECONDS:
            break
        clips = [_describe_clip(each, systems, media, f"{number}-{n}") for n, each in enumerate(versions, 1)]
        utterances.append({"name": id, "clips": clips})
    return utterances


def _describe_clip(example: Example, systems: Sequence[str], media: Media, name: str) -> Json:
    lanes = {
        systems.index(system): [[round(t.start, 2), round(t.end, 2), t.ref, t.hyp] for t in tokens]
        for system, tokens in example.systems.items()
    }
    clip: Json = {
        "name": example.condition,
        "seconds": max(token.end for tokens in example.systems.values() for token in tokens),
        "reference": [[round(s.start, 2), round(s.end, 2), s.label, s.label] for s in example.reference],
        "ownTimes": example.own_times,
        "lanes": lanes,
    }
    if example.audio is not None and len(example.audio.samples):
        audio = cut_excerpt(example.audio, CLIP_SECONDS)
        clip |= {
            "seconds": audio.duration,
            "cut": example.audio.duration > CLIP_SECONDS,
            "nyquist": audio.rate / 2,
            **media.urls(name, audio),
        }
    return clip
