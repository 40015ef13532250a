"""A model's directory: model.json, tuning.json, lang/, graph/ and a file for each stream.

The built-in model is packed. Its streams take a byte for each number, and its words come from CMUdict.
"""

from dataclasses import asdict, replace
from pathlib import Path

from linwave.decoder.weights import Curve
from linwave.io.documents import read_document, write_arrays, write_document
from linwave.lang.english import ENGLISH, Cmudict
from linwave.lang.lang import Lang
from linwave.lang.pronouncer import GUESSED_FILE
from linwave.lang.storage import load_lang, save_lang
from linwave.model import pdf_model
from linwave.model.acoustic import AcousticModel, check_replaceable
from linwave.model.arrays import mismatched
from linwave.model.documents import ModelDocument, TuningDocument
from linwave.model.model import Model
from linwave.model.packing import packed, read_unpacked
from linwave.model.stored_graph import save_graph
from linwave.util.atomic import atomic_directory
from linwave.util.errors import InputError
from linwave.util.memory import release_memory

FORMAT = 1
PACKED_FORMAT = 2
BUILT_IN = Path(__file__).with_name("builtin")
LEFT_OUT_FILE = "left_out.tsv"  # the utterances whose transcripts `train` found wrong


def check_model_replaceable(directory: Path) -> None:
    check_replaceable(directory, "model.json", ("tuning.json", "lang", "graph", GUESSED_FILE, LEFT_OUT_FILE))


def save_model(model: Model) -> None:
    """Write the model's directory, whole or not at all."""
    check_model_replaceable(model.directory)
    release_memory()  # building a large graph takes the most
    with atomic_directory(model.directory) as draft:
        model.acoustic.copy_into(draft)
        save_lang(model.lang, draft / "lang")
        save_graph(model.compiled, model.graph_key, model.lang.words, draft / "graph")
        save_curve(model.curve, draft)
        write_document(draft / "model.json", FORMAT, _description(model))


def pack_model(model: Model, directory: Path) -> None:
    """Write a model that was trained with the lexicon `english` without its words and grammar, and small."""
    check_model_replaceable(directory)
    lang, phones = (
        model.lang,
        {phone for variants in Cmudict().values() for each in variants for phone in each},
    )
    if lacking := phones - (set(lang.phones) - lang.unseen):
        raise InputError(
            f'{model.directory}: lacks CMUdict\'s phone "{min(lacking)}": train with --lexicon english'
        )
    with atomic_directory(directory) as draft:
        targets = AcousticModel.in_directory(draft, model.system, model.rate).files
        for source, target in zip(model.acoustic.files, targets, strict=True):
            write_arrays(target, packed(read_unpacked(source)))
        save_curve(model.curve, draft)
        write_document(draft / "model.json", PACKED_FORMAT, _description(model) | {"phones": lang.phones})


def _description(model: Model) -> dict[str, object]:
    streams = [
        {"part": member.part, "weight": member.weight, "key": key, "config": asdict(member.config)}
        for member, key in zip(model.system.members, model.keys, strict=True)
    ]
    system = {"name": model.system.name, **model.system.settings()}
    return {**system, "network_key": model.network_key, "rate": model.rate, "streams": streams}


def save_curve(curve: Curve, directory: Path) -> None:
    write_document(directory / "tuning.json", FORMAT, asdict(curve))


def load_model(directory: str | Path) -> Model:
    """Open a model directory, as `train` or a recipe wrote it, or the built-in model "english".

    A directory of that name comes first, if it holds a model.
    """
    directory = Path(directory)
    if str(directory) == ENGLISH and not _holds_model(directory):
        directory = BUILT_IN / ENGLISH
    if not (directory / "model.json").is_file():
        raise InputError(f"{directory}: is not a model: it has no model.json. `linwave train` makes one")
    stored = read_document(directory / "model.json", PACKED_FORMAT, ModelDocument)
    curve = read_document(directory / "tuning.json", FORMAT, TuningDocument).curve()
    system = stored.system_of(stored.streams)
    if system.members[-1].part and not curve.sigmoid:
        raise mismatched(directory / "tuning.json", "it has no sigmoid to combine the two parts by")
    if stored.phones:
        lang = Lang({}, source="CMUdict", extra=Cmudict(), phone_set=stored.phones)
    else:
        lang = load_lang(directory / "lang", trained=True)
    silence = next((lang.phones.index(name) for name in ("SIL", "sil") if name in lang.phones), None)
    acoustic = replace(AcousticModel.in_directory(directory, system, stored.rate), silence=silence)
    acoustic.check_phones(len(lang.phones))
    keys = tuple(stream.key for stream in stored.streams)
    return Model(directory, acoustic, lang, curve, keys, stored.network_key)


def _holds_model(directory: Path) -> bool:
    """Or a part of one, which must not go unnoticed. A folder of English recordings holds none."""
    return any((directory / name).exists() for name in ("model.json", pdf_model.DOCUMENT, "stream1.npz"))


def load_acoustic_model(model: Model | str | Path) -> AcousticModel:
    """A directory may hold a model with words, or one of pdfs."""
    if isinstance(model, Model):
        return model.acoustic
    return (pdf_model.load_pdf_model if Path(model, pdf_model.DOCUMENT).is_file() else load_model)(
        model
    ).acoustic
