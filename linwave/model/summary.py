"""What a stored model is, for people and for scripts: `linwave info`."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from linwave.emissions.mixture import Mixture
from linwave.jobs.training_curve import read_points
from linwave.lang.lang import Lang
from linwave.model.acoustic import AcousticModel
from linwave.model.directory import PDF_DOCUMENT
from linwave.model.pdf_model import load_pdf_model
from linwave.model.storage import load_model, model_files
from linwave.model.stream import load_hmm

Summary = dict[str, Any]


def summarise_model(name: Path) -> Summary:
    """Describe a model with words, or one of pdfs, in values that JSON can hold. No front end is run."""
    model = None if (name / PDF_DOCUMENT).is_file() else load_model(name)
    acoustic = model.acoustic if model else load_pdf_model(name).acoustic
    system = acoustic.system
    return {
        "system": system.name,
        "description": system.description,
        "directory": str(acoustic.files[0].parent.absolute()),
        "bytes": sum(path.stat().st_size for path in model_files(name)),
        "rate": None if system.reads_features else acoustic.rate,
        "noise_model": system.noise_model,
        "units": acoustic.configs[0].units if model else "pdfs",
        "states": acoustic.stay.shape[1],
        "language": _summarise_lang(model.lang) if model else None,
        "streams": [_summarise_stream(acoustic, index) for index in range(len(system.members))],
        "training": {file.stem: [p._asdict() for p in read_points(file)] for file in acoustic.files},
        "weights": asdict(model.curve) if model else None,
        "settings": system.resolved(),
    }


def format_summary(summary: Summary) -> list[tuple[str, str]]:
    """Return a summary as lines, each with its heading."""
    rate, lang, weights = summary["rate"], summary["language"], summary["weights"]
    lines = [
        ("system", summary["system"]),
        ("description", summary["description"]),
        ("directory", f"{summary['directory']} ({summary['bytes'] / 1e6:.1f} MB)"),
        (
            "input",
            f"audio, at {rate} Hz" if rate else f"feats.scp, of {summary['streams'][0]['columns']} columns",
        ),
        ("noise model", summary["noise_model"]),
        ("states", f"{summary['states']:,}, of {summary['units']}"),
    ]
    if lang:
        words = f"{lang['words']:,} {lang['unit']}s" if lang["words"] else "any of CMUdict's words"
        lines += [("phones", f"{len(lang['phones'])}: {' '.join(lang['phones'])}")]
        lines += [("vocabulary", words), ("grammar", lang["grammar"])]
    for number, stream in enumerate(summary["streams"], 1):
        lines.append(
            (f"stream{number}", f"{stream['frontend']}, {stream['size']} on {stream['dims']} dimensions")
        )
    for part, points in summary["training"].items():
        if last := {point["measure"]: point["value"] for point in points}:
            ends = ", ".join(f"{measure} {value:.3f}" for measure, value in last.items())
            lines.append((f"{part} training", f"ended at {ends}"))
    if weights:
        places = zip(weights["snrs"], weights["scales"], weights["penalties"], strict=True)
        each = (
            f"scale {scale:.1f} and penalty {penalty:.1f} at {snr:z.0f} dB" for snr, scale, penalty in places
        )
        lines.append(("decoder weights", "; ".join(each)))
    lines += [(f"{part} settings", keys) for part, keys in format_settings(summary["settings"])]
    return [(heading, text) for heading, text in lines if text]


def format_settings(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a heading and a line of `key = value` for a resolved system, and for each of its streams."""
    tables = {"system": {k: v for k, v in settings.items() if k not in ("description", "streams")}}
    tables |= {f"stream{number}": each for number, each in enumerate(settings.get("streams", ()), 1)}
    return [(name, ", ".join(_list_keys(table))) for name, table in tables.items() if table]


def _list_keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _list_keys(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} = {json.dumps(value, ensure_ascii=False)}"


def _summarise_lang(lang: Lang) -> Summary:
    """A packed model has no words or grammar of its own."""
    grammar = f"{lang.ngrams.order}-gram" if lang.ngrams else "loop"
    return {
        "unit": "subword" if lang.graphemic else lang.unit,
        "words": len(lang.words) or None,
        "grammar": grammar if lang.words else None,
        "phones": lang.phones,
    }


def _summarise_stream(acoustic: AcousticModel, index: int) -> Summary:
    config = acoustic.configs[index]
    emission = load_hmm(config, acoustic.files[index]).emission
    return {
        "frontend": config.frontend,
        "columns": acoustic.stream(index).num_columns if config.reads_features else None,
        "density": config.density,
        "dims": emission.dims if isinstance(emission, Mixture) else emission.input_dims,
        "gaussians": len(emission.weights) if isinstance(emission, Mixture) else None,
        "size": emission.size,
    }
