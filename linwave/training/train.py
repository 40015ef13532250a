"""Train one system from transcribed speech, tuned and ready to transcribe."""

import logging
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from linwave.data.conditions import QUIET, blind_tuning_conditions
from linwave.data.datadir import DataDir, check_audio_exists, check_files_exist
from linwave.data.features.sets import check_columns, count_columns
from linwave.data.folders import read_input
from linwave.data.speech import SpeechSet
from linwave.decoder.weights import Curve
from linwave.feats.store import FeatureStore
from linwave.io.text import is_present
from linwave.jobs.threads import default_jobs
from linwave.lang.lang import Lang
from linwave.lang.pronouncer import GUESSED_FILE, write_guesses
from linwave.lang.subwords import learn_pieces
from linwave.lm.leave_one_out import leave_out
from linwave.model.calibration import Calibration
from linwave.model.directory import LEFT_OUT_FILE, model_folder
from linwave.model.model import Model
from linwave.model.storage import load_model, save_model, write_model
from linwave.systems import DEFAULT_SYSTEM
from linwave.systems.files import load_system
from linwave.training.calibration import calibrate, can_calibrate
from linwave.training.held_out import has_every_word, hold_out
from linwave.training.make_lang import make_lang, read_lexicons
from linwave.training.oov import guessed_words
from linwave.training.schedule import Trainer
from linwave.training.screening import check_has_speech, check_trainable
from linwave.training.training_set import TrainingSet
from linwave.training.transcripts import Transcripts
from linwave.tuning.stored_scores import StoredScores
from linwave.tuning.tuner import tune_all
from linwave.util.atomic import explain_errors
from linwave.util.errors import InputError
from linwave.util.locks import hold_lock
from linwave.util.outputs import OutputFolder

log = logging.getLogger(__name__)


def train(
    data_dir: str | Path,
    model_dir: str | Path,
    *,
    lexicon: str | Path | Sequence[str | Path] | None = None,
    system: str = DEFAULT_SYSTEM,
    dev: str | Path | None = None,
    lm: str | Path | None = None,
    bigram: bool = False,
    language: str | None = None,
    jobs: int | None = None,
) -> Model:
    """Train `system`, a built-in name or a .toml file, on the clean speech of `data_dir`.

    That, like `dev`, is a data directory, a folder of recordings with transcripts, or one such recording.
    For the system `precomputed` it is a data directory with a feats.scp, and needs no audio.
    The decoder and the verifier are tuned on `dev`, or else on a tenth of the data that is held out,
    as it is and with noise added to any audio. The grammar is the ARPA file `lm`, a `bigram` of the
    transcripts, or else a loop over the lexicon's words. For tuning, it forgets the sentences of that speech.

    Transcripts may be prose, as for `align`, with numbers in `language`. Those that do not fit their audio
    are left out, and listed in the model's left_out.tsv. `lexicon` is one file or several. The words that it
    lacks are guessed, and listed in guessed.txt.

    With no `lexicon`, the units are subwords: letters are modelled, and the grammar is by default a
    bigram of the pieces that sentencepiece finds in the transcripts.
    """
    model_dir, recipe = Path(model_dir), load_system(system)
    lexicons = [lexicon] if isinstance(lexicon, str | os.PathLike) else lexicon or []
    folder = model_folder(model_dir, inputs=[*lexicons, lm])
    written = _read([data_dir, dev] if dev else [data_dir], recipe.reads_features)
    given = read_lexicons(lexicons) if lexicon else None
    transcripts, subwords = Transcripts(written, given, language), not (given or lm)

    def prepare(whole: DataDir, dev: DataDir | None = None) -> _Sets:
        check_trainable(whole)
        rest, held_out = (whole, dev) if dev else hold_out(whole)
        check_has_speech(rest)
        check_has_speech(held_out)
        training = rest if has_every_word(rest, whole) else whole

        def lang_of(text: DataDir) -> Lang:
            return make_lang(
                given,
                whole if given else text,
                lm=Path(lm) if lm else None,
                bigram=text if bigram else None,
                trained_on=training,
                guess=True,
            )

        final = _Training("train", training, lang_of(training))
        if training is rest:
            return _Sets(final, final, held_out)
        lang = lang_of(rest) if bigram or subwords else final.lang
        return _Sets(final, _Training("train_part", rest, lang), held_out)

    def trainer(training: _Training) -> Trainer:
        data = TrainingSet(SpeechSet(training.data, training.name), work, store)
        return Trainer(data, training.lang, SpeechSet(sets.held_out, "dev"))

    sets = prepare(*(unchecked := transcripts.as_words()))
    with _open_work(model_dir) as work:
        store = FeatureStore(work / "feats", jobs or default_jobs())
        if not is_present(sets.final.data.path / "phones.ctm"):  # whose times vouch for the transcripts
            transcripts.check(trainer(sets.final).aligner(), store.jobs, model_dir / LEFT_OUT_FILE)
        if (checked := transcripts.as_words()) != unchecked:
            sets = prepare(*checked)
        recipe = recipe.sized(trainer(sets.final).data.speech.seconds)
        model = trainer(sets.tuned).model(recipe, work / "model")
        curve, calibration = _tune(model, sets, store, subwords=subwords)
        if sets.final is not sets.tuned:
            log.info("Training again on all the utterances, since those held out have words of their own")
            model = trainer(sets.final).model(recipe, work / "model")
        _write(replace(model, curve=curve, calibration=calibration), transcripts, folder)
    return load_model(model_dir)


