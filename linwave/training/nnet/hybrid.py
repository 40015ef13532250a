"""Train a stream whose emission model is a network, on the alignment of a GMM system."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from linwave.data.conditions import Condition
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.emissions.diagonal import DiagonalMixture
from linwave.feats.pipeline import Pipeline
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.lang.lang import Lang
from linwave.model.stream import Hybrid
from linwave.systems.config import StreamConfig
from linwave.systems.network import NetworkConfig
from linwave.training.nnet.batches import LabelledUtterance
from linwave.training.nnet.shapes import NetworkTrainer
from linwave.training.nnet.targets import Teacher
from linwave.training.training_set import TrainingSet, multi_conditions
from linwave.util.errors import InputError

# The stream of the system mfcc, so that a table which has both trains it once.
TEACHER = StreamConfig("mfcc", cmvn="sentence", deltas=2, variance_floor=0.3)
HELD_OUT_SHARE = 10  # one in ten

Copies = Mapping[str, Sequence[LabelledUtterance]]  # of each utterance: clean, and in any noise


def train_hybrid(
    config: StreamConfig, heard: Condition, material: TrainingSet, dev: SpeechSet | None, teacher: Teacher
) -> Hybrid:
    network, labels = NetworkConfig.parse(config.network), teacher.labels(material.train)
    copies: dict[str, list[LabelledUtterance]] = {id: [] for id in labels}
    for example in material.trainer(config, heard).speech.examples:
        if (id := example.utterance.id) in labels:
            copies[id].append(LabelledUtterance(example.load, labels[id]))
    held_out = _heard(config, heard, material, dev, teacher.labels(dev)) if dev else None
    taught, judged = divided(copies, held_out)

    trainer = NetworkTrainer(network, taught, judged, np.arange(len(teacher.hmm.stay)) // STATES_PER_PHONE)
    if network.shape != "hierarchy":
        return Hybrid(trainer.flat(), teacher.hmm.stay)
    groups = (
        _clustered(teacher, network.groups)
        if isinstance(network.groups, int)
        else listed_groups(network.groups["phones"], network.groups["file"], teacher.lang)
    )
    statics = taught[0].load().shape[1] // (config.deltas + 1)
    return Hybrid(trainer.hierarchy(groups, statics), teacher.hmm.stay)


def dev_beside(train: SpeechSet) -> SpeechSet | None:
    """A recipe's development set lies beside its training set."""
    path = train.data.path.absolute().with_name("dev")
    return SpeechSet.read(path) if (path / "text").is_file() and not path.samefile(train.data.path) else None


def divided(train: Copies, dev: Copies | None) -> tuple[list[LabelledUtterance], list[LabelledUtterance]]:
    """Return what a network learns from, and what stops it: `dev`, or else the last tenth of `train`."""
    taught, judged = list(train.values()), list((dev or {}).values())
    if not judged:
        cut = -len(taught) // HELD_OUT_SHARE
        taught, judged = taught[:cut] or taught, taught[cut:]
    return list(chain.from_iterable(taught)), list(chain.from_iterable(judged))


def listed_groups(groups: Mapping[str, Sequence[str]], file: str, lang: Lang) -> np.ndarray:
    """Return the group of each phone. Case counts only where it must, and an unlisted pause is a group."""
    exact = {phone: number for number, phones in enumerate(groups.values()) for phone in phones}
    loose = {phone.casefold(): number for phone, number in exact.items()}
    found = np.array([exact.get(phone, loose.get(phone.casefold(), len(groups))) for phone in lang.phones])
    if missing := [lang.phones[p] for p in np.flatnonzero(found == len(groups)) if p != lang.pause]:
        raise InputError(f"{file}: puts these phones of {lang.source} in no group: {' '.join(missing)}")
    return found


def _clustered(teacher: Teacher, count: int) -> np.ndarray:
    """Group the phones by Ward's method, on the means of their middle states. The pause is a group alone."""
    emission, pause = teacher.hmm.emission, teacher.lang.pause
    assert isinstance(emission, DiagonalMixture)
    means = np.add.reduceat(emission.weights[:, None] * emission.means, emission.offsets[:-1])
    middles = means[STATES_PER_PHONE // 2 :: STATES_PER_PHONE]
    spoken = np.flatnonzero([phone != pause for phone in range(len(middles))])
    groups = np.where(np.isin(np.arange(len(middles)), spoken), 0, count)
    if len(spoken) > 1:
        wanted = min(count - (pause is not None), len(spoken))
        groups[spoken] = cut_tree(linkage(middles[spoken], "ward"), wanted).ravel()
    return groups


def _heard(
    config: StreamConfig,
    heard: Condition,
    material: TrainingSet,
    dev: SpeechSet,
    labels: Mapping[str, np.ndarray],
) -> Copies:
    """Return dev as the stream hears its training speech."""
    multi = config.training_noise == "multi"
    speech = replace(dev, to_mix=multi_conditions(config), seed=1) if multi else dev.heard_in(heard)
    raw = material.store.features(config, material.front_end(config), material.train.rate, speech)
    pipeline = Pipeline.measured(config, speech.utterances, raw)

    def features(utterance: Utterance) -> np.ndarray:
        return pipeline(raw(utterance), utterance.speaker)

    return {
        u.id: [LabelledUtterance(partial(features, u), labels[u.id])]
        for u in speech.utterances
        if u.id in labels
    }
