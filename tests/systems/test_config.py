import pytest

from linwave.systems.files import BUILTIN, load_system
from linwave.util.errors import InputError


@pytest.mark.parametrize("path", sorted(BUILTIN.glob("*.toml")), ids=lambda path: path.stem)
def test_builtin_system_loads_and_each_part_weighs_one(path):
    system = load_system(path.stem)
    assert system.description
    assert sum(member.weight for member in system.members) == pytest.approx(system.members[-1].part + 1)


def test_awfa_averages_five_stacks_and_holds_wave():
    awfa = [member.config for member in load_system("awfa").members]
    assert [config.frames for config in awfa] == [5, 7, 9, 11, 13]
    assert load_system("wave").members[0].config in awfa


def test_override_reaches_the_systems_that_build_on_it(tmp_path):
    (tmp_path / "wave.toml").write_text('extends = "wave"\n[change]\ncomponents = 3\n')
    members = load_system("awfa-afe", [tmp_path]).members
    assert {(member.part, member.config.components) for member in members} == {(0, (16,)), (1, (3,))}


def test_a_file_saved_on_windows_gives_the_same_system(tmp_path):
    (tmp_path / "mfcc.TOML").write_text('extends\xa0= "mfcc"\r\n', encoding="utf-16")
    assert load_system(str(tmp_path / "mfcc.TOML")) == load_system("mfcc")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[streams]]\ncomponent = 4", 'no key "component"'),
        ("[[streams]]\ncomponents = 0", "components is 0"),
        ('[[streams]]\nframes = "9"', "must be a whole number"),
        ('[[streams]]\ncmvn = "global"', "choose from none, sentence"),
        ('[[streams]]\nfrontend = "mfc"', 'no front end "mfc" .did you mean "mfcc"'),
        ("[[streams]]\noptions = {bins = 3}", 'no option "bins"'),
        ('[[streams]]\nstart = "negated"', "linear front end"),
        ("[[streams]]\nweight = inf", "weight is inf: it must be a number of at most"),
        ("streams = 3", r"\[\[streams\]\] table"),
        ('extends = "robsut"', 'did you mean "robust"'),
        ('[[streams]]\nview = "bands"', "with_bands"),
        ('extends = "mine"', "made of itself"),
        ('extends = "nothing"', 'no system "nothing"'),
        ('combine = ["mfcc"]', "needs one of"),
        ('combine = ["mfcc", "awfa-afe"]', "cannot be combined again"),
        ("extends = ", "is not TOML"),
    ],
)
def test_mistake_is_named_with_its_file(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.toml: .*{message}"):
        load_system(str(tmp_path / "mine.toml"))
