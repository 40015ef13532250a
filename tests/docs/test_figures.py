"""The manual's tables, plots and figures are those of the result files in docs/results."""

import re
from importlib import import_module

import pytest

from tools.benchmarks.__main__ import BENCHMARKS
from tools.benchmarks.measure import once
from tools.benchmarks.results import RESULTS, ROOT, Figure, Result
from tools.make_figures import BLOCK, NUMBER, Manual, read_plotted

REMEDY = "run python -m tools.make_figures"


@pytest.mark.parametrize("page", Manual().pages, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_has_the_figures_of_the_result_files(page):
    manual = Manual()
    assert page.read_text("utf-8") == manual.fill(page), REMEDY
    for path, plotted in manual.list_plots(page):
        assert read_plotted(path) == plotted, REMEDY
    assert manual.problems == []


def test_nothing_that_was_measured_is_typed_by_hand():
    """A table whose figures are aligned right is taken for a measured one. A broken marker is found too."""
    manual, typed = Manual(), []
    for page in manual.pages:
        text = NUMBER.sub("", BLOCK.sub("", page.read_text("utf-8")))
        text = re.sub(r"```.*?```|`[^`\n]*`|\.png\)<!--(?:bars|lines) ", "", text, flags=re.DOTALL)
        tables = re.findall(r"^\|.*--:.*\n(?:\|.*\n)+", text, re.MULTILINE)
        typed += [f"{page.name}: {table}" for table in tables if re.search(r"\| *[-+(]*\d+\.\d", table)]
        typed += [f"{page.name}: {marker}" for marker in re.findall(r"<!--\S.*", text)]
    assert typed == []
    plots = {path for page in manual.pages for path, _ in manual.list_plots(page)}
    assert set(ROOT.glob("docs/*.png")) == plots


@pytest.mark.parametrize("path", sorted(RESULTS.glob("*.json")), ids=lambda path: path.stem)
def test_a_result_is_of_a_commit_and_names_no_path_of_its_machine(path):
    result = Result.read(path)
    assert re.fullmatch("[0-9a-f]{7,}", result.commit) and result.processor
    assert not re.search(r"(^|[\s=,])[/~]", f"{result.command} {result.printed}")


def test_robust_on_an4_has_one_result():
    """The recipe's row is the one that stands beside Kaldi's."""
    recipe, headline = (Result.read(RESULTS / f"{name}.json").rows["robust"] for name in ("an4-parts", "an4"))
    assert recipe.items() <= headline.items()


@pytest.mark.parametrize("target", sorted(set(BENCHMARKS.values())))
def test_a_benchmark_imports_without_its_peers(target):
    module, function = target.split(".")
    assert callable(getattr(import_module(f"tools.benchmarks.{module}"), function))


def test_a_finished_step_is_kept_and_a_failed_one_is_not(tmp_path):
    with pytest.raises(ZeroDivisionError):
        once(tmp_path / "step.json", lambda: 1 / 0, float)
    assert once(tmp_path / "step.json", lambda: 1.5, float) == 1.5
    assert once(tmp_path / "step.json", lambda: 2.5, float) == 1.5


def write_manual(root, text, quiet=7.25):
    rows = {
        "a": {"System": "`a`", "Given": "files alone", "quiet": quiet, "loud": Figure(1234.5, p=0.01)},
        "b": {"System": "`b`", "quiet": Figure(9.0, spread=0.4), "loud": Figure(30.0, p=0.2)},
    }
    Result("Error (%) on toys.", "run", "abc1234", "CPU", rows, "a  7.2").write(
        root / "docs/results/toy.json"
    )
    if text:
        (root / "README.md").write_text(text)
    return Manual(root)


def test_a_table_keeps_what_its_systems_were_given(tmp_path):
    write_manual(tmp_path, "<!--table toy/b;a/loud;quiet-->\nstale\n<!--end-->\n").update()
    assert (tmp_path / "README.md").read_text().splitlines() == [
        "<!--table toy/b;a/loud;quiet-->",
        "Error (%) on toys.",
        "",
        "| System | Given | loud | quiet |",
        "| --- | --- | --: | --: |",
        "| `b` |  | 30.0 | 9.0 ± 0.4 |",
        r"| `a` | files alone | 1,234.5\* | 7.25 |",
        "",
        "<sub>[Measured](docs/results/toy.json) at abc1234, by `run`</sub>",
        "<!--end-->",
    ]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("is 0<!--toy/a/quiet--> %", "is 7<!--toy/a/quiet--> %"),
        ("1-9,999.9<!--toy/a/loud-->", "1-1,234.5<!--toy/a/loud-->"),
        ("by 0.00<!--toy/a/quiet minus toy/b/quiet-->", "by -1.75<!--toy/a/quiet minus toy/b/quiet-->"),
        ("by -3.00<!--toy/b/quiet minus toy/a/quiet-->", "by 1.75<!--toy/b/quiet minus toy/a/quiet-->"),
        ("<!--printed toy-->\n<!--end-->", "<!--printed toy-->\n```text\na  7.2\n```\n<!--end-->"),
    ],
)
def test_a_marker_is_filled(tmp_path, before, after):
    assert write_manual(tmp_path, before).fill(tmp_path / "README.md") == after


@pytest.mark.parametrize("marker", ["none/a/quiet", "toy/c/quiet", "toy/a/noisy"])
def test_a_marker_that_names_no_figure_is_reported_and_left(tmp_path, marker):
    manual = write_manual(tmp_path, f"1.0<!--{marker}--> and 0<!--toy/b/quiet-->")
    assert manual.fill(tmp_path / "README.md") == f"1.0<!--{marker}--> and 9<!--toy/b/quiet-->"
    assert len(manual.problems) == 1 and marker in manual.problems[0]


@pytest.mark.parametrize("kind", ["bars", "lines"])
def test_a_plot_differs_when_its_result_does(tmp_path, kind):
    manual = write_manual(tmp_path, f"![Errors](docs/toy.png)<!--{kind} toy-->")
    manual.update()
    [(path, plotted)] = manual.list_plots(tmp_path / "README.md")
    assert read_plotted(path) == plotted
    [(_, changed)] = write_manual(tmp_path, "", quiet=7.5).list_plots(tmp_path / "README.md")
    assert read_plotted(path) != changed
