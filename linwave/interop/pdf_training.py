"""Train a system's densities on another recogniser's alignments: a pdf for each frame, as from ali-to-pdf."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.ndimage

from linwave.data.conditions import QUIET
from linwave.data.datadir import DataDir, check_audio_exists, read_data_dir
from linwave.data.speech import SpeechSet
from linwave.data.utterance import Utterance
from linwave.decoder.ergodic import Ergodic
from linwave.feats.store import FeatureStore
from linwave.frontends import grid
from linwave.frontends.dsp.silence import sounding_frames
from linwave.hmm.state_path import StatePath
from linwave.hmm.topology import STATES_PER_PHONE
from linwave.hmm.tying import LEAF, LEFT, Tying
from linwave.interop.kaldi_settings import pick_channel
from linwave.io.kaldi.specifiers import is_specifier
from linwave.io.kaldi.tables import read_integer_table
from linwave.io.text import normalise_text
from linwave.jobs.threads import default_jobs, run_jobs
from linwave.model.pdf_model import check_pdf_model_replaceable, save_pdf_model
from linwave.model.stream import Hmm, Stream
from linwave.systems import DEFAULT_SYSTEM
from linwave.systems.config import StreamConfig, System
from linwave.systems.files import load_system
from linwave.training.gmm.aligned_set import AlignedSet
from linwave.training.gmm.baum_welch import TrainingExample
from linwave.training.gmm.triphones import TriphoneTrainer
from linwave.training.training_set import TrainingSet
from linwave.util.atomic import scratch_directory
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

MAX_PDFS = 100_000
SLACK_FRAMES = 2  # by which another window's length, or resampling, may change an utterance's frames
PAUSE_FRAMES = 15  # longer than a stop's closure
PAUSE_LEVEL = 0.3  # of the way in decibels from an utterance's background to its loud speech
MIN_PAUSE_SHARE = 0.05  # a quiet pdf with less of all the pauses is a closure, or a faint fricative
MIN_RETURNS = 0.05  # of a pdf's visits


def train_pdfs(
    data_dir: str | Path,
    alignments: str | Path,
    model_dir: str | Path,
    *,
    num_pdfs: int | None = None,
    system: str = DEFAULT_SYSTEM,
    jobs: int | None = None,
) -> None:
    """Train `system` on the clean speech of `data_dir`, with a state for each pdf of `alignments`.

    That is an archive or a specifier. Give `num_pdfs`, unless the last pdf is sure to occur.
    """
    model_dir, recipe, jobs = Path(model_dir), load_system(system), jobs or default_jobs()
    _check_system(recipe, system)
    check_pdf_model_replaceable(model_dir)
    data = read_data_dir(data_dir)
    data = replace(data, utterances=tuple(map(pick_channel, data.utterances)))  # what Kaldi aligned
    check_audio_exists(data)
    paths, num_pdfs = _read_paths(str(alignments), data, num_pdfs)
    rate = SpeechSet(data, "train").rate
    survey = _Survey.of([u for u in data.utterances if u.id in paths], paths, rate, num_pdfs, jobs)
    paths = survey.fit_paths(paths, str(alignments))
    tying = _build_tying(survey.silent)
    aligned = tuple(replace(u, words=None) for u in data.utterances if u.id in paths)
    speech = SpeechSet(replace(data, utterances=aligned), "train")

    recipe = _fit_to_pdfs(recipe.sized(speech.seconds), survey.snip_edges)
    with scratch_directory(model_dir) as scratch:
        train = TrainingSet(speech, scratch, FeatureStore(scratch, jobs))
        streams = [_train_stream(member.config, train, paths, tying) for member in recipe.members]
    ergodic = Ergodic.estimate((path.phones for path in paths.values()), streams[0].hmm.stay)
    save_pdf_model(model_dir, recipe, speech.rate, streams, ergodic)


class _Runs(StatePath):
    """A path whose `phones` are pdfs, each with one duration."""

    @classmethod
    def of(cls, pdfs: np.ndarray) -> "_Runs":
        starts = np.flatnonzero(np.diff(pdfs, prepend=-1))
        return cls(pdfs[starts], np.diff(starts, append=len(pdfs))[:, None].astype(np.int32))

    def states(self, tying: Tying | None) -> np.ndarray:
        return self.phones[:, None]

    def pdfs(self, frames: int) -> np.ndarray:
        """Return the pdf of each of so many frames: the last may be dropped, or repeated."""
        return self.by_frame(self.phones).take(np.arange(frames), mode="clip")


@dataclass(frozen=True, eq=False)
class _Survey:
    """What the audio shows of the alignments: their grid, and which pdfs are silence."""

    snip_edges: bool
    frames: Mapping[str, int]  # of each utterance, on that grid
    silent: np.ndarray  # (pdfs,)
    sounding: Mapping[str, np.ndarray]  # whether each frame is outside digital silence

    @classmethod
    def of(
        cls, utterances: Sequence[Utterance], paths: Mapping[str, _Runs], rate: int, num_pdfs: int, jobs: int
    ) -> "_Survey":
        sounding: dict[bool, dict[str, np.ndarray]] = {True: {}, False: {}}

        def measure(utterance: Utterance) -> tuple[int, np.ndarray, np.ndarray]:
            samples = utterance.load(rate).samples
            pauses = _find_pauses(samples, rate)
            for snip, found in sounding.items():
                found[utterance.id] = sounding_frames(samples, rate, snip)
            return len(samples), paths[utterance.id].pdfs(len(pauses)), pauses

        lengths, in_all, in_pauses = {}, np.zeros(num_pdfs), np.zeros(num_pdfs)
        found = run_jobs(measure, utterances, jobs, "Finding the pauses")
        for utterance, (length, pdfs, pauses) in zip(utterances, found, strict=True):
            lengths[utterance.id] = length
            in_all += np.bincount(pdfs, minlength=num_pdfs)
            in_pauses += np.bincount(pdfs[pauses], minlength=num_pdfs)
        quiet = in_pauses > np.maximum(in_all / 2, MIN_PAUSE_SHARE * in_pauses.sum())
        grids = {
            snip: {key: grid.num_frames(length, rate, snip) for key, length in lengths.items()}
            for snip in (True, False)
        }
        snip = min(
            grids, key=lambda s: np.median([abs(n - paths[k].durations.sum()) for k, n in grids[s].items()])
        )
        return cls(snip, grids[snip], quiet | _find_looping(paths.values(), quiet), sounding[snip])

    def fit_paths(self, paths: Mapping[str, _Runs], source: str) -> dict[str, _Runs]:
        """Return the paths that are as long as their audio."""
        aligned = {key: int(paths[key].durations.sum()) for key in self.frames}
        misfits = [key for key, n in self.frames.items() if not n or abs(n - aligned[key]) > SLACK_FRAMES]
        if misfits:
            key = misfits[0]
            cause = f'"{key}" has {aligned[key]} frames there, but {self.frames[key]} of 10 ms in its audio'
            if len(misfits) > len(aligned) / 2:
                raise InputError(f"{source}: {cause}: align this audio, with no frame subsampling")
            log.warning("%s: %d utterances are left out of training: %s", source, len(misfits), cause)
        log.info("Silence is in the pdfs %s", " ".join(map(str, np.flatnonzero(self.silent))) or "(none)")
        kept = {key for key in self.frames.keys() - misfits if self.sounding[key].any()}
        return {
            key: _Runs.of(paths[key].pdfs(n)[self.sounding[key]])
            for key, n in self.frames.items()
            if key in kept
        }


def _read_paths(source: str, data: DataDir, num_pdfs: int | None) -> tuple[dict[str, _Runs], int]:
    """Return the path of each utterance that has one, and the number of pdfs."""
    if num_pdfs is not None and not 1 <= num_pdfs <= MAX_PDFS:
        raise InputError(f"the number of pdfs is {num_pdfs}: it must be from 1 to {MAX_PDFS:,}")
    paths, wanted, last = {}, {utterance.id for utterance in data.utterances}, 0
    for exact_key, pdfs in read_integer_table(source if is_specifier(source) else f"ark:{source}"):
        key = normalise_text(exact_key)  # as in the data directory
        if len(beyond := pdfs[(pdfs < 0) | (pdfs >= (num_pdfs or MAX_PDFS))]):
            raise InputError(
                f'{source}: "{key}" has the pdf {beyond[0]}, outside 0 to {(num_pdfs or MAX_PDFS) - 1}: '
                "pass the alignments through ali-to-pdf, and check --num-pdfs"
            )
        last = max(last, int(pdfs.max(initial=0)))
        if key in wanted and len(pdfs):
            paths[key] = _Runs.of(pdfs)
    if not paths:
        raise InputError(f"{source}: aligns none of the utterances of {data.path}: check the ids")
    if absent := sorted(wanted - paths.keys()):
        log.warning('%s: leaves %d utterances out of training, such as "%s"', source, len(absent), absent[0])
    seen = len(np.unique(np.concatenate([path.phones for path in paths.values()])))
    if unseen := (num_pdfs or last + 1) - seen:
        log.warning("%d pdfs have no frames, and get the density of speech in general", unseen)
    return paths, num_pdfs or last + 1


def _find_pauses(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return whether each frame lies in a stretch that is far nearer the background than the speech."""
    blocks = grid.frames(np.diff(samples, prepend=samples[:1]), rate, grid.frame_shift(rate))
    if not len(blocks):
        return np.zeros(0, bool)
    decibels = scipy.ndimage.uniform_filter1d(10 * np.log10(blocks.var(axis=1) + 1e-10), PAUSE_FRAMES)
    background, loud = np.quantile(decibels, [0.03, 0.95])
    return decibels < background + PAUSE_LEVEL * (loud - background)


