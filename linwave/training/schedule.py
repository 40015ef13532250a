"""The training schedule, from top to bottom. Each step is kept on disk, so a rerun skips what is done.

1. Phone times: the corpus's own, or the alignment of a small flat-started MFCC system.
2. Initial GMMs, from the sectors of those phones.
3. One of: monophone HMMs; tied triphones; or a network, on the alignment of a GMM system.
4. A tandem network over the finished streams, if the system has one.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet
from linwave.decoder.weights import Curve, Sigmoid, default_curve
from linwave.jobs.directories import cached, with_revisions
from linwave.jobs.keys import fingerprint
from linwave.model.acoustic import AcousticModel
from linwave.model.model import Model
from linwave.systems.config import StreamConfig, System
from linwave.training import steps
from linwave.training.gmm.timed_phones import PhoneTimes, write_alignments
from linwave.training.networks import NETWORKS
from linwave.training.nnet.tandem import with_tandem
from linwave.training.stream_cache import CachedStream, StreamCache
from linwave.training.training_set import TrainingSet

ALIGNER = StreamConfig("mfcc", cmvn="sentence", deltas=2, components=(4,), start="split", iterations=3)
ALIGNER_SECONDS = 1200


@dataclass(frozen=True, eq=False)
class Trainer(StreamCache):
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
        if acoustic.triphones:
            model = replace(model, curve=default_curve(system.members[-1].part + 1, model.part_weights))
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
            recipe = NETWORKS[config.density]
            teacher = self.stream(recipe.teacher, QUIET, initial)
            dev = self._dev if recipe.stops_on_dev else None
            sources = [teacher.key, dev and (dev.key, dev.text_key)]
            return self.run("network", config, noise, sources, recipe.train, teacher, dev)

        if config.units == "triphones" and not initial:
            if first:
                return self.run("triphones", config, noise, first.key, steps.on_states_of, first)
            gmms = self._initial_gmms(_monophones(config), noise)
            return self.run("triphones", config, noise, self._times_key, steps.triphones, gmms, self.times)

        config, train = _monophones(config), self._initial_gmms if initial else self._monophone_hmms
        sizes = [train(replace(config, components=(size,)), noise) for size in config.components]
        normalised_in = condition if config.cmvn == "training" else QUIET
        if len(sizes) == 1 and normalised_in.quiet:
            return sizes[0]
        return self.run("average", config, normalised_in, [size.key for size in sizes], steps.average, *sizes)

    def aligner(self) -> Model:
        """The small system of step 1."""
        stream = self._on_sample._monophone_hmms(ALIGNER, QUIET, "init")
        acoustic = AcousticModel.of_stream(ALIGNER, self.data.speech.rate, stream.file)
        return Model(stream.file.parent, acoustic, self.lang, Curve(), (stream.key,))

    @cached_property
    def times(self) -> PhoneTimes:
        """Step 1."""
        if not (path := self.data.speech.data.path / "phones.ctm").exists():
            aligner = self._on_sample._monophone_hmms(ALIGNER, QUIET, "init")
            key = with_revisions(self._times_key, aligner.file.parent)
            align = partial(steps.align, self.data, self.lang, aligner)

            def write(directory: Path) -> None:
                write_alignments(directory / "phones.ctm", align(), self.lang.phones)

            path = (
                cached(
                    self.data.shared / "alignment", key, write, code=[steps.align], stage="init", passes=align
                )
                / "phones.ctm"
            )
        return PhoneTimes(path, self.lang, self.data.speech.data)

    def _initial_gmms(self, config: StreamConfig, noise: Condition) -> CachedStream:
        """Step 2. Each size grows from the one of half as many, so systems share their small mixtures."""
        config, gmms = replace(config, iterations=0), list[CachedStream]()
        if config.start != "sectors":
            return self.run("gmm", config, noise, None, steps.flat, stage="init")
        for size in _doublings(config):
            gmms = [
                self.run(
                    "gmm", size, noise, self._times_key, steps.on_sectors, self.times, *gmms, stage="init"
                )
            ]
        return gmms[0]

    def _monophone_hmms(self, config: StreamConfig, noise: Condition, stage: str = "train") -> CachedStream:
        """Step 3: Baum-Welch from the initial GMMs, or else a flat start and splitting."""
        if config.start == "sectors":
            gmms = self._initial_gmms(config, noise)
            return self.run("hmm", config, noise, self._times_key, steps.baum_welch, gmms, self.times)
        hmms: list[CachedStream] = []
        for size in _doublings(config):
            hmms = [self.run("hmm", size, noise, None, steps.split, *hmms, stage=stage)]
        return hmms[0]

    @property
    def _on_sample(self) -> "Trainer":
        """The flat start is slow, and its few Gaussians need little speech."""
        speech = self.data.speech
        if (every := int(speech.seconds // ALIGNER_SECONDS)) < 2:
            return self
        sample = replace(speech.data, utterances=speech.utterances[::every])
        data = TrainingSet(
            replace(speech, data=sample, stem=f"{speech.stem}_sample"), self.data.shared, self.data.store
        )
        return replace(self, data=data)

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
        return fingerprint(self.key, labels.read_bytes() if labels.exists() else ALIGNER.changes())


def _doublings(config: StreamConfig) -> list[StreamConfig]:
    """Return the config at each size up to its own: for 12 components, at 1, 2, 3, 6 and 12."""
    sizes = list(config.components)
    while sizes[0] > 1:
        sizes.insert(0, (sizes[0] + 1) // 2)
    return [replace(config, components=(size,)) for size in sizes]


def _monophones(config: StreamConfig) -> StreamConfig:
    """Triphones start from small monophone GMMs, and networks from their teacher's."""
    if config.emission == "network":
        return _monophones(NETWORKS[config.density].teacher)
    if config.units == "monophones":
        return config
    return replace(
        config,
        units="monophones",
        transform="none",
        mmi_iterations=0,
        start="sectors",
        components=(2,),
        gains=(0.0,),
    )
