"""A model's directory: model.json, tuning.json, lang/, graph/ and a file for each stream.

The built-in model is packed. Its streams take a byte for each number, and its words come from CMUdict.
"""

from dataclasses import asdict, replace
from pathlib import Path

from linwave.decoder.weights import Curve
from linwave.io.documents import read_document, write_arrays, write_document
from linwave.lang.english import ENGLISH, Cmudict
from linwave.lang.lang import Lang
from linwave.lang.storage import load_lang, save_lang
from linwave.model.acoustic import AcousticModel
from linwave.model.arrays import mismatch_error
from linwave.model.calibration import Calibration
from linwave.model.directory import DOCUMENT, PDF_DOCUMENT, TUNING, files_in, model_folder
from linwave.model.documents import ENGLISH_PHONES, ModelDocument, TuningDocument
from linwave.model.model import Model
from linwave.model.packing import pack_arrays, read_unpacked
from linwave.model.pdf_model import load_pdf_model
from linwave.model.stored_graph import save_graph
from linwave.util.errors import InputError
from linwave.util.file_cache import cache_until_changed
from linwave.util.memory import release_memory
from linwave.util.outputs import OutputFolder

FORMAT = 1
PACKED_FORMAT = 2
BUILT_IN = Path(__file__).with_name("builtin")


def save_model(model: Model) -> None:
    """Write the model's directory, whole or not at all. The user's own files there are kept."""
    with model_folder(model.directory).replaced_whole() as draft:
        write_model(model, draft)


def write_model(model: Model, draft: Path) -> None:
    release_memory()  # building a large graph takes the most
    model.acoustic.copy_into(draft)
    save_lang(model.lang, draft / "lang")
    save_graph(model.compiled, model.graph_key, model.lang.words, draft / "graph")
    write_weights(model.curve, model.calibration, draft)
    write_document(draft / DOCUMENT, FORMAT, _description(model))


def pack_model(model: Model, directory: Path) -> None:
    """Write a model that was trained with the lexicon `english` without its words and grammar, and small."""
    phones = model.lang.phones
    if lacking := ENGLISH_PHONES - (set(phones) - model.lang.unseen):
        raise InputError(
            f'{model.directory}: lacks CMUdict\'s phone "{min(lacking)}": train with --lexicon english'
        )
    with model_folder(directory, inputs=model_files(model)).replaced_whole() as draft:
        targets = AcousticModel.in_directory(draft, model.system, model.rate).files
        for source, target in zip(model.acoustic.files, targets, strict=True):
            write_arrays(target, pack_arrays(read_unpacked(source)))
        write_weights(model.curve, model.calibration, draft)
        write_document(draft / DOCUMENT, PACKED_FORMAT, _description(model) | {"phones": phones})


def _description(model: Model) -> dict[str, object]:
    streams = [
        {"part": member.part, "weight": member.weight, "key": key, "config": asdict(member.config)}
        for member, key in zip(model.system.members, model.keys, strict=True)
    ]
    system = {"name": model.system.name, **model.system.settings(), "rescaled": True}
    system["snr_estimator"] = model.acoustic.snr_estimator
    return {**system, "network_key": model.network_key, "rate": model.rate, "streams": streams}


def write_weights(curve: Curve, calibration: Calibration, directory: Path) -> None:
    """Write the decoder's weights, and the verifier's."""
    write_document(directory / TUNING, FORMAT, asdict(curve) | {"verifier": asdict(calibration)})


def update_weights(curve: Curve, calibration: Calibration, directory: Path) -> None:
    """Replace the weights of a stored model, and leave the rest as it is."""
    with OutputFolder(directory, "train", is_older_output=lambda path: path.name == TUNING):
        write_weights(curve, calibration, directory)


def load_weights(directory: Path) -> tuple[Curve, Calibration]:
    stored = read_document(directory / TUNING, FORMAT, TuningDocument)
    return stored.curve(), stored.verifier


def load_model(directory: str | Path) -> Model:
    """Open a model directory, as `train` or a recipe wrote it, or the built-in model "english".

    A directory of that name comes first, if it holds a model.
    """
    directory = _directory_of(directory)
    if not (directory / DOCUMENT).is_file():
        raise InputError(f"{directory}: is not a model: it has no model.json. `linwave train` makes one")
    stored = read_document(directory / DOCUMENT, PACKED_FORMAT, ModelDocument)
    curve, calibration = load_weights(directory)
    system = stored.system_of(stored.streams)
    if system.members[-1].part and not curve.sigmoid:
        raise mismatch_error(directory / TUNING, "it has no sigmoid to combine the two parts by")
    if stored.phones:
        lang = Lang({}, source="CMUdict", extra=Cmudict(), phone_set=stored.phones)
    else:
        lang = load_lang(directory / "lang", trained=True)
    silence = next((lang.phones.index(name) for name in ("SIL", "sil") if name in lang.phones), None)
    acoustic = AcousticModel.in_directory(directory, system, stored.rate)
    acoustic = replace(acoustic, silence=silence, stored_estimator=stored.snr_estimator)
    acoustic.check_phones(len(lang.phones))
    keys = tuple(stream.key for stream in stored.streams)
    return Model(directory, acoustic, lang, curve, keys, stored.network_key, calibration)


def get_model(model: Model | str | Path) -> Model:
    """Return the model that a caller gave or named. One that is named again is not loaded again."""
    return model if isinstance(model, Model) else _load_model_once(Path(model))


@cache_until_changed(lambda name: model_files(name))
def _load_model_once(name: Path) -> Model:
    return load_model(name)


def load_acoustic_model(model: Model | str | Path) -> AcousticModel:
    """Return the acoustic part of a model, or of a directory that holds one with words or of pdfs."""
    if not isinstance(model, Model) and Path(model, PDF_DOCUMENT).is_file():
        return load_pdf_model(model).acoustic
    return get_model(model).acoustic


def model_files(model: Model | str | Path | None) -> list[Path]:
    """List the files that are part of a model of either kind, which no output may replace."""
    if model is None:
        return []
    return files_in(model.directory if isinstance(model, Model) else _directory_of(model))


def _directory_of(name: str | Path) -> Path:
    """Return the directory of a model's name: the built-in's, unless one so named has a model's files."""
    directory = Path(name)
    return BUILT_IN / ENGLISH if str(directory) == ENGLISH and not files_in(directory) else directory