def _find_looping(paths: Iterable[_Runs], quiet: np.ndarray) -> np.ndarray:
    """Find the pdfs that lead back and forth with a quiet one. In Kaldi only a silence's inner states can."""
    visits, returns = np.zeros(len(quiet)), np.zeros(len(quiet))
    for pdfs in (path.phones for path in paths):
        visits += np.bincount(pdfs, minlength=len(quiet))
        between = pdfs[1:-1][(pdfs[:-2] == pdfs[2:]) & quiet[pdfs[2:]]]
        returns += np.bincount(between, minlength=len(quiet))
    return returns > MIN_RETURNS * visits


def _check_system(system: System, name: str) -> None:
    """Refuse a system that needs more than one mixture for each pdf and stream."""
    configs, remedy = [member.config for member in system.members], "choose one such as robust or awfa"
    if system.network or any(config.emission == "network" for config in configs):
        raise InputError(f'the system "{name}" has a network, and pdfs get GMMs: {remedy}')
    if system.reads_features:
        raise InputError(f'the system "{name}" reads features, and pdfs are trained on audio: {remedy}')
    if system.follows_condition:
        raise InputError(f'the system "{name}" is trained anew for each noise of a recipe: {remedy}')
    if any(len(config.components) > 1 for config in configs):
        raise InputError(f'the system "{name}" averages mixtures of several sizes: give `components` one')


