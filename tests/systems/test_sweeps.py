"""A sweep's systems, and the description of any derived one."""

import math

import pytest

from linwave.systems.files import load_system
from linwave.systems.sweeps import list_systems, parse_point
from linwave.util.errors import InputError


def test_each_value_has_a_name_and_the_type_that_a_file_would_give_it():
    listed = list_systems(
        "mfcc", 'conf/my.toml:options.x=-3,0.5,1e-2,true,org/net-1,"a,b"; wave:frames=[5,7],9'
    )
    values = {name: parse_point(system).setting for name, system in list(listed.items())[1:]}
    assert values == {
        "my-x--3": -3, "my-x-0.5": 0.5, "my-x-1e-2": 0.01, "my-x-true": True, "my-x-org-net-1": "org/net-1",
        "my-x-a-b": "a,b", "wave-frames-5-7": [5, 7], "wave-frames-9": 9,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("point", "file"),
    [
        ("awfa-afe:components=4", "[change]\ncomponents = 4"),
        ("wave:variance_floor=0.5", "[change]\nvariance_floor = 0.5"),
        ("wave:frames=[3,5]", "[change]\nframes = [3, 5]"),
        ("wave:noise_offset=-3", "noise_offset = -3"),
        ("robust:compensation=false", "compensation = false"),
        ("plp:cmvn=none", '[change]\ncmvn = "none"'),
        ("trap:network.hidden=8", "[change.network]\nhidden = 8"),
        ("wave-nnet:network.hidden=8", "[network]\nhidden = 8"),
    ],
)
def test_a_point_is_the_system_that_a_file_would_define(tmp_path, point, file):
    if "network" in point:
        pytest.importorskip("torch", reason="needs the extra nnet")
    swept = load_system(point)
    (tmp_path / f"{swept.name}.toml").write_text(f'extends = "{point.partition(":")[0]}"\n{file}\n')
    assert swept == load_system(swept.name, [tmp_path])


def test_an_option_changes_alone_at_any_size_and_only_where_the_front_end_has_it(tmp_path):
    for seconds in (0, math.inf):
        base, swept = (load_system(name).sized(seconds) for name in ("robust", "robust:options.floor=20"))
        assert [m.config.options for m in swept.members] == [
            {**m.config.options, "floor": 20} for m in base.members
        ]
    (tmp_path / "both.toml").write_text('combine = ["mfcc", "wave"]\n')
    swept = load_system("both:options.num-ceps=9", [tmp_path])
    assert [member.config.options for member in swept.members] == [{"num_ceps": 9}, {}]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("mfcc", "is not a sweep"),
        ("mfcc:components=", "is not a sweep"),
        ("mfc:components=4", 'did you mean "mfcc"'),
        ("mfcc:component=4", 'mfcc:component=4: .*did you mean "components"'),
        ("mfcc:num_ceps=4", "option is options.num_ceps"),
        ("mfcc:options.power=4", 'has no option "power"'),
        ("mfcc:components=4,many", 'components is "many"'),
        ("mfcc:options.window_type=a/b,a b", "would both be"),
    ],
)
def test_a_mistake_is_named(sweep, message):
    with pytest.raises(InputError, match=message):
        list(map(load_system, list_systems("", sweep).values()))


def test_a_derived_system_describes_itself(tmp_path):
    (tmp_path / "big.toml").write_text('extends = "wave"\nnoise_model = "blind"\n[change]\nframes = [3, 5]\n')
    (tmp_path / "both.toml").write_text('combine = ["mfcc", "big"]\n')
    assert load_system("big", [tmp_path]).description == 'wave, with noise_model = "blind", frames = [3, 5]'
    assert load_system("both", [tmp_path]).description == "mfcc combined with big"
