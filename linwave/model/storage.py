"""A model's directory: model.json, tuning.json, lang/, graph/ and a file for each stream."""

from dataclasses import asdict, replace
from pathlib import Path

from linwave.decoder.weights import Curve, Sigmoid
from linwave.io.documents import read_document, write_document
from linwave.lang.pronouncer import GUESSED_FILE
from linwave.lang.storage import load_lang, save_lang
from linwave.model import pdf_model
from linwave.model.acoustic import AcousticModel, check_replaceable
from linwave.model.model import Model
from linwave.model.stored_graph import save_graph
from linwave.systems.config import SETTINGS, System
from linwave.util.atomic import atomic_directory
from linwave.util.errors import InputError
from linwave.util.memory import release_memory

FORMAT = 1
LEFT_OUT_FILE = "left_out.tsv"  # the utterances whose transcripts `train` found wrong


def check_model_replaceable(directory: Path) -> None:
    check_replaceable(directory, "model.json", ("tuning.json", "lang", "graph", GUESSED_FILE, LEFT_OUT_FILE))


def save_model(model: Model) -> None:
    """Write the model's directory, whole or not at all."""
    check_model_replaceable(model.directory)
    release_memory()  # building a large graph takes the most
    streams = [
        {"part": member.part, "weight": member.weight, "key": key, "config": asdict(member.config)}
        for member, key in zip(model.system.members, model.keys, strict=True)
    ]
    system = {name: getattr(model.system, name) for name in ("name", *SETTINGS)}
    content = {**system, "network_key": model.network_key, "rate": model.rate, "streams": streams}
    with atomic_directory(model.directory) as draft:
        model.acoustic.copy_into(draft)
        save_lang(model.lang, draft / "lang")
        save_graph(model.compiled, model.graph_key, model.lang.words, draft / "graph")
        save_curve(model.curve, draft)
        write_document(draft / "model.json", FORMAT, content)


def save_curve(curve: Curve, directory: Path) -> None:
    write_document(directory / "tuning.json", FORMAT, asdict(curve))


def load_model(directory: str | Path) -> Model:
    """Open a model directory, as `train` or a recipe wrote it."""
    directory = Path(directory)
    if not (directory / "model.json").is_file():
        raise InputError(f"{directory}: is not a model: it has no model.json. `linwave train` makes one")
    stored, tuning = (read_document(directory / name, FORMAT) for name in ("model.json", "tuning.json"))
    try:
        acoustic = AcousticModel.in_directory(
            directory, System.stored(stored, stored["streams"]), stored["rate"]
        )
        sigmoid = tuning["sigmoid"] and Sigmoid(**tuning["sigmoid"])
        curve = Curve(tuple(tuning["snrs"]), tuple(tuning["scales"]), tuple(tuning["penalties"]), sigmoid)
        keys = tuple(stream["key"] for stream in stored["streams"])
    except (KeyError, TypeError, InputError) as error:
        raise InputError(
            f"{directory}: model.json or tuning.json is damaged ({error}): copy it again"
        ) from None
    lang = load_lang(directory / "lang")
    silence = next((lang.phones.index(name) for name in ("SIL", "sil") if name in lang.phones), None)
    return Model(
        directory, replace(acoustic, silence=silence), lang, curve, keys, stored.get("network_key", "")
    )


def load_acoustic_model(model: Model | str | Path) -> AcousticModel:
    """A directory may hold a model with words, or one of pdfs."""
    if isinstance(model, Model):
        return model.acoustic
    return (pdf_model.load_pdf_model if Path(model, pdf_model.DOCUMENT).is_file() else load_model)(
        model
    ).acoustic