def _fit_to_pdfs(system: System, snip_edges: bool) -> System:
    """Return the system on the alignments' grid. Pdfs are tied states, whatever its own units were."""
    members = []
    for member in system.members:
        options = {**member.config.options, "snip_edges": snip_edges}
        members.append(replace(member, config=replace(member.config, options=options, units="triphones")))
    return replace(system, members=tuple(members))


def _build_tying(silent: np.ndarray) -> Tying:
    """Return a tree that is never asked, and only tells pause from speech: phone 0 has the silent pdfs."""
    nodes = [[LEFT, 0, 0, 0] for _ in range(2 * STATES_PER_PHONE)]
    for root, pdfs in ((0, np.flatnonzero(silent)), (STATES_PER_PHONE, np.flatnonzero(~silent))):
        node = root
        for pdf in pdfs.tolist():
            nodes[node][2:] = len(nodes), len(nodes) + 1
            nodes += [[LEAF, pdf, 0, 0], [LEFT, 0, 0, 0]]
            node = len(nodes) - 1
    return Tying(np.array(nodes), np.zeros((1, 3), bool), 0)


def _train_stream(
    config: StreamConfig, train: TrainingSet, paths: Mapping[str, StatePath], tying: Tying
) -> Stream:
    examples = train.examples(config, QUIET)[0]
    speech = AlignedSet(examples, paths, tying, TrainingExample.load, train.store.jobs)
    trainer = TriphoneTrainer(config, None, train.shared)
    if config.transform == "none":
        hmm = Hmm(trainer.grown(speech, *config.components), speech.occupancy(len(tying.roots))[1], tying)
    else:
        hmm = trainer.train(speech)[0]
    log.info("Trained %s: %d pdfs, %d Gaussians", config.label, len(hmm.stay), len(hmm.emission.weights))
    return train.stream(config, QUIET, hmm)
