"""The training schedule, from top to bottom. Each step is kept on disk, so a rerun skips what is done.

1. Phone times: the corpus's own, or the alignment of a small flat-started MFCC system.
2. Initial GMMs, from the sectors of those phones.
3. One of: monophone HMMs; tied triphones; or a network, on the alignment of a monophone system.
4. A tandem network over the finished streams, if the system has one.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from linwave.cache.directories import cached
from linwave.cache.keys import fingerprint
from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet
from linwave.decoder.weights import Curve, Sigmoid
from linwave.hmm.alignment import Alignment
from linwave.hmm.state_path import packed_paths, unpacked_paths
from linwave.io.documents import read_arrays, write_arrays
from linwave.lang.lang import Lang
from linwave.model.acoustic import AcousticModel
from linwave.model.model import Model
from linwave.model.stream import Hmm
from linwave.systems.config import StreamConfig, System
from linwave.training.gmm.aligned_set import AlignedSet
from linwave.training.gmm.baum_welch import Accumulator, Example
from linwave.training.gmm.monophones import MonophoneTrainer
from linwave.training.gmm.timed_phones import read_alignments, write_alignments
from linwave.training.gmm.triphones import TriphoneTrainer
from linwave.training.nnet.hybrid import TEACHER, train_hybrid
from linwave.training.nnet.tandem import with_tandem
from linwave.training.stream_cache import CachedStream, StreamCache
from linwave.training.training_set import TrainingSet

ALIGNER = StreamConfig("mfcc", cmvn="sentence", deltas=2, components=(4,), start="split", iterations=3)


@dataclass(frozen=True, eq=False)
class Trainer:
    data: TrainingSet
    lang: Lang
    dev: SpeechSet | None = None  # stops the training of networks; by default, the set dev beside the data

    def model(
        self, system: System, directory: Path, condition: Condition = QUIET, *, initial: bool = False
    ) -> Model:
        """Train a system, or only its `initial` GMMs. The model is not yet saved in `directory`."""
        first, *others = (member.config for member in system.members)
        streams = [self.stream(first, condition, initial)]
        streams += [self.stream(config, condition, initial, streams[0]) for config in others]

        if initial:
            members = (replace(m, config=_monophones(m.config)) for m in system.members)
            system = replace(system, members=tuple(members), network={})
        acoustic = AcousticModel(
            replace(system, network={}), self.data.speech.rate, tuple(s.file for s in streams)
        )
        lang = replace(self.lang, ngrams=None) if system.grammar == "loop" else self.lang
        curve = Curve(sigmoid=Sigmoid() if system.members[-1].part else None)
        model = Model(directory, acoustic, lang, curve, tuple(stream.key for stream in streams))
        return with_tandem(model, system, self.data, self._dev) if system.network else model

    def stream(
        self, config: StreamConfig, condition: Condition, initial: bool, first: CachedStream | None = None
    ) -> CachedStream:
        """Train a stream for a test in `condition`, which matters only to some configs.

        Triphones take their states and their alignment from the system's `first` stream.
        """
        noise = condition if config.training_noise == "matched" else QUIET
        if noise.quiet and config.training_noise == "matched":
            config = replace(config, training_noise="none")

        if config.emission == "network" and not initial:
            gmm, dev = self.stream(TEACHER, QUIET, False), self._dev
            train = partial(train_hybrid, config, noise, self.data, self.lang, gmm, dev)
            return self._cache.step(
                "network", config, noise, [gmm.key, dev and (dev.key, dev.text_key)], lambda _: train()
            )

        if config.units == "triphones" and not initial:
            if first:
                return self._cache.step(
                    "triphones", config, noise, first.key, partial(self._on_states, config, noise, first)
                )
            gmms = self._initial_gmms(_monophones(config), noise)
            return self._cache.step(
                "triphones", config, noise, self._times_key, partial(self._triphones, config, noise, gmms)
            )

        config, train_size = _monophones(config), self._initial_gmms if initial else self._monophone_hmms
        sizes = [train_size(replace(config, components=(size,)), noise) for size in config.components]
        normalised_in = condition if config.cmvn == "training" else QUIET
        if len(sizes) == 1 and normalised_in.quiet:
            return sizes[0]
        return self._cache.step(
            "average", config, normalised_in, [s.key for s in sizes], lambda _: _average(sizes)
        )

    @cached_property
    def phone_times(self) -> dict[str, Alignment]:
        """Step 1."""
        if not (path := self.data.speech.data.path / "phones.ctm").exists():
            aligner = self._monophone_hmms(ALIGNER, QUIET)

            def align(directory: Path) -> None:
                hmm = aligner.hmm()
                found = self.monophone_trainer(ALIGNER, QUIET).speech.alignments(hmm.emission, hmm.stay)
                write_alignments(directory / "phones.ctm", found, self.lang.phones)

            path = cached(self.data.shared / "alignment", self._times_key, align) / "phones.ctm"
        return read_alignments(path, self.lang, self.data.speech.data)

    def _initial_gmms(self, config: StreamConfig, noise: Condition) -> CachedStream:
        """Step 2. Each size grows from the one of half as many, so systems share their small mixtures."""
        config, gmms = replace(config, iterations=0), None
        if config.start != "sectors":
            return self._cache.step(
                "gmm", config, noise, None, lambda _: self.monophone_trainer(config, noise).flat()
            )
        for sized in _doublings(config):
            gmms = self._cache.step(
                "gmm", sized, noise, self._times_key, partial(self._doubled, sized, noise, gmms)
            )
        assert gmms
        return gmms

    def _monophone_hmms(self, config: StreamConfig, noise: Condition) -> CachedStream:
        """Step 3: Baum-Welch from the initial GMMs, or else a flat start and splitting."""
        if config.start == "sectors":
            gmms = self._initial_gmms(config, noise)
            return self._cache.step(
                "hmm", config, noise, self._times_key, partial(self._reestimated, config, noise, gmms)
            )
        hmms = None
        for sized in _doublings(config):
            hmms = self._cache.step("hmm", sized, noise, None, partial(self._doubled, sized, noise, hmms))
        assert hmms
        return hmms

    def _doubled(self, config: StreamConfig, noise: Condition, half: CachedStream | None, _: Path) -> Hmm:
        times = self.phone_times if config.start == "sectors" else None
        trainer, (size,) = self.monophone_trainer(config, noise), config.components
        hmm = half.hmm() if half else trainer.flat()
        return trainer.on_sectors(hmm, size, times) if times else trainer.from_flat(hmm, size)

    def _reestimated(self, config: StreamConfig, noise: Condition, gmms: CachedStream, _: Path) -> Hmm:
        return self.monophone_trainer(config, noise).reestimated(
            gmms.hmm(), config.iterations, self.phone_times
        )

    def _triphones(self, config: StreamConfig, noise: Condition, gmms: CachedStream, directory: Path) -> Hmm:
        hmm, times = gmms.hmm(), self.phone_times
        speech = AlignedSet(
            self.data.examples(_monophones(config), noise)[0], {}, None, Example.load, self.data.store.jobs
        )
        hmm, speech = TriphoneTrainer(config, self.lang).train(
            speech.realigned(hmm.emission, hmm.stay, times)
        )
        write_arrays(directory / "alignment.npz", packed_paths(speech.paths))
        return hmm

    def _on_states(self, config: StreamConfig, noise: Condition, first: CachedStream, _: Path) -> Hmm:
        hmm, paths = first.hmm(), unpacked_paths(**read_arrays(first.file.with_name("alignment.npz")))
        speech = AlignedSet(
            self.data.examples(_monophones(config), noise)[0],
            {},
            hmm.tying,
            Example.load,
            self.data.store.jobs,
        )
        return Hmm(
            TriphoneTrainer(config, None).grown(speech.along(paths), *config.components), hmm.stay, hmm.tying
        )

    def monophone_trainer(self, config: StreamConfig, noise: Condition) -> MonophoneTrainer:
        examples, totals = self.data.examples(config, noise)
        return MonophoneTrainer(config, Accumulator(examples, self.lang, self.data.store.jobs), totals)

    @cached_property
    def _cache(self) -> StreamCache:
        return StreamCache(self.data, self.lang)

    @cached_property
    def _dev(self) -> SpeechSet | None:
        train = self.data.speech.data.path
        beside = train.absolute().with_name("dev")
        return self.dev or (
            SpeechSet.read(beside) if (beside / "text").is_file() and not beside.samefile(train) else None
        )

    @cached_property
    def _times_key(self) -> str:
        labels = self.data.speech.data.path / "phones.ctm"
        return fingerprint(self._cache.key, labels.read_bytes() if labels.exists() else ALIGNER.changes())


def _doublings(config: StreamConfig) -> list[StreamConfig]:
    """Return the config at each size up to its own: for 12 components, at 1, 2, 3, 6 and 12."""
    sizes = list(config.components)
    while sizes[0] > 1:
        sizes.insert(0, (sizes[0] + 1) // 2)
    return [replace(config, components=(size,)) for size in sizes]


def _average(sizes: list[CachedStream]) -> Hmm:
    hmms = [size.hmm() for size in sizes]
    return Hmm(
        type(hmms[0].emission).average([h.emission for h in hmms]), np.mean([h.stay for h in hmms], axis=0)
    )


def _monophones(config: StreamConfig) -> StreamConfig:
    """Triphones start from small monophone GMMs, and networks from their teacher's."""
    if config.emission == "network":
        return TEACHER
    if config.units == "monophones":
        return config
    return replace(
        config, units="monophones", transform="none", start="sectors", components=(2,), gains=(0.0,)
    )
