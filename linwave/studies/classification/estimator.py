"""The classifier of fixed-length segments, for scikit-learn."""

import copy
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, check_scalar, validate_data

from linwave.augment.mixing import mean_power
from linwave.studies.classification.bases import BASES, cut_blocks
from linwave.studies.classification.densities import ClassDensities, Density

SAMPLE_ROWS = 2000
BLOCK_ROWS = 2048


class PhoneClassifier(ClassifierMixin, BaseEstimator):
    """A Gaussian mixture for each class of waveform segments, which adapts to additive noise exactly.

    X is (segments, samples). Each class gets mixtures of 1, 2, 4, ... components, and their average.

    basis: "dct", "wavelet", "pca", "class-pca" or "samples".
    block: the basis's length in samples; 160 is 10 ms at 16 kHz. None takes the whole row. Samples that
        do not fill a block are trimmed from both ends.
    components, examples_per_component: the most components, and the fewest examples for each.
    variance_floor: the minimum variance, as a share of the class's own.
    scales: more than 1 makes Gaussian scale mixtures.
    rank: more than 0 makes mixtures of probabilistic PCA, and "full" mixtures with full covariances.
    zero_mean: True suits waveforms. For cepstra, use zero_mean=False, basis="samples" and block=None.
    normalise: scale each row to unit power, so that its level does not matter.
    priors: use the classes' shares of the training set, and not equal ones.
    random_state: the seed of the splits.
    """

    def __init__(
        self,
        *,
        basis: str = "dct",
        block: int | None = 160,
        components: int = 128,
        examples_per_component: int = 10,
        variance_floor: float = 0.01,
        scales: int = 1,
        rank: int | Literal["full"] = 0,
        zero_mean: bool = True,
        normalise: bool = False,
        priors: bool = True,
        random_state: int = 0,
    ) -> None:
        self.basis = basis
        self.block = block
        self.components = components
        self.examples_per_component = examples_per_component
        self.variance_floor = variance_floor
        self.scales = scales
        self.rank = rank
        self.zero_mean = zero_mean
        self.normalise = normalise
        self.priors = priors
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train on clean segments and their labels."""
        density = self._make_density()
        rows, labels = validate_data(self, X, y, dtype=np.float32)
        check_classification_targets(labels)
        self.classes_, numbers, self.class_count_ = np.unique(labels, return_inverse=True, return_counts=True)
        shares = self.class_count_ if self.priors else np.ones(len(self.classes_))
        self.class_log_prior_ = np.log(shares / shares.sum())
        # The densities see rows of unit power: each one, or all of them on average.
        self._block = min(self.block or rows.shape[1], rows.shape[1])
        self._clean_power = self._power = mean_power(rows) or 1.0
        examples = self._make_examples(rows)
        classes = ((examples[numbers == k], int(count)) for k, count in enumerate(self.class_count_))
        sample = examples[:: len(examples) // SAMPLE_ROWS + 1]
        self._clean = self._densities = ClassDensities.fitted(density, classes, sample, self.random_state)
        return self

    def adapted(self, noise: ArrayLike) -> Self:
        """Return the classifier for segments with this noise added. This one stays as it is.

        `noise` is the noise alone, (samples,) or (segments, samples), at its level beside the training
        segments. A second or more gives a good spectrum. It takes the place of any earlier noise.
        """
        check_is_fitted(self)
        samples = check_array(np.atleast_2d(noise), dtype=np.float32, input_name="noise")
        if samples.shape[1] < self._block:
            raise ValueError(f"the noise has {samples.shape[1]} samples, and needs {self._block} or more")
        blocks = cut_blocks(samples, self._block).reshape(-1, self._block)
        adapted = copy.copy(self)
        adapted._densities = self._clean.adapted(blocks / np.float32(self._clean_power**0.5))
        adapted._power = self._clean_power + mean_power(blocks)
        return adapted

    def log_likelihoods(self, X: ArrayLike) -> np.ndarray:
        """Return (segments, classes), less a term that all classes share. Those of several windows add."""
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float32, reset=False)
        batches = np.array_split(rows, len(rows) // BLOCK_ROWS + 1)
        scores = [self._densities.loglikes(self._make_examples(batch)).average() for batch in batches]
        return np.concatenate(scores, dtype=np.float64)

    def predict_log_proba(self, X: ArrayLike) -> np.ndarray:
        """Return the log posteriors, (segments, classes), in the order of `classes_`."""
        return log_softmax(self.log_likelihoods(X) + self.class_log_prior_, axis=1)

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: ArrayLike) -> np.ndarray:
        best = np.argmax(self.predict_log_proba(X), axis=1)
        return self.classes_[best]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = self.zero_mean  # on data whose classes differ in their means
        return tags

    def _make_examples(self, rows: np.ndarray) -> np.ndarray:
        power = self._power
        if self.normalise:
            power = np.square(rows, dtype=np.float64).mean(axis=1, keepdims=True)
        scale = np.sqrt(np.where(power > 0, power, 1.0)).astype(np.float32)
        return cut_blocks(rows / scale, self._block)

    def _make_density(self) -> Density:
        if self.basis not in BASES:
            raise ValueError(f"basis is {self.basis!r}: choose from {', '.join(BASES)}")
        minima = {"components": 1, "examples_per_component": 1, "scales": 1, "random_state": 0}
        if self.block is not None:
            minima["block"] = 1
        if self.rank != "full":
            minima["rank"] = 0
        for name, value in minima.items():
            check_scalar(getattr(self, name), name, Integral, min_val=value)
        check_scalar(self.variance_floor, "variance_floor", Real, min_val=0)
        if self.scales > 1 and (self.rank or not self.zero_mean):
            raise ValueError("scales need zero_mean=True and rank=0")
        return Density(**{field.name: getattr(self, field.name) for field in fields(Density)})
