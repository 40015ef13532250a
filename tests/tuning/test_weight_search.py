import math
from types import SimpleNamespace

import numpy as np
import pytest

import linwave
from linwave.data.conditions import Condition
from linwave.data.speech import SpeechSet
from linwave.decoder.decoder import Decoder
from linwave.decoder.weights import Sigmoid, Weights, blend
from linwave.feats.store import FeatureStore
from linwave.scoring.counts import Counts
from linwave.systems.noise_model import NoiseModel
from linwave.tuning import weight_search
from linwave.tuning.stored_scores import StoredScores
from linwave.tuning.tuner import tune_all
from linwave.tuning.weight_search import fit_sigmoid, smooth_weights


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


def test_a_lucky_point_beside_a_broad_valley_is_passed_over():
    def errors(candidates):
        bowl = (100 + 20 * math.log2(w.scale / 4) ** 2 + (w.penalty - 1) ** 2 for w in candidates)
        return [
            round(n) - 30 * (w.penalty == 5 and w.scale == 4) for n, w in zip(bowl, candidates, strict=True)
        ]

    assert min(errors([Weights(4, 5)])) < min(errors([Weights(4, 1)]))
    assert weight_search.tune(errors, Weights(4, 2), far=False) == Weights(4, 1)


def test_blind_triphones_decode_each_development_set_once(toy_corpus, toy_model, tmp_path, monkeypatch):
    calls, search = [], Decoder.lattice
    monkeypatch.setattr(Decoder, "lattice", lambda *a, **k: calls.append(1) or search(*a, **k))
    dev, store = SpeechSet.read(toy_corpus / "dev"), FeatureStore(tmp_path / "feats", 1)
    sets = [dev.in_condition(condition) for condition in (Condition(), Condition("pink", 0))]
    tune_all(
        [
            StoredScores(linwave.load_model(toy_model), each, NoiseModel("blind"), tmp_path, store)
            for each in sets
        ]
    )
    assert len(calls) == 2 * len(dev.utterances)


def test_the_balanced_penalty_is_found_beyond_one_decodes_reach():
    trial = SimpleNamespace(counts=lambda each: [Counts(99, 0, round(8 * w.penalty), 98) for w in each])
    assert weight_search.balanced(trial, Weights(4, 0)) == Weights(4, 12.25)


def test_errors_that_hardly_follow_alpha_leave_the_expected_sigmoid():
    snrs, expected, rng = [35, 10, -2, -7], Sigmoid(6, 0.33), np.random.default_rng(0)
    errors = [weight_search.with_margins(200 + rng.integers(2, size=10), expected(snr)) for snr in snrs]
    found = weight_search.fit_sigmoid(snrs, errors)
    assert [found(snr) for snr in snrs] == pytest.approx([expected(snr) for snr in snrs], abs=0.1)


def test_smoothing_keeps_a_trend_over_the_snr_and_damps_an_outlier():
    snrs = [30.0, 18.0, 12.0, 6.0, 0.0, -6.0]
    conditions = [Condition(), *(Condition("pink", snr) for snr in snrs[1:])]
    trend = [Weights(round(64 * 2 ** (-snr / 6), 3), snr / 3, 0.5) for snr in snrs]
    assert smooth_weights(conditions, snrs, trend) == trend

    ragged = [*trend[:3], Weights(trend[3].scale, 8.0, 0.5), *trend[4:]]
    # Another noise has no say, and alone it stays as it is.
    other, own = Condition("white", 6.0), Weights(1.0, -20.0)
    *smooth, last = smooth_weights([*conditions, other], [*snrs, 6.0], [*ragged, own])
    assert 2 < smooth[3].penalty < 4.5
    assert (smooth[0], last) == (trend[0], own)


def test_weights_that_ignore_the_audio_do_not_spoil_those_of_other_snrs():
    snrs = [6.0, 0.0, -6.0, -12.0]
    weights = [Weights(64.0), Weights(128.0), Weights(256.0), Weights(1.0, -5.0)]
    assert smooth_weights([Condition("pink", snr) for snr in snrs], snrs, weights) == weights

    # Blends with such weights insert without end. That says nothing against the second part.
    falling, spoilt = np.linspace(420, 380, 10), [470, *[1400] * 8, 480]
    assert fit_sigmoid([0.0, -12.0], [falling, spoilt])(0.0) > 0.9


def test_a_penalty_that_only_the_lattices_like_is_not_taken():
    def errors(candidates):
        """The truth is best at -1, and far worse below. Lattices never show a lower penalty's insertions."""
        decoded = candidates[len(candidates) // 2].penalty
        insertions = [300 * max(-1 - max(w.penalty, decoded), 0) for w in candidates]
        return [round(1000 + 40 * w.penalty + more) for w, more in zip(candidates, insertions, strict=True)]

    assert -1.5 <= weight_search.tune(errors, Weights(4.0, 0.0)).penalty <= -0.5
