import math

import pytest

from linwave.data.conditions import Condition
from linwave.decoder.weights import Sigmoid, Weights, blend
from linwave.recognition import weight_search


@pytest.mark.parametrize(("scale", "penalty"), [(2, -6), (8, 0), (512, 14)])
def test_search_finds_the_bottom_of_a_bowl(scale, penalty):
    def errors(candidates):
        return [
            round(100 * math.log2(w.scale / scale) ** 2 + 5 * (w.penalty - penalty) ** 2) for w in candidates
        ]

    assert weight_search.tune(errors) == Weights(scale, penalty)


def test_blend_is_each_part_at_its_end():
    first, second = Weights(4, 2), Weights(128, -4)
    assert blend(first, second, 0) == first
    assert blend(first, second, 1) == Weights(128, -4, 1)


def test_planted_sigmoid_is_recovered():
    snrs = [27, 22, 17, 12, 7]
    errors = [[abs(logit - 0.2 * (17 - snr)) for logit in weight_search.ALPHA_LOGITS] for snr in snrs]
    assert weight_search.fit_sigmoid(snrs, errors) == Sigmoid(17, 0.2)


def test_curve_averages_noises_and_holds_beyond_its_ends():
    curve = weight_search.fit_curve(
        [(0, 1, Weights(64, 4)), (0, 3, Weights(256, 0)), (math.inf, 32, Weights(8, 0))], None
    )
    for snr, scale, penalty in ((-20, 128, 2), (2, 128, 2), (17, 32, 1), (60, 8, 0)):
        assert (curve(snr).scale, curve(snr).penalty) == pytest.approx((scale, penalty))


def test_each_noise_gets_its_own_sigmoid():
    midpoints = {"white": 22, "pink": 12}
    conditions = [Condition(noise, snr) for noise in midpoints for snr in (22, 17, 12, 7)]
    errors = [
        [abs(x - 0.2 * (midpoints[c.noise] - c.snr)) for x in weight_search.ALPHA_LOGITS] for c in conditions
    ]
    sigmoids = weight_search.fit_sigmoids(conditions, [c.snr for c in conditions], errors)
    assert [sigmoid.midpoint for sigmoid in sigmoids] == [22] * 4 + [12] * 4


def test_a_false_valley_at_huge_scales_is_left():
    def errors(candidates):
        return [
            abs(w.penalty) + (900 + abs(w.scale - 256) if w.scale > 2 else 600 * w.scale) for w in candidates
        ]

    assert weight_search.tune(errors).scale < 1
