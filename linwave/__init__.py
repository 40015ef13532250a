"""Speech recognition in a linear transform of the waveform.

The names in `__all__` are the public interface. They load on first use, so importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from linwave.alignment.align import align
    from linwave.alignment.files import write_aligned
    from linwave.alignment.results import AlignedToken, AlignedUtterance, Doubt
    from linwave.data.validation import validate_data_dir
    from linwave.enhancement.bands import denoise
    from linwave.enhancement.enhancer import enhance
    from linwave.enhancement.files import enhance_files
    from linwave.experiment.recipes import copy_recipe
    from linwave.interop.array_features import features, front_ends
    from linwave.interop.cmvn_tables import compute_cmvn_stats
    from linwave.interop.compute_feats import compute_feats
    from linwave.interop.copying import copy_feats
    from linwave.interop.htk_export import export_mmf
    from linwave.interop.loglikes import compute_loglikes
    from linwave.interop.pdf_training import train_pdfs
    from linwave.io.ctm import ScoredSegment, Segment
    from linwave.io.kaldi.pipes import allow_commands
    from linwave.model.model import Model
    from linwave.model.storage import load_model
    from linwave.recognition.guesses import Guess
    from linwave.recognition.lattices import Hypothesis
    from linwave.recognition.search import Transcript
    from linwave.recognition.transcribe import transcribe
    from linwave.scoring.files import score_files
    from linwave.studies.classification.estimator import PhoneClassifier
    from linwave.studies.exploration.study import explore
    from linwave.training.make_lm import make_lm
    from linwave.training.prior_files import train_prior
    from linwave.training.train import train
    from linwave.util.errors import InputError

__version__ = "0.1.0"

__all__ = [
    "AlignedToken",
    "AlignedUtterance",
    "Doubt",
    "Guess",
    "Hypothesis",
    "InputError",
    "Model",
    "PhoneClassifier",
    "ScoredSegment",
    "Segment",
    "Transcript",
    "align",
    "allow_commands",
    "compute_cmvn_stats",
    "compute_feats",
    "compute_loglikes",
    "copy_feats",
    "copy_recipe",
    "denoise",
    "enhance",
    "enhance_files",
    "explore",
    "export_mmf",
    "features",
    "front_ends",
    "load_model",
    "make_lm",
    "score_files",
    "train",
    "train_pdfs",
    "train_prior",
    "transcribe",
    "validate_data_dir",
    "write_aligned",
]

_MODULES = {
    "AlignedToken": "alignment.results",
    "AlignedUtterance": "alignment.results",
    "Doubt": "alignment.results",
    "Guess": "recognition.guesses",
    "Hypothesis": "recognition.lattices",
    "InputError": "util.errors",
    "Model": "model.model",
    "PhoneClassifier": "studies.classification.estimator",
    "ScoredSegment": "io.ctm",
    "Segment": "io.ctm",
    "Transcript": "recognition.search",
    "align": "alignment.align",
    "allow_commands": "io.kaldi.pipes",
    "compute_cmvn_stats": "interop.cmvn_tables",
    "compute_feats": "interop.compute_feats",
    "compute_loglikes": "interop.loglikes",
    "copy_feats": "interop.copying",
    "copy_recipe": "experiment.recipes",
    "denoise": "enhancement.bands",
    "enhance": "enhancement.enhancer",
    "enhance_files": "enhancement.files",
    "explore": "studies.exploration.study",
    "export_mmf": "interop.htk_export",
    "features": "interop.array_features",
    "front_ends": "interop.array_features",
    "load_model": "model.storage",
    "make_lm": "training.make_lm",
    "score_files": "scoring.files",
    "train": "training.train",
    "train_pdfs": "interop.pdf_training",
    "train_prior": "training.prior_files",
    "transcribe": "recognition.transcribe",
    "validate_data_dir": "data.validation",
    "write_aligned": "alignment.files",
}

# Locks, pipes and recipes need a POSIX system. Say so in one line, before some import fails for lack of it.
try:
    import_module("fcntl")
except ImportError:
    raise SystemExit("linwave: needs Linux or macOS: on Windows, install it under WSL") from None


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'linwave' has no attribute {name!r}")
    return getattr(import_module(f"linwave.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
