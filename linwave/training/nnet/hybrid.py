"""Train a stream whose emission model is a network, on the alignment of a GMM system."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from linwave.data.speech import SpeechSet
from linwave.emissions.diagonal import DiagonalMixture
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.lang.lang import Lang
from linwave.model.stream import Hmm, Hybrid
from linwave.systems.network import NetworkConfig
from linwave.training.nnet.batches import LabelledUtterance
from linwave.training.nnet.shapes import NetworkTrainer
from linwave.training.nnet.targets import state_targets
from linwave.training.stream_cache import CachedStream, Step
from linwave.training.training_set import multi_conditions
from linwave.util.errors import InputError

HELD_OUT_SHARE = 10  # one in ten

Copies = Mapping[str, Sequence[LabelledUtterance]]  # of each utterance: clean, and in any noise


def train_hybrid(step: Step, gmm: CachedStream, dev: SpeechSet | None) -> Hybrid:
    config, data, lang = step.config, step.data, step.lang
    network, hmm = NetworkConfig.parse(config.network).seeded(config.seed), gmm.hmm()
    targets = state_targets(gmm, lang, data, data.speech)
    copies: dict[str, list[LabelledUtterance]] = {id: [] for id in targets}
    for example in data.examples(config, step.noise)[0]:
        if (id := example.utterance.id) in targets:
            copies[id].append(LabelledUtterance(example.load, targets[id]))
    held_out = _label_dev(step, dev, state_targets(gmm, lang, data, dev)) if dev else None
    train, validation = divided(copies, held_out)

    phones = np.arange(len(hmm.stay)) // STATES_PER_PHONE
    trainer = NetworkTrainer(network, train, validation, phones, step.checkpoints.curve)
    if network.shape != "hierarchy":
        return Hybrid(trainer.flat(), hmm.stay)
    if isinstance(network.groups, int):
        groups = _cluster_phones(hmm, lang.pause, network.groups)
    else:
        groups = listed_groups(network.groups["phones"], network.groups["file"], lang)
    return Hybrid(trainer.hierarchy(groups, train[0].load().shape[1] // (config.deltas + 1)), hmm.stay)


def divided(train: Copies, dev: Copies | None) -> tuple[list[LabelledUtterance], list[LabelledUtterance]]:
    """Return what a network learns from, and what stops it: `dev`, or else the last tenth of `train`."""
    learnt, held_out = list(train.values()), list((dev or {}).values())
    if not held_out:
        cut = -len(learnt) // HELD_OUT_SHARE
        learnt, held_out = learnt[:cut] or learnt, learnt[cut:]
    return list(chain.from_iterable(learnt)), list(chain.from_iterable(held_out))


def listed_groups(groups: Mapping[str, Sequence[str]], file: str, lang: Lang) -> np.ndarray:
    """Return the group of each phone. Case counts only where it must, and an unlisted pause is a group."""
    exact = {phone: number for number, phones in enumerate(groups.values()) for phone in phones}
    loose = {phone.casefold(): number for phone, number in exact.items()}
    found = np.array([exact.get(phone, loose.get(phone.casefold(), len(groups))) for phone in lang.phones])
    if missing := [lang.phones[p] for p in np.flatnonzero(found == len(groups)) if p != lang.pause]:
        raise InputError(f"{file}: puts these phones of {lang.source} in no group: {' '.join(missing)}")
    return found


def _cluster_phones(hmm: Hmm, pause: int | None, count: int) -> np.ndarray:
    """Group the phones by Ward's method, on the means of their middle states. The pause is a group alone."""
    from scipy.cluster.hierarchy import cut_tree, linkage  # slow to import

    emission = hmm.emission
    assert isinstance(emission, DiagonalMixture)
    means = np.add.reduceat(emission.weights[:, None] * emission.means, emission.offsets[:-1])
    middles = means[STATES_PER_PHONE // 2 :: STATES_PER_PHONE]
    spoken = np.flatnonzero([phone != pause for phone in range(len(middles))])
    groups = np.where(np.isin(np.arange(len(middles)), spoken), 0, count)
    if len(spoken) > 1:
        wanted = min(count - (pause is not None), len(spoken))
        groups[spoken] = cut_tree(linkage(middles[spoken], "ward"), wanted).ravel()
    return groups


def _label_dev(step: Step, dev: SpeechSet, targets: Mapping[str, np.ndarray]) -> Copies:
    """Return dev in the noise that the stream trains on."""
    speech = dev.in_condition(step.noise)
    if conditions := multi_conditions(step.config):
        speech = replace(dev, to_mix=conditions, seed=1)
    read, labelled = step.data.features(step.config, speech), (u for u in dev.utterances if u.id in targets)
    return {u.id: [LabelledUtterance(partial(read, u), targets[u.id])] for u in labelled}
