"""The training schedule, from top to bottom. Each step is a task, so a rerun skips what is done.

1. Phone times: the corpus's own, or the alignment of a small flat-started MFCC system.
2. Initial GMMs, from the sectors of those phones.
3. One of: monophone HMMs; tied triphones; or a network, on the alignment of a GMM system.
4. A tandem network over the finished streams, if the system has one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from linwave.data.conditions import QUIET, Condition
from linwave.data.speech import SpeechSet
from linwave.decoder.weights import Curve, Sigmoid, default_curve
from linwave.frontends.precomputed import PRECOMPUTED
from linwave.hmm.alignment import Alignment
from linwave.jobs.keys import fingerprint
from linwave.jobs.tasks import Task
from linwave.lang.lang import Lang
from linwave.model.acoustic import AcousticModel
from linwave.model.model import Model
from linwave.systems.config import StreamConfig, System
from linwave.training import steps
from linwave.training.gmm.timed_phones import PhoneTimes, write_alignments
from linwave.training.networks import NETWORKS, teacher_of
from linwave.training.nnet.tandem import tandem_task, with_tandem
from linwave.training.stream_cache import StreamCache, StreamTask, Trained
from linwave.training.training_set import TrainingSet

ALIGNER = StreamConfig("mfcc", cmvn="sentence", deltas=2, components=(4,), start="split", iterations=3)
ALIGNER_SECONDS = 1200


@dataclass(frozen=True, eq=False)
class Trainer(StreamCache):
    """Builds the tasks that train a system."""

    dev: SpeechSet | None = None  # stops the training of networks; by default, the set dev beside the data

    def model(self, system: System, directory: Path) -> Model:
        """Train a system in this process. The model is not yet saved in `directory`."""
        model = self.of_streams(system, directory, self.streams(system, QUIET))
        network = self.network(system, model)
        return with_tandem(model, system, network) if network else model

    def streams(self, system: System, condition: Condition) -> list[StreamTask]:
        """Return the task of each of a system's streams."""
        first, *others = (member.config for member in system.members)
        lead = self.stream(first, condition)
        return [lead, *(self.stream(config, condition, lead) for config in others)]

    def stream(
        self, config: StreamConfig, condition: Condition, first: StreamTask | None = None
    ) -> StreamTask:
        """Return the task of a stream for a test in `condition`, which matters only to some configs.

        Triphones take their states and their alignment from the system's `first` stream.
        """
        noise = condition if config.training_noise == "matched" else QUIET
        if noise.quiet and config.training_noise == "matched":
            config = replace(config, training_noise="none")

        if config.emission == "network" and not self.initial:
            recipe = NETWORKS[config.density]
            teacher = self.stream(teacher_of(config), QUIET)
            dev = self.dev_set if recipe.stops_on_dev else None
            dev_key = dev and (dev.key, dev.text_key)
            return self.task("network", config, noise, recipe.train, teacher, dev, settings=dev_key)

        if config.units == "triphones" and not self.initial:
            if first:
                return self.task("triphones", config, noise, steps.on_states_of, first)
            gmms = self._initial_gmms(_monophones(config), noise)
            return self._timed_task("triphones", config, noise, steps.triphones, gmms, self.times)

        config, plan = _monophones(config), self._initial_gmms if self.initial else self._monophone_hmms
        sizes = [plan(replace(config, components=(size,)), noise) for size in config.components]
        normalised_in = condition if config.cmvn == "training" else QUIET
        if len(sizes) == 1 and normalised_in.quiet:
            return sizes[0]
        return self.task("average", config, normalised_in, steps.average, *sizes)

    def of_streams(self, system: System, directory: Path, tasks: Sequence[StreamTask]) -> Model:
        """Train a system's streams, unless they are done, and return their model, without any network."""
        streams, system = [task.train() for task in tasks], replace(system, network={})
        if self.initial:
            members = (replace(m, config=_monophones(m.config)) for m in system.members)
            system = replace(system, members=tuple(members))
        acoustic = AcousticModel(system, self.data.speech.rate, tuple(s.file for s in streams))
        lang = replace(self.lang, ngrams=None) if system.grammar == "loop" else self.lang
        curve = Curve(sigmoid=Sigmoid() if system.members[-1].part else None)
        model = Model(directory, acoustic, lang, curve, tuple(stream.key for stream in streams))
        if acoustic.triphones:
            model = replace(model, curve=default_curve(system.members[-1].part + 1, model.part_weights))
        return model

    def network(self, system: System, model: Model) -> Task | None:
        """Step 4: return the task of the system's tandem network over the `model` of its streams, if any."""
        if self.initial or not system.network:
            return None
        return tandem_task(model, system, self.data, self.dev_set)

    def aligner(self) -> Model:
        """Train the small system of step 1."""
        stream = self._aligner.train()
        acoustic = AcousticModel.of_stream(stream.config, self.data.speech.rate, stream.file)
        return Model(stream.file.parent, acoustic, self.lang, Curve(), (stream.key,))

    @property
    def labels(self) -> Path:
        """Where the corpus has its own phone times, if it has any."""
        return self.data.speech.data.path / "phones.ctm"

    @cached_property
    def alignment(self) -> Task | None:
        """Step 1, unless the corpus has its own phone times."""
        if self.labels.exists():
            return None

        return Task(
            self.data.shared / ("alignment" if self.data.speech.has_audio else f"alignment-{PRECOMPUTED}"),
            self._times_key,
            partial(_write_times, self.lang),
            inputs=[*self.data.feature_tasks(self._aligner.config, QUIET), self._aligner],
            compute=partial(steps.align, self.data, self.lang, self._aligner),
            seconds=lambda: self.data.speech.seconds,
            forcible=self.initial,
        )

    @cached_property
    def times(self) -> PhoneTimes:
        """The result of step 1. It is read on first use."""
        path = self.alignment.output / "phones.ctm" if self.alignment else self.labels
        return PhoneTimes(path, self.lang, self.data.speech.data)

    @cached_property
    def dev_set(self) -> SpeechSet | None:
        """The set that stops the training of networks, if there is one."""
        train = self.data.speech.data.path
        beside = train.absolute().with_name("dev")
        if self.dev or not (beside / "text").is_file() or beside.samefile(train):
            return self.dev
        return SpeechSet.read(beside, features=not self.data.speech.has_audio)

    def _initial_gmms(self, config: StreamConfig, noise: Condition) -> StreamTask:
        """Step 2. Each size grows from the one of half as many, so systems share their small mixtures."""
        config = replace(config, iterations=0)
        if config.start != "sectors":
            return self.task("gmm", config, noise, steps.flat)
        half = [self._initial_gmms(each, noise) for each in _halve(config)]
        return self._timed_task("gmm", config, noise, steps.on_sectors, self.times, *half)

    def _monophone_hmms(self, config: StreamConfig, noise: Condition, kind: str = "hmm") -> StreamTask:
        """Step 3: Baum-Welch from the initial GMMs, or else a flat start and splitting."""
        if config.start == "sectors":
            gmms = self._initial_gmms(config, noise)
            return self._timed_task(kind, config, noise, steps.baum_welch, gmms, self.times)
        half = [self._monophone_hmms(each, noise, kind) for each in _halve(config)]
        return self.task(kind, config, noise, steps.split, *half)

    def _timed_task(
        self,
        kind: str,
        config: StreamConfig,
        noise: Condition,
        train: Callable[..., Trained],
        *arguments: object,
    ) -> StreamTask:
        """Like `task`, for a step that is given the phone `times`."""
        inputs = [self.alignment] if self.alignment else []
        return self.task(kind, config, noise, train, *arguments, settings=self._times_key, inputs=inputs)

    @cached_property
    def _aligner(self) -> StreamTask:
        """The task of step 1's system. A flat start is slow, so it trains on a sample of a large set."""
        trainer, speech = self, self.data.speech
        if (every := int(speech.seconds // ALIGNER_SECONDS)) > 1:
            data = replace(speech.data, utterances=speech.utterances[::every])
            sample = replace(speech, data=data, stem=f"{speech.stem}_sample")
            trainer = replace(self, data=TrainingSet(sample, self.data.shared, self.data.store))
        config = ALIGNER if speech.has_audio else replace(ALIGNER, frontend=PRECOMPUTED)
        return trainer._monophone_hmms(config, QUIET, "aligner")

    @cached_property
    def _times_key(self) -> str:
        return fingerprint(self.key, self.labels.read_bytes() if self.labels.exists() else ALIGNER)


def _write_times(lang: Lang, directory: Path, alignments: Mapping[str, Alignment]) -> None:
    write_alignments(directory / "phones.ctm", alignments, lang.phones)


def _halve(config: StreamConfig) -> list[StreamConfig]:
    """Return the config that this one grows from, if any. 12 components grow by way of 1, 2, 3 and 6."""
    (size,) = config.components
    return [replace(config, components=((size + 1) // 2,))] if size > 1 else []


def _monophones(config: StreamConfig) -> StreamConfig:
    """Return the monophones that a stream starts from: small ones for triphones, a network's teacher's."""
    if config.emission == "network":
        return _monophones(teacher_of(config))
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
