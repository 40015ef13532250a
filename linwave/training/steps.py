"""The steps that schedule.py runs. Each trains one stream's HMM, from what earlier steps left."""

import numpy as np

from linwave.data.conditions import QUIET
from linwave.hmm.alignment import Alignment
from linwave.hmm.state_path import packed_paths, unpacked_paths
from linwave.io.documents import read_arrays, write_arrays
from linwave.lang.lang import Lang
from linwave.model.stream import Hmm
from linwave.training.gmm.aligned_set import AlignedSet, word_alignments
from linwave.training.gmm.baum_welch import Accumulator, TrainingExample
from linwave.training.gmm.monophones import MonophoneTrainer
from linwave.training.gmm.timed_phones import PhoneTimes
from linwave.training.gmm.triphones import TriphoneTrainer
from linwave.training.stream_cache import CachedStream, Step
from linwave.training.training_set import TrainingSet


def flat(step: Step) -> Hmm:
    return monophone_trainer(step).flat()


def split(step: Step, half: CachedStream | None = None) -> Hmm:
    return monophone_trainer(step).from_flat(half.hmm() if half else flat(step), *step.config.components)


def align(data: TrainingSet, lang: Lang, aligner: CachedStream) -> dict[str, Alignment]:
    return word_alignments(
        Accumulator(data.examples(aligner.config, QUIET)[0], lang, data.store.jobs), aligner.hmm()
    )


def on_sectors(step: Step, times: PhoneTimes, half: CachedStream | None = None) -> Hmm:
    hmm = half.hmm() if half else flat(step)
    return monophone_trainer(step).on_sectors(hmm, step.config.components[0], times.alignments)


def baum_welch(step: Step, gmms: CachedStream, times: PhoneTimes) -> Hmm:
    return monophone_trainer(step).reestimated(gmms.hmm(), step.config.iterations, times.alignments)


def average(_: Step, *sizes: CachedStream) -> Hmm:
    hmms = [size.hmm() for size in sizes]
    emission = type(hmms[0].emission).average([hmm.emission for hmm in hmms])
    return Hmm(emission, np.mean([hmm.stay for hmm in hmms], axis=0))


def triphones(step: Step, gmms: CachedStream, times: PhoneTimes) -> Hmm:
    speech = AlignedSet(_examples(step), {}, None, TrainingExample.load, step.data.store.jobs)
    hmm, speech = TriphoneTrainer(step.config, step.lang, step.directory).train(
        speech.near(gmms.hmm(), times.alignments)
    )
    write_arrays(step.directory / "alignment.npz", packed_paths(speech.paths))
    return hmm


def on_states_of(step: Step, first: CachedStream) -> Hmm:
    """Train a later stream of triphones, on the states and the alignment of the first."""
    hmm, paths = first.hmm(), unpacked_paths(**read_arrays(first.file.with_name("alignment.npz")))
    speech = AlignedSet(_examples(step), {}, hmm.tying, TrainingExample.load, step.data.store.jobs).along(
        paths
    )
    return Hmm(
        TriphoneTrainer(step.config, None, step.directory).grown(speech, *step.config.components),
        hmm.stay,
        hmm.tying,
    )


def monophone_trainer(step: Step) -> MonophoneTrainer:
    examples, totals = step.data.examples(step.config, step.noise)
    return MonophoneTrainer(step.config, Accumulator(examples, step.lang, step.data.store.jobs), totals)


def _examples(step: Step) -> list[TrainingExample]:
    return step.data.examples(step.config, step.noise)[0]
