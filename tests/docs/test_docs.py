"""The manual's examples run, on the toy language, and its links lead somewhere."""

import re
import runpy
import shutil

import numpy as np
import pytest

import linwave
from linwave.cli.main import app
from linwave.data.datadir import read_data_dir
from tests.docs.pages import ROOT, blocks
from tests.recipes.scripts import errors, run

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("*/*/RESULTS.md")])


@pytest.fixture
def home(toy_corpus, tmp_path, monkeypatch):
    shutil.copytree(toy_corpus, tmp_path / "data")
    shutil.copy(toy_corpus / "lexicon.txt", tmp_path)
    for name, source in zip("ab", sorted(toy_corpus.glob("test/wav/*")), strict=False):
        shutil.copy(source, tmp_path / f"{name}.wav")
    (tmp_path / "hcopy.conf").write_text("TARGETKIND = MFCC_0\nTARGETRATE = 100000\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_python_examples(home, capsys):
    exec(blocks("python.md", "python"), {})
    assert capsys.readouterr().out.startswith("a ('")


def test_the_example_of_lhotse(home, capsys):
    exec(blocks("lhotse.md", "python"), {})
    assert capsys.readouterr().out == f"{linwave.features('pncc', 'a.wav').shape}\n"


def test_shell_examples(home):
    script = "\n".join(
        blocks(page, "bash") for page in ("own-data.md", "decoding.md", "enhance.md", "kaldi.md", "htk.md")
    )
    assert "%WER 0.00" in run("bash", "-ec", script).stdout
    assert (home / "times/aligned.mlf").is_file() and (home / "htk/hmmdefs").is_file()


def test_the_example_of_a_front_end():
    names = {"__name__": "builtins"}
    exec(blocks("frontends.md", "python"), names)
    tone = np.sin(2 * np.pi * 400 * (np.arange(8000) + 0.5) / 8000).astype(np.float32)
    assert np.median(names["Crossings"]()(tone, 8000)) in (19, 20)


def test_a_recipe_on_ones_own_data_directories(home):
    run("bash", "-ec", blocks("corpora.md", "bash"))
    assert errors(home / "my-corpus/work")["mfcc", "quiet"] == 0


def test_the_example_of_a_corpus(toy_corpus, tmp_path):
    corpus, names = tmp_path / "corpus", {}
    for name in ("train", "dev", "test"):
        for utterance in read_data_dir(toy_corpus / name).utterances:
            (folder := corpus / name / utterance.speaker).mkdir(parents=True, exist_ok=True)
            shutil.copy(utterance.source, folder / f"{utterance.id[-2:]}.wav")
            (folder / f"{utterance.id[-2:]}.txt").write_text(" ".join(utterance.words))
    shutil.copy(toy_corpus / "lexicon.txt", corpus)
    exec(blocks("corpora.md", "python"), names)
    names["prepare"](corpus, tmp_path / "data")
    for file in ("train/text", "dev/utt2spk", "test/text"):
        assert (tmp_path / "data" / file).read_text() == (toy_corpus / file).read_text()
    assert (tmp_path / "data/local/lexicon.txt").is_file()


def test_the_reference_is_up_to_date():
    made = runpy.run_path(str(ROOT / "tools/make_reference.py"))["reference"]()
    assert (ROOT / "docs/reference.md").read_text("utf-8") == made, "run python tools/make_reference.py"


def test_every_public_name_has_a_docstring():
    texts = {name: getattr(linwave, name).__doc__ for name in linwave.__all__}
    # A dataclass with none gets its own signature instead.
    assert [name for name, text in texts.items() if not text or text.startswith(f"{name}(")] == []


def test_every_command_is_shown_in_use():
    manual = "".join(page.read_text() for page in PAGES if page.name != "reference.md")
    commands = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]
    assert [name for name in commands if f"linwave {name}" not in manual] == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name}" not in readme] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {linwave.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-").lower() for text in headings]
