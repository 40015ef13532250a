"""The disk and the CPU time of a classification recipe. The time is rough."""

from linwave.experiment.cost import MULTIPLY_SECONDS, VALUE_BYTES, Cost, num_frames, sample_frames
from linwave.studies.classification.config import SECTORS, Settings
from linwave.studies.classification.experiment import ClassificationExperiment
from linwave.studies.classification.features import DELTAS

TRAINING_PRODUCTS = 60  # of a token with its class's mixtures, over all iterations
FEATURE_SECONDS = 5e-5  # for a frame


def estimate(experiment: ClassificationExperiment) -> Cost:
    dataset, conditions, total = experiment.dataset, len(experiment.conditions), Cost()
    features: dict[object, Cost] = {}
    train, others = num_frames(dataset.train.speech), sum(num_frames(s.speech) for s in dataset.sets.values())
    tokens = conditions * sum(len(each.labels) for each in dataset.sets.values())
    for settings in (system.settings for system in experiment.systems if not system.parts):
        matched, frontend = settings.training_noise == "matched", settings.front_end()
        dims = sample_frames(frontend, dataset.train.speech.rate).all_columns().shape[1]
        frames = train * (conditions if matched else 2) + others * conditions  # 2: with any shifted copies
        stored = frames * dims * (1 if settings.linear else 1 + DELTAS) * VALUE_BYTES
        features[frontend] = max(features.get(frontend, Cost()), Cost(stored, frames * FEATURE_SECONDS))

        # A class has mixtures of every size up to its largest, which together are twice that.
        sizes = {
            n: 2 * min(settings.components, n / settings.examples_per_component + 1)
            for n in dataset.counts.values()
        }
        terms = dims * (settings.deltas + 1) * (1 if settings.linear else 2)
        terms *= len(SECTORS) * sum(settings.frames)
        gaussians = sum(sizes[n] for n in dataset.counts.values())
        training = TRAINING_PRODUCTS * sum(n * sizes[n] for n in dataset.counts.values())
        products = terms * (training * (conditions if matched else 1) + gaussians * tokens)
        rows = 1 + _mean_rank(settings, dims * (settings.deltas + 1), list(dataset.counts.values()))
        total += Cost(0 if matched else gaussians * terms * VALUE_BYTES * rows, products * MULTIPLY_SECONDS)
    return sum(features.values(), total)


def _mean_rank(settings: Settings, dims: int, counts: list[int]) -> float:
    """Return about how many rows of loadings a Gaussian has, in the longest stream."""
    longest = dims * sum(frames for _, frames in settings.windows(settings.streams()[-1]))
    rank = longest if settings.rank == "full" else min(settings.rank, longest)
    return sum(min(rank, count) for count in counts) / len(counts)
