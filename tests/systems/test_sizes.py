import pytest

from linwave.systems.files import load_system
from linwave.util.errors import InputError


def settings(system, seconds):
    configs = [member.config for member in system.sized(seconds).members]
    return [(c.front_end().floor, c.variance_floor, c.mmi_iterations, c.large) for c in configs]


def test_robust_keeps_more_detail_from_an_hour_of_speech_up():
    assert settings(load_system("robust"), 3599) == [(19, 0.1, 0, {}), (19, 0.0001, 0, {})]
    assert settings(load_system("robust"), 3600) == [(32, 0.03, 4, {}), (40, 0.002, 0, {})]


def test_a_large_robust_has_the_front_end_of_wave_adapted():
    bands, adapted = load_system("robust").sized(3600).members[1], load_system("wave-adapted").members[0]
    assert bands.config.front_end() == adapted.config.front_end()


def test_a_users_change_holds_at_any_size(tmp_path):
    (tmp_path / "own.toml").write_text('extends = "denoised"\n[change]\nmmi_iterations = 0\n')
    assert settings(load_system("own", [tmp_path]), 1e6) == [(32, 0.03, 0, {})]


def test_a_mistake_in_the_large_table_is_found_at_once(tmp_path):
    (tmp_path / "own.toml").write_text('[[streams]]\nfrontend = "mfcc"\nlarge = { mmi_iterations = 2 }\n')
    with pytest.raises(InputError, match="needs triphones"):
        load_system("own", [tmp_path])
