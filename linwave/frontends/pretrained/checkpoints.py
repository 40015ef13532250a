"""Find an encoder's files, on Hugging Face or in a folder, and say which revision they are."""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import msgspec

from linwave.jobs.keys import file_identity
from linwave.util.errors import InputError

FAMILIES = ("wav2vec2", "hubert", "wavlm", "whisper")
CONFIG, PREPROCESSOR, WEIGHTS = "config.json", "preprocessor_config.json", "model*.safetensors"
FILES = [CONFIG, PREPROCESSOR, "model.safetensors", "model-*.safetensors", "model.safetensors.index.json"]
NO_EXTRA = (
    'the front end pretrained needs PyTorch and transformers, which the extra "pretrained" brings: '
    "run  pip install '.[pretrained]'  in linwave's source directory"
)


class _Config(msgspec.Struct):
    model_type: str
    num_hidden_layers: int = 0
    encoder_layers: int = 0  # Whisper's name


@dataclass(frozen=True)
class Checkpoint:
    name: str  # as the user gave it
    folder: Path
    revision: str
    family: str
    layers: int

    def check_layer(self, layer: int) -> None:
        if layer > self.layers:
            raise InputError(
                f"{self.name}: has no layer {layer}: set the option layer, from 0 to {self.layers}"
            )


def find_checkpoint(model: str, revision: str = "") -> Checkpoint:
    """Return a model's files at a revision. Those of a name are downloaded, unless they are at hand."""
    if not all(map(find_spec, ["torch", "transformers"])):
        raise InputError(NO_EXTRA)
    if not Path(model).is_dir():
        folder = _download(model, revision)
        return _read(model, folder, folder.name)
    files = sorted(path for pattern in FILES for path in Path(model).glob(pattern))
    found = _read(model, Path(model), _digest(tuple(files), tuple(map(file_identity, files))))
    if revision not in ("", found.revision):
        raise InputError(f"{model}: is no longer the revision {revision}: put that back, or train again")
    return found


@cache
def _read(name: str, folder: Path, revision: str) -> Checkpoint:
    if missing := _missing(folder):
        raise InputError(f"{name}: has no {missing}: save the model and its feature extractor as safetensors")
    try:
        config = msgspec.json.decode((folder / CONFIG).read_bytes(), type=_Config)
    except (OSError, msgspec.DecodeError) as error:
        raise InputError(f"{folder / CONFIG}: cannot be read: {error}") from None
    if config.model_type not in FAMILIES:
        raise InputError(f'{name}: is a "{config.model_type}" model, and not one of {", ".join(FAMILIES)}')
    layers = config.encoder_layers or config.num_hidden_layers
    return Checkpoint(name, folder, revision, config.model_type, layers)


def _missing(folder: Path) -> str | None:
    return next((name for name in (CONFIG, PREPROCESSOR, WEIGHTS) if not any(folder.glob(name))), None)


@cache
def _download(name: str, revision: str) -> Path:
    """Return a folder of Hugging Face's cache, which is named after its commit."""
    import huggingface_hub as hub

    try:
        cached = hub.try_to_load_from_cache(name, CONFIG, revision=revision or None)
        if isinstance(cached, str) and not _missing(Path(cached).parent):
            return Path(cached).parent
        return Path(hub.snapshot_download(name, revision=revision or None, allow_patterns=FILES))
    except Exception as error:  # the library's own, and those of its HTTP client
        cause = str(error.__cause__ or error).strip().partition("\n")[0]
        raise InputError(
            f"{name}: is not a folder, and cannot be downloaded from Hugging Face ({cause}): "
            "check the name and the network, or give a folder that holds the model"
        ) from None


@cache
def _digest(files: tuple[Path, ...], _versions: object) -> str:
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]
