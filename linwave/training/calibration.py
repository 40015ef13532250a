"""Fit a model's verifier, on speech that the model has not been trained on."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from linwave.alignment.align import align
from linwave.data.folders import read_input
from linwave.data.inputs import make_utterances
from linwave.data.utterance import Utterance
from linwave.io.jsgf import Choice, RuleGrammar, Words
from linwave.lang.phrases import add_rules
from linwave.model.calibration import DEFAULT_CALIBRATION, Calibration
from linwave.model.directory import DOCUMENT
from linwave.model.model import Model
from linwave.model.storage import load_model, update_weights
from linwave.recognition.commands import Commands, CommandSearch
from linwave.recognition.recogniser import Recogniser
from linwave.recognition.search import WordSearchConfig
from linwave.recognition.verifier import Evidence, Verifier
from linwave.recognition.windows import Span
from linwave.training.trials import Phrase, Stimulus, cut_phrase, deal_lists
from linwave.util.errors import InputError

log = logging.getLogger(__name__)

PHRASES, CUTS = 160, 3  # in all, and from each utterance
MIN_SPEAKERS = 5
MAX_SECONDS = 30  # of an utterance
PRIOR_TRIALS = 200  # what the default weights are worth
STEPS = 30


class Outcome(NamedTuple):
    speech_ratios: np.ndarray
    word_ratios: np.ndarray
    words: Phrase


def can_calibrate(model: Model, utterances: Sequence[Utterance]) -> bool:
    """Tell whether there is audio of many speakers, and whether the model has pauses and real words."""
    spelt = not model.lang.lexicon or any(len(each[0]) > 1 for each in model.lang.lexicon.values())
    enough = len({utterance.speaker for utterance in utterances if utterance.has_audio}) >= MIN_SPEAKERS
    return enough and spelt and bool(model.acoustic.pause_states.any())


def calibrate(
    model: Model, sets: Sequence[Sequence[Utterance]], jobs: int | None, phrases: int = PHRASES
) -> Calibration:
    """Return weights from about so many `phrases`, of which each set gives an equal share."""
    rng = np.random.default_rng(0)
    said = [trial for own in sets for trial in _cut_phrases(model, own, phrases // len(sets), jobs, rng)]
    log.info("Fitting the verifier on %d phrases", len(said))
    speech, words = [], []
    for listed, trials in deal_lists(said, rng):
        for trial, found in zip(trials, _hear(model, listed, trials, jobs), strict=True):
            if found:
                speech.append((found.speech_ratios, bool(trial.phrase)))
            if found and trial.phrase:
                words.append((found.word_ratios, found.words == trial.phrase))
    return Calibration(
        fit_logistic(speech, DEFAULT_CALIBRATION.speech), fit_logistic(words, DEFAULT_CALIBRATION.words)
    )


def recalibrate(directory: Path, data_dirs: Sequence[Path], jobs: int | None, phrases: int) -> None:
    """Replace the verifier of the model in a `directory`."""
    if not (directory / DOCUMENT).is_file():
        raise InputError(f"{directory}: is not a model's directory: it has no {DOCUMENT}")
    model, sets = load_model(directory), [read_input(path, need_text=True).utterances for path in data_dirs]
    if not can_calibrate(model, [utterance for own in sets for utterance in own]):
        needs = f"the audio of {MIN_SPEAKERS} speakers, and a model of words with pauses"
        raise InputError(f"{data_dirs[0]}: cannot fit the verifier of {directory}: that needs {needs}")
    update_weights(model.curve, calibrate(model, sets, jobs, phrases), directory)


def fit_logistic(examples: Sequence[tuple[np.ndarray, bool]], prior: Sequence[float]) -> Any:
    """Return the weights of a logistic regression, by Newton's method, drawn towards the `prior` ones.

    The prior stands for some more trials like these, which it labels itself.
    """
    if not examples:
        return tuple(prior)
    inputs, labels = map(np.array, zip(*examples, strict=True))
    weights, share = np.array(prior, float), PRIOR_TRIALS / (PRIOR_TRIALS + len(labels))
    targets = share * expit(inputs @ weights) + (1 - share) * labels
    for _ in range(STEPS):
        found = expit(inputs @ weights)
        curvature = (inputs.T * found * (1 - found)) @ inputs + np.eye(len(weights))
        step = np.linalg.solve(curvature, inputs.T @ (targets - found))
        weights += step / max(1, np.abs(inputs @ step).mean())
    return tuple(weights.round(3).tolist())


def _cut_phrases(
    model: Model, utterances: Sequence[Utterance], count: int, jobs: int | None, rng: np.random.Generator
) -> Iterator[Stimulus]:
    """Yield up to `count` phrases, from utterances that align beyond doubt."""
    known = [u for u in utterances if u.words and all(map(model.lang.pronunciations, u.words))]
    chosen = [known[n] for n in rng.permutation(len(known))[: count // CUTS]]
    sounds = [(u.load(model.rate), " ".join(u.words or ())) for u in chosen]
    sounds = [(audio, text) for audio, text in sounds if 0.1 < audio.duration < MAX_SECONDS]
    samples, texts = [audio.samples for audio, _ in sounds], [text for _, text in sounds]
    for each in align(
        model, samples, texts, rate=model.rate, refine=False, jobs=jobs, on_error=lambda _: None
    ):
        if each.words and not each.suspect:
            yield from filter(
                None, (cut_phrase(sounds[int(each.id)][0], each.words, rng) for _ in range(CUTS))
            )


class _TrialSearch(CommandSearch):
    """Keeps the ratios of its one window, and rejects nothing."""

    outcome: Outcome | None = None

    def _verify(self, verifier: Verifier, evidence: Evidence, states: np.ndarray, words: list[Span]) -> bool:
        if words and len(states) == len(evidence.pooled):
            speech = evidence.speech_ratios(np.ones(len(states), bool))
            self.outcome = Outcome(speech, evidence.word_ratios(states, words), tuple(w.label for w in words))
        return True


def _hear(
    model: Model, listed: list[Phrase], trials: list[Stimulus], jobs: int | None
) -> list[Outcome | None]:
    """Search each trial alone, under the phrases that are `listed`."""
    rules = RuleGrammar(Path(), Choice(tuple((1.0, Words(phrase, 0)) for phrase in listed)), {})
    lang, grammar = add_rules(model.lang, rules)
    commands = Commands(replace(model, lang=lang), grammar)
    config = WordSearchConfig(lang, commands.decoder, model.curve, Verifier(model, 0))
    utterances = make_utterances([trial.audio.samples for trial in trials], model.rate)
    searches = {utterance.id: _TrialSearch(config, commands, utterance) for utterance in utterances}
    recogniser = Recogniser.of(model.acoustic)
    list(recogniser.attempt(utterances, lambda u: searches[u.id], "Fitting the verifier", jobs))
    return [search.outcome for search in searches.values()]
