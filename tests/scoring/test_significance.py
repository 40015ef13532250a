from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from linwave.scoring.significance import (
    LEVEL,
    confidence_interval,
    holm,
    min_units,
    permutation_test,
    sampling_units,
    t_test,
)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=9))
def test_the_permutation_test_equals_trying_every_swap(pairs):
    first, second = np.array(pairs).T
    sums = np.array(list(product([-1, 1], repeat=len(pairs)))) @ (first - second)
    assert permutation_test(first, second, np.arange(len(pairs))) == pytest.approx(
        np.mean(abs(sums) >= abs(sum(first - second)))
    )


def test_with_differences_of_one_it_is_the_sign_test():
    first = np.array([1] * 700 + [0] * 600)
    assert permutation_test(first, 1 - first, np.arange(1300)) == pytest.approx(
        stats.binomtest(700, 1300).pvalue
    )


def test_holm_scales_each_p_by_the_tests_left_and_keeps_their_order():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm(np.array([0.6, 0.9])) == pytest.approx([1, 1])


def test_speakers_are_swapped_whole():
    """Each of seven speakers has one error more in each of their utterances."""
    speakers = np.repeat(list("abcdefg"), 3).tolist()
    first, second = np.ones(21, int), np.zeros(21, int)
    assert permutation_test(first, second, sampling_units(speakers)) == 2 / 2**7
    assert permutation_test(first, second, sampling_units(["a"] * 21)) == 2 / 2**21


@pytest.mark.parametrize("tests", [1, 3, 21])
def test_with_fewer_units_than_the_minimum_nothing_is_significant(tests):
    def adjusted(count):
        return tests * permutation_test(np.ones(count), np.zeros(count), np.arange(count))

    assert adjusted(min_units(tests)) < LEVEL <= adjusted(min_units(tests) - 1)


def test_with_equal_tokens_the_interval_is_students_over_the_speakers():
    errors, units = np.array([20, 22, 31, 30, 38, 41, 25, 27]), np.repeat(range(4), 2)
    expected = stats.ttest_1samp(np.bincount(units, errors) / 2, 0).confidence_interval()
    assert confidence_interval(errors, np.full(8, 100), units) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("speakers", [2, 4, 24])
def test_the_interval_holds_the_error_of_new_speakers_nineteen_times_in_twenty(speakers):
    rng, units, held = np.random.default_rng(1), np.repeat(range(speakers), 10), []
    for _ in range(400):
        tokens = rng.integers(5, 40, len(units))
        errors = rng.binomial(tokens, rng.beta(6, 14, speakers)[units])
        low, high = confidence_interval(errors, tokens, units)
        held.append(low <= 30 <= high)
    assert 0.92 < np.mean(held) < 0.995


def test_one_utterance_says_nothing():
    assert confidence_interval(np.array([1]), np.array([5]), sampling_units(["a"])) == (0, 100)


def draw_errors(rng, tokens, units, speakers, training):
    """A system's errors, of 40 % on average, which vary by speaker, and by `training` from seed to seed."""
    own = rng.normal(0, 0.01, len(speakers))
    return rng.binomial(tokens, 0.4 + (speakers + own)[units] + rng.normal(0, training, (len(tokens), 1)))


@pytest.mark.parametrize(
    ("speakers", "seeds", "training"), [(4, 3, 0), (4, 3, 0.02), (24, 3, 0.02), (24, 2, 0.03)]
)
def test_with_seeds_intervals_cover_and_equal_systems_seldom_differ(speakers, seeds, training):
    rng, units = np.random.default_rng(0), np.repeat(range(speakers), 8)
    held, differed = [], []
    for _ in range(1000):
        tokens, shared = np.tile(rng.integers(20, 55, len(units)), (seeds, 1)), rng.normal(0, 0.04, speakers)
        first, second = (draw_errors(rng, tokens, units, shared, training) for _ in range(2))
        low, high = confidence_interval(first, tokens, units)
        held.append(low <= 40 <= high)
        differed.append(t_test(first - second, tokens, units) < LEVEL)
    assert np.mean(held) > 0.92 and np.mean(differed) < 0.08


def test_a_gap_of_five_points_is_found_with_three_seeds():
    rng, units, tokens = np.random.default_rng(0), np.repeat(range(24), 8), np.full((3, 192), 40)
    found = []
    for _ in range(100):
        shared = rng.normal(0, 0.04, 24)
        first, second = (draw_errors(rng, tokens, units, shared + gap, 0.005) for gap in (0, 0.05))
        found.append(t_test(first - second, tokens, units) < LEVEL)
    assert np.mean(found) > 0.9


def test_seeds_that_agree_add_no_evidence():
    errors, units = np.array([20, 22, 31, 30, 38, 41, 25, 27]), np.repeat(range(4), 2)
    thrice, tokens = np.tile(errors, (3, 1)), np.full((3, 8), 100)
    assert confidence_interval(thrice, tokens, units) == pytest.approx(
        confidence_interval(errors, tokens[0], units)
    )
    expected = stats.ttest_1samp(np.bincount(units, errors - 25), 0).pvalue
    assert t_test(thrice - 25, tokens, units) == pytest.approx(expected)


def test_where_only_seeds_differ_the_test_is_students_over_them():
    differences = np.repeat([[1], [4], [2]], 50, axis=1)
    p = t_test(differences, np.full((3, 50), 10), np.arange(50))
    assert p == pytest.approx(stats.ttest_1samp([1, 4, 2], 0).pvalue)