@dataclass(frozen=True)
class _Training:
    """What one model is made from."""

    name: str
    data: DataDir
    lang: Lang


@dataclass(frozen=True)
class _Sets:
    """The model that is `tuned` on `held_out` is the `final` one too, unless its speech lacks some word."""

    final: _Training
    tuned: _Training
    held_out: DataDir


def _tune(model: Model, sets: _Sets, store: FeatureStore, *, subwords: bool) -> tuple[Curve, Calibration]:
    """Tune the decoder and the verifier. The model is stored first, so that its graph is only mapped."""
    save_model(replace(model, lang=_without_held_out(model.lang, sets, subwords=subwords)))
    model, speech = load_model(model.directory), SpeechSet(sets.held_out, "dev")
    log.info("Tuning on %d utterances", len(speech.utterances))
    scores = [
        StoredScores(
            model, speech.in_condition(each), model.system.blind_noise, model.directory.parent, store
        )
        for each in (blind_tuning_conditions() if speech.has_audio else [QUIET])
    ]
    model = replace(model, curve=tune_all(scores)[1])
    if can_calibrate(model, speech.utterances):
        return model.curve, calibrate(model, [speech.utterances], store.jobs)
    return model.curve, model.calibration


def _without_held_out(lang: Lang, sets: _Sets, *, subwords: bool) -> Lang:
    """Return the language for tuning, whose n-grams, of words or `subwords`, have not seen its sentences."""
    if not lang.ngrams:
        return lang
    training, held_out = (
        [tuple(lang.as_listed(lang.for_training(u.words or ()))) for u in data.utterances]
        for data in (sets.tuned.data, sets.held_out)
    )
    if subwords:  # whose bigram has seen only the sentences of training
        if set(held_out).isdisjoint(training):
            return lang
        pieces = dict(zip(training, map(tuple, learn_pieces(training)[1]), strict=True))
        training, held_out = list(pieces.values()), [pieces[each] for each in held_out if each in pieces]
    ngrams = leave_out(lang.ngrams, held_out, training)
    return lang if ngrams is lang.ngrams else replace(lang, ngrams=ngrams)


def _write(model: Model, transcripts: Transcripts, folder: OutputFolder) -> None:
    """Write the model, with the transcripts that were left out and the words that were guessed.

    A guessed.txt that the user has corrected, or has given as a lexicon, only gains the new words.
    """
    try:
        folder.claim(GUESSED_FILE)
        replaceable = True
    except InputError:
        replaceable = False
    with folder.replaced_whole() as draft:
        write_model(model, draft)
        transcripts.write(draft / LEFT_OUT_FILE)
        if replaceable:
            write_guesses(draft / GUESSED_FILE, guessed_words(model.lang))
    if not replaceable:
        write_guesses(folder.directory / GUESSED_FILE, guessed_words(model.lang))


def _read(paths: Sequence[str | Path], features: bool) -> list[DataDir]:
    """Read the training set, and any dev set."""
    sets = [read_input(path, need_text=True, features=features) for path in paths]
    for data in sets:
        (check_files_exist if features else check_audio_exists)(data)
    if features:
        check_columns(sets[-1].utterances, count_columns(sets[0].utterances), "the training set")
    return sets


@contextmanager
def _open_work(model_dir: Path) -> Iterator[Path]:
    """Yield a work directory beside the model. After a failure it stays, if it holds any training."""
    target = model_dir.resolve()
    work = target.parent / f".{target.name[:50]}.unfinished"
    with ExitStack() as stack:
        with explain_errors(model_dir):
            work.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(
                hold_lock(Path(f"{work}.lock"), f"Waiting for another run to finish {model_dir}")
            )
        if work.exists():
            log.info("Resuming from %s", work)
        try:
            yield work
        except BaseException:
            if any(work.glob("streams/*/stream.npz")):
                log.info("The same command will resume from %s", work)
            else:
                shutil.rmtree(work, ignore_errors=True)
            raise
        shutil.rmtree(work, ignore_errors=True)
