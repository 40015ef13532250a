import math

import pytest

from linwave.reports.crossover import describe_lead

SNRS = (math.inf, 12, 6, 0)


@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ((9, 4, -2, -8), "ahead below 8.0 dB"),
        ((-1, -1, -3, 1), "behind below 1.5 dB"),
        ((2, 1, -1, 2), "ahead below 9.0 dB, then behind below 4.0 dB"),
        ((5, -1, -2, -3), "ahead below a point between 12 dB and quiet"),
        ((5, 0, -2, -3), "ahead below 12.0 dB"),
        ((5, 0, 0, -3), "ahead below 9.0 dB"),
        ((-1, -2, -3, -4), "ahead throughout"),
        ((1, 0, 3, 4), "behind or level throughout"),
        ((0, 0, 0, 0), "level throughout"),
    ],
)
def test_the_lead_changes_where_the_curves_cross(gaps, expected):
    second = dict(zip(SNRS, (10, 30, 50, 70), strict=True))
    first = {snr: second[snr] + gap for snr, gap in zip(SNRS, gaps, strict=True)}
    assert describe_lead(first, second) == expected


def test_only_shared_conditions_count():
    assert describe_lead({12: 20, 6: 0, 0: 40}, {12: 10, 0: 50, -6: 0}) == "ahead below 6.0 dB"
    assert describe_lead({12: 20}, {0: 50}) == "no condition in common"
