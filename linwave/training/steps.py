"""The steps that schedule.py runs. Each trains one stream's HMM, from what earlier steps left."""

import numpy as np

from linwave.data.conditions import QUIET
from linwave.hmm.alignment import Alignment
from linwave.hmm.state_path import unpack_paths
from linwave.hmm.tying import Tying
from linwave.io.documents import read_arrays
from linwave.jobs.checkpoints import Checkpoints
from linwave.lang.lang import Lang
from linwave.model.stream import Hmm
from linwave.training.gmm.aligned_set import AlignedSet, word_alignments
from linwave.training.gmm.baum_welch import Accumulator, TrainingExample
from linwave.training.gmm.monophones import MonophoneTrainer
from linwave.training.gmm.timed_phones import PhoneTimes
from linwave.training.gmm.triphones import TriphoneTrainer
from linwave.training.stream_cache import AlignedHmm, CachedStream, Step, StreamTask
from linwave.training.training_set import TrainingSet


def flat(step: Step) -> Hmm:
    return monophone_trainer(step).flat()


def split(step: Step, half: CachedStream | None = None) -> Hmm:
    return monophone_trainer(step).from_flat(half.hmm() if half else flat(step), *step.config.components)


def align(
    data: TrainingSet, lang: Lang, aligner: StreamTask, checkpoints: Checkpoints
) -> dict[str, Alignment]:
    examples = data.examples(aligner.config, QUIET)[0]
    return word_alignments(Accumulator(examples, lang, data.store.jobs, checkpoints), aligner.train().hmm())


def on_sectors(step: Step, times: PhoneTimes, half: CachedStream | None = None) -> Hmm:
    hmm = half.hmm() if half else flat(step)
    return monophone_trainer(step).on_sectors(hmm, step.config.components[0], times.alignments)


def baum_welch(step: Step, gmms: CachedStream, times: PhoneTimes) -> Hmm:
    return monophone_trainer(step).reestimated(gmms.hmm(), step.config.iterations, times.alignments)


def average(_: Step, *sizes: CachedStream) -> Hmm:
    hmms = [size.hmm() for size in sizes]
    emission = type(hmms[0].emission).average([hmm.emission for hmm in hmms])
    return Hmm(emission, np.mean([hmm.stay for hmm in hmms], axis=0))


def triphones(step: Step, gmms: CachedStream, times: PhoneTimes) -> AlignedHmm:
    speech = _unaligned(step, None).near(gmms.hmm(), times.alignments)
    hmm, speech = TriphoneTrainer(step.config, step.lang, step.directory).train(speech)
    return AlignedHmm(hmm, speech.paths)


def on_states_of(step: Step, first: CachedStream) -> Hmm:
    """Train a later stream of triphones, on the states and the alignment of the first."""
    hmm, paths = first.hmm(), unpack_paths(**read_arrays(first.file.with_name("alignment.npz")))
    speech = _unaligned(step, hmm.tying).along(paths)
    emission = TriphoneTrainer(step.config, None, step.directory).grown(speech, *step.config.components)
    return Hmm(emission, hmm.stay, hmm.tying)


def monophone_trainer(step: Step) -> MonophoneTrainer:
    examples, totals = step.data.examples(step.config, step.noise)
    speech = Accumulator(examples, step.lang, step.data.store.jobs, step.checkpoints)
    return MonophoneTrainer(step.config, speech, totals)


def _unaligned(step: Step, tying: Tying | None) -> AlignedSet:
    examples = step.data.examples(step.config, step.noise)[0]
    return AlignedSet(examples, {}, tying, TrainingExample.load, step.data.store.jobs, step.checkpoints)
