"""report.html. Every figure is computed here and stored as JSON; page.js only lays it out."""

import html
import json
import math
from collections import Counter
from collections.abc import Sequence
from importlib.resources import files
from itertools import combinations, groupby, permutations
from string import Template
from typing import Any

import numpy as np

from linwave.reports.crossover import describe_lead
from linwave.reports.curves import make_curves, place_snrs, snr_name
from linwave.reports.examples import Example, choose_examples
from linwave.reports.media import Media, cut_excerpt
from linwave.reports.plots import COLOURS
from linwave.reports.results import describe_size, describe_systems, group_by_noise, name_measure
from linwave.scoring.results import Result, group_by_set
from linwave.scoring.significance import (
    LEVEL,
    confidence_interval,
    describe_units,
    holm,
    min_units,
    permutation_test,
    sampling_units,
)

# Audio and its spectrogram take about 35 kB a second.
CLIP_SECONDS = 15
PAGE_SECONDS = 75
CONFUSIONS_SHOWN = 8

Json = dict[str, Any]


def format_page(
    results: Sequence[Result], broad: Sequence[Result], title: str, note: str, caveat: str, media: Media
) -> str:
    """Return the page. `broad` has any results of the main set by broad class, shown as one more set."""
    sets = group_by_set(results)
    main_set, shown = next(iter(sets.items()))
    # The systems of the main set come first, so that they have the colours that results.png gives them.
    described = describe_systems([*shown, *results])
    systems = [name for name, _, _ in described]
    given = {result.info.system for result in results if result.info.given_noise}
    if broad:
        sets[f"broad-class {main_set}"] = list(broad)
    data = {
        "level": LEVEL,
        "caveat": caveat,
        "givenNoise": [systems.index(name) for name in sorted(given)],
        "systems": [
            {"name": name, "noiseModel": model, "description": about, "colour": COLOURS[index % len(COLOURS)]}
            for index, (name, model, about) in enumerate(described)
        ],
        "sets": [_describe_set(name, in_set, systems) for name, in_set in sets.items()],
        "examples": _describe_examples(choose_examples(shown), systems, media),
    }
    folder = files("linwave.reports")
    return Template((folder / "page.html").read_text("utf-8")).substitute(
        title=html.escape(title),
        note=html.escape(note),
        main_set=html.escape(main_set),
        level=LEVEL,
        style=(folder / "page.css").read_text("utf-8"),
        script=(folder / "page.js").read_text("utf-8"),
        # With no "<" in it, nothing in the data can end its script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _describe_set(name: str, results: Sequence[Result], systems: Sequence[str]) -> Json:
    noises = [_describe_noise(title, group, systems) for title, group in group_by_noise(results).items()]
    about = {
        "measure": name_measure(results),
        "size": describe_size(results),
        "basis": _describe_basis(results),
    }
    return {"name": name, **about, "noises": noises}


def _describe_basis(results: Sequence[Result]) -> str:
    """Say what a set's intervals and tests rest on, and if that is too little for any difference to show."""
    if not (speakers := next((result.speakers for result in results if result.speakers), ())):
        return "The data directory is gone, and with it the speakers, so there are no intervals or tests."
    systems = max(Counter((result.info.noise, result.info.snr) for result in results).values())
    needed, text = min_units(math.comb(systems, 2)), describe_units(speakers)
    if systems > 1 and sampling_units(speakers).max() + 1 < needed:
        text += f" No difference among {systems} systems can be significant with fewer than {needed}."
    return text


def _describe_interval(result: Result) -> list[float] | None:
    if not result.speakers:
        return None
    ends = confidence_interval(result.errors, result.tokens, sampling_units(result.speakers))
    return [round(end, 2) for end in ends]


def _describe_noise(title: str, results: Sequence[Result], systems: Sequence[str]) -> Json:
    """Return one noise's conditions, and `leads[a][b]`: where system number a is ahead of number b."""
    curves = make_curves(title, results)
    conditions = [
        {
            "name": snr_name(level),
            "x": x,
            "cells": _describe_cells([result for result in results if result.info.level == level], systems),
        }
        for level, x in zip(curves.xs, place_snrs(curves.xs), strict=True)
    ]
    leads: dict[int, dict[int, str]] = {systems.index(system): {} for system in curves.rates}
    for a, b in permutations(curves.rates, 2):
        leads[systems.index(a)][systems.index(b)] = describe_lead(curves.rates[a], curves.rates[b])
    return {"name": title, "conditions": conditions, "leads": leads}


def _describe_cells(results: Sequence[Result], systems: Sequence[str]) -> dict[int, Json]:
    """Return each system's figures in one condition. `p` has its adjusted p-value against each other one."""
    cells: dict[int, Json] = {
        systems.index(result.info.system): {
            "rate": round(result.counts.rate, 4),
            "interval": _describe_interval(result),
            "counts": result.counts.summary(result.info.unit),
            "confusions": result.confusions[:CONFUSIONS_SHOWN],
            "p": {},
        }
        for result in results
    }
    known = [result for result in results if result.speakers]
    pairs = [(a, b) for a, b in combinations(known, 2) if a.reference_digest == b.reference_digest]
    p_values = [permutation_test(a.errors, b.errors, sampling_units(a.speakers)) for a, b in pairs]
    for pair, p in zip(pairs, holm(np.array(p_values)), strict=True):
        first, second = (systems.index(result.info.system) for result in pair)
        cells[first]["p"][second] = cells[second]["p"][first] = float(f"{p:.4g}")
    return cells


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
