"""Train each stream once, under `<exp>/shared/`, whichever systems it belongs to.

A stream's directory is named by a fingerprint of all that it is made from. A mixture of 2c
components grows from the one of c, so systems that differ only in size share their past too.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet
from linwave.decoder.weights import Curve, Sigmoid
from linwave.feats.store import FeatureStore
from linwave.hmm.alignment import Alignment, read_alignments, write_alignments
from linwave.hmm.tying import Tying
from linwave.io.documents import read_arrays, write_arrays
from linwave.lang.lang import Lang
from linwave.model.model import Model, load_model, save_model
from linwave.model.stream import Hmm, Hybrid, load_stream, save_stream
from linwave.systems.config import StreamConfig, System
from linwave.training.gmm.aligned_set import AlignedSet, StatePath, packed_paths, unpacked_paths
from linwave.training.gmm.baum_welch import Example
from linwave.training.gmm.monophones import MonophoneTrainer
from linwave.training.gmm.triphones import TriphoneTrainer
from linwave.training.nnet.hybrid import TEACHER, dev_beside, train_hybrid
from linwave.training.nnet.tandem import RescorerTrainer
from linwave.training.nnet.targets import Teacher
from linwave.training.training_set import TrainingSet, multi_conditions
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

ALIGNER = StreamConfig("mfcc", cmvn="sentence", deltas=2, components=(4,), start="split", iterations=3)


@dataclass(frozen=True)
class Shelved:
    """A trained stream, on disk."""

    config: StreamConfig
    key: str
    file: Path

    def hmm(self) -> Hmm:
        hmm = load_stream(self.config, self.file).hmm
        assert isinstance(hmm, Hmm)
        return hmm


@dataclass(frozen=True, eq=False)
class Workshop:
    train: SpeechSet
    lang: Lang
    shared: Path
    store: FeatureStore
    dev: SpeechSet | None = None  # stops the training of networks; by default, the set dev beside `train`

    def model(
        self, system: System, directory: Path, condition: Condition = QUIET, *, initial: bool = False
    ) -> bool:
        """Train a system, or only its `initial` GMMs, into `directory`. Return whether anything changed."""
        lead, *others = (member.config for member in system.members)
        streams = [self.stream(lead, condition, initial)]
        streams += [self.stream(config, condition, initial, streams[0]) for config in others]
        if initial:
            members = (replace(m, config=_monophones(m.config)) for m in system.members)
            system = replace(system, members=tuple(members), network={})
        keys, files = tuple(stream.key for stream in streams), [stream.file for stream in streams]
        lang = replace(self.lang, ngrams=None) if system.grammar == "loop" else self.lang
        curve = Curve(sigmoid=Sigmoid() if system.members[-1].part else None)
        model = Model(directory, system, self.train.rate, keys, lang, curve)
        if system.network:
            key, file = RescorerTrainer(model, files, self.store, self.shared).shelved(self.train, self._dev)
            model, files = replace(model, network_key=key), [*files, file]
        if (directory / "model.json").exists():
            present = load_model(directory)
            made_from = present.system, present.keys, present.network_key, present.lang.key
            if made_from == (system, keys, model.network_key, lang.key):
                return False
        save_model(model, files)
        return True

    def stream(
        self, config: StreamConfig, condition: Condition, initial: bool, lead: Shelved | None = None
    ) -> Shelved:
        """Return a stream as it is for a test in `condition`, which matters only to some configs.

        Triphones take their states and their alignment from the system's first stream, the `lead`.
        """
        heard = condition if config.training_noise == "matched" else QUIET
        if heard.quiet and config.training_noise == "matched":
            config = replace(config, training_noise="none")
        if config.emission == "network" and not initial:
            return self._hybrid(config, heard)
        if config.units == "triphones" and not initial:
            return self._following(config, heard, lead) if lead else self._leading(config, heard)
        config = _monophones(config)
        sizes = [self._sized(replace(config, components=(c,)), heard, initial) for c in config.components]
        if len(sizes) == 1 and (condition.quiet or config.cmvn != "training"):
            return sizes[0]

        def average(_: Path) -> Hmm:
            hmms = [size.hmm() for size in sizes]
            emission = type(hmms[0].emission).average([hmm.emission for hmm in hmms])
            return Hmm(emission, np.mean([hmm.stay for hmm in hmms], axis=0))

        normalised = condition if config.cmvn == "training" else QUIET
        return self._shelved(config, normalised, "average", [size.key for size in sizes], average)

    def _hybrid(self, config: StreamConfig, heard: Condition) -> Shelved:
        gmm, dev = self.stream(TEACHER, QUIET, False), self._dev

        def make(_: Path) -> Hybrid:
            stream = load_stream(TEACHER, gmm.file)
            teacher = Teacher(stream, gmm.key, self.lang, self.train.rate, self.store, self.shared)
            return train_hybrid(config, heard, self.material, dev, teacher)

        return self._shelved(config, heard, "network", [gmm.key, dev and (dev.key, dev.text_key)], make)

    def _leading(self, config: StreamConfig, heard: Condition) -> Shelved:
        def make(directory: Path) -> Hmm:
            first = self._sized(_monophones(config), heard, initial=True).hmm()
            unaligned = self._aligned(config, heard, {}, None)
            speech = unaligned.realigned(first.emission, first.stay, self.alignments)
            hmm, speech = TriphoneTrainer(config, self.lang).train(speech)
            write_arrays(directory / "alignment.npz", packed_paths(speech.paths))
            return hmm

        return self._shelved(config, heard, "triphones", self._labels_key, make)

    def _following(self, config: StreamConfig, heard: Condition, lead: Shelved) -> Shelved:
        def make(_: Path) -> Hmm:
            led, paths = lead.hmm(), unpacked_paths(**read_arrays(lead.file.with_name("alignment.npz")))
            speech = self._aligned(config, heard, paths, led.tying)
            emission = TriphoneTrainer(config, self.lang).grown(speech, *config.components)
            return Hmm(emission, led.stay, led.tying)

        return self._shelved(config, heard, "triphones", lead.key, make)

    def _aligned(
        self, config: StreamConfig, heard: Condition, paths: Mapping[str, StatePath], tying: Tying | None
    ) -> AlignedSet:
        examples = self.material.trainer(_monophones(config), heard).speech.examples
        examples = [example for example in examples if example.utterance.id in (paths or self.alignments)]
        return AlignedSet(examples, paths, tying, Example.load, self.store.jobs)

    def _sized(self, config: StreamConfig, heard: Condition, initial: bool) -> Shelved:
        """Return the stream with one number of components, from the one with half as many."""
        (components,) = config.components
        halved = replace(config, components=((components + 1) // 2,))

        def trainer() -> MonophoneTrainer:
            return self.material.trainer(config, heard)

        def smaller() -> Hmm:
            return self._sized(halved, heard, initial).hmm() if components > 1 else trainer().flat()

        def make(_: Path) -> Hmm:
            if config.start != "sectors":
                return trainer().flat() if initial else trainer().from_flat(smaller(), components)
            if initial:
                return trainer().on_sectors(smaller(), components, self.alignments)
            return trainer().reestimated(
                self._sized(config, heard, True).hmm(), config.iterations, self.alignments
            )

        labels = self._labels_key if config.start == "sectors" else None
        recipe = replace(config, iterations=0) if initial else config
        return self._shelved(recipe, heard, "gmm" if initial else "hmm", labels, make)

    def _shelved(
        self,
        config: StreamConfig,
        heard: Condition,
        kind: str,
        sources: object,
        make: Callable[[Path], Hmm | Hybrid],
    ) -> Shelved:
        multi = config.training_noise == "multi"
        noises = [condition.identity for condition in multi_conditions(config)] if multi else heard.identity
        key = fingerprint(self._key, config.changes(), noises, kind, sources)

        def write(directory: Path) -> None:
            hmm = make(directory)
            size = f"{hmm.emission.num_states} states, " + (
                f"{len(hmm.emission.weights)} Gaussians"
                if isinstance(hmm, Hmm)
                else f"{hmm.emission.num_weights} weights"
            )
            log.info("Trained the %s of %s%s: %s", kind, config.label, heard.suffix, size)
            save_stream(self.material.stream(config, heard, hmm), directory / "stream.npz")

        directory = self.shared / "streams" / f"{config.label}-{kind}-{key}"
        return Shelved(config, key, cached(directory, key, write) / "stream.npz")

    @cached_property
    def material(self) -> TrainingSet:
        return TrainingSet(self.train, self.lang, self.shared / "priors", self.store)

    @cached_property
    def alignments(self) -> dict[str, Alignment]:
        """The corpus's timed labels, or else the alignment of a flat-started MFCC system."""

        def make(directory: Path) -> None:
            hmm = self._sized(ALIGNER, QUIET, False).hmm()
            found = self.material.trainer(ALIGNER, QUIET).speech.alignments(hmm.emission, hmm.stay)
            write_alignments(directory / "phones.ctm", found, self.lang.phones)

        path = labels = self.train.data.path / "phones.ctm"
        if not path.exists():
            path = cached(self.shared / "alignment", self._labels_key, make) / "phones.ctm"
        alignments = read_alignments(path, self.lang)
        unlabelled = [u.id for u in self.train.utterances if u.id not in alignments]
        if len(unlabelled) == len(self.train.utterances):
            raise InputError(f"{path}: labels none of the training utterances: correct its ids, or remove it")
        if unlabelled:
            cause = f"{path} does not label" if path == labels else "are too short for their transcripts"
            log.warning(
                'Training leaves out %d utterances that %s, such as "%s"',
                *(len(unlabelled), cause, unlabelled[0]),
            )
        return alignments

    @cached_property
    def _dev(self) -> SpeechSet | None:
        return self.dev or dev_beside(self.train)

    @cached_property
    def _key(self) -> str:
        self.lang.check_covers(self.train.data)
        return fingerprint(self.train.key, self.train.text_key, self.lang.acoustic_key)

    @cached_property
    def _labels_key(self) -> str:
        labels = self.train.data.path / "phones.ctm"
        return fingerprint(self._key, labels.read_bytes() if labels.exists() else ALIGNER.changes())


def _monophones(config: StreamConfig) -> StreamConfig:
    """Triphones start from small monophone GMMs, and networks from their teacher's."""
    if config.emission == "network":
        return TEACHER
    if config.units == "monophones":
        return config
    return replace(
        config, units="monophones", transform="none", start="sectors", components=(2,), gains=(0.0,)
    )
