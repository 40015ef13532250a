import pytest

from linwave.reports.curves import make_sweeps
from linwave.scoring.results import group_by_set, read_results
from linwave.systems.sweeps import SweepPoint


def sweep_panels(decode, tmp_path, values):
    points = [SweepPoint("a", "options.x", value) for value in values]
    decode("plain", "quiet", 1)
    for number, point in enumerate(points):
        decode(point.name, "quiet", 10 + number, sweep=point)
        decode(point.name, "0", 50 + number, sweep=point)
        decode(point.name, "quiet", 20 + number, sweep=point, set="dev")
    (sweep,) = make_sweeps(group_by_set(read_results(tmp_path / "exp", [point.name for point in points])))
    return sweep.panels


def test_numbers_go_at_their_places_with_a_curve_for_each_snr(decode, tmp_path):
    panels = sweep_panels(decode, tmp_path, ["16", "-3", ".5"])
    assert panels["test"][0].xs == [-3, 0.5, 16]
    assert panels["test"][0].rates == {"quiet": {16: 10, -3: 11, 0.5: 12}, "0 dB": {16: 50, -3: 51, 0.5: 52}}
    assert panels["dev"][0].rates == {"quiet": {16: 20, -3: 21, 0.5: 22}}


@pytest.mark.parametrize("values", [["povey", "hamming"], ["true", "false"], ["4", "[4,8]"], ["1", "inf"]])
def test_other_values_are_categories_in_the_order_given(decode, tmp_path, values):
    (panel,) = sweep_panels(decode, tmp_path, values)["test"]
    assert [(panel.categories[x], panel.rates["quiet"][x]) for x in panel.xs] == [
        (values[0], 10),
        (values[1], 11),
    ]
