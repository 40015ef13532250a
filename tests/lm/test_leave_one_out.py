import numpy as np
import pytest

from linwave.io.arpa import BOS, EOS, NgramModel
from linwave.lm.kneser_ney import estimate_kneser_ney
from linwave.lm.leave_one_out import leave_out

WORDS = [f"w{number}" for number in range(30)]
TEXT = [tuple(words) for words in np.random.default_rng(0).choice(WORDS, (200, 6)).tolist()]
TUNING, OTHERS = TEXT[:20], TEXT[20:]


def trigram(sentences):
    return estimate_kneser_ney(sentences, 3)


def perplexity(model):
    sentences = [(BOS, *sentence, EOS) for sentence in TUNING]
    logprobs = [model.logprob(words[n], words[:n]) for words in sentences for n in range(1, len(words))]
    return 10 ** -np.mean(logprobs)


def test_the_sentences_become_nearly_as_unlikely_as_if_they_had_never_been_seen():
    seen, unseen = trigram(TEXT), perplexity(trigram(OTHERS))
    assert perplexity(seen) < unseen / 2
    # The n-grams that other sentences share keep their full counts.
    assert 0.7 * unseen < perplexity(leave_out(seen, TUNING, OTHERS)) < unseen


def test_a_sentence_that_training_repeats_is_left_out_too():
    seen = trigram(TEXT)
    assert leave_out(seen, TUNING, TEXT) == leave_out(seen, TUNING, OTHERS)


def test_a_model_that_kept_only_the_bigrams_of_a_sentence_loses_those():
    ngrams = trigram(TEXT).ngrams
    pruned = NgramModel(3, {ngram: ngrams[ngram] for ngram in ngrams if len(ngram) < 3})
    assert perplexity(leave_out(pruned, TUNING, OTHERS)) > 1.1 * perplexity(pruned)


def test_a_model_of_other_text_stays_as_it_is():
    model = trigram(OTHERS)
    assert leave_out(model, TUNING, []) is model


def test_the_words_after_a_changed_history_still_sum_to_one():
    model = leave_out(trigram(TEXT), TUNING, OTHERS)
    for history in [(BOS,), *((sentence[0],) for sentence in TUNING)]:
        assert sum(10 ** model.logprob(word, history) for word in [*WORDS, EOS]) == pytest.approx(1, abs=0.01)
