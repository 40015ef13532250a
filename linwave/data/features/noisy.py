"""Features in noise. None can be added to features, so the user computes those of the noisy audio."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from linwave.data.conditions import Condition
from linwave.data.features.sets import sample_features
from linwave.data.features.utterance import FeatureUtterance
from linwave.data.speech import SpeechSet
from linwave.util.errors import InputError

# A share of the features' deviation. Compression changes them by less, and noise by far more.
COPY_TOLERANCE = 0.02


def read_noisy_features(clean: SpeechSet, condition: Condition, path: Path) -> SpeechSet:
    """Read the features that the user has computed of a set in a condition, and refuse the clean ones."""
    if not (path / "feats.scp").exists():
        raise InputError(
            f"{path}: has no feats.scp, and noise cannot be added to the features of {clean.name}: "
            "compute those of the noisy audio into that directory, or leave the condition out (--snrs quiet)"
        )
    noisy = SpeechSet.read(path, features=True)
    # A copy of a directory may have been given other ids, but it keeps their order.
    originals = dict(zip((u.id for u in noisy.utterances), clean.utterances, strict=False))
    originals |= {utterance.id: utterance for utterance in clean.utterances}
    for utterance, matrix, _ in sample_features(noisy.utterances):
        original = originals.get(utterance.id)
        if isinstance(original, FeatureUtterance) and _is_copy(matrix, original.read_stored()[0]):
            raise utterance.error(
                f"has the clean features of {clean.name}: compute them from the noisy audio"
            )
    return replace(noisy, stem=clean.stem, condition=condition)


def _is_copy(matrix: np.ndarray, original: np.ndarray) -> bool:
    if matrix.shape != original.shape:
        return False
    return bool(np.abs(matrix - original).mean() < COPY_TOLERANCE * original.std(axis=0).mean())
