"""The last stage of a recipe: an experiment's decodes as tables, a figure and a page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from linwave.scoring import breakdown
from linwave.scoring.curves import Curves, against_snr
from linwave.scoring.page import as_html
from linwave.scoring.plots import plot
from linwave.scoring.results import (
    Result,
    as_tsv,
    by_noise,
    by_set,
    describe_size,
    describe_systems,
    measure,
    read_results,
)
from linwave.scoring.tables import escape_markdown, markdown_rows, markdown_table, text_table
from linwave.util.atomic import atomic_write


def write_report(
    exp_dir: Path, out_dir: Path, *, title: str, systems: Sequence[str] = (), note: str = ""
) -> str:
    """Write results.tsv, breakdown.tsv, RESULTS.md, results.png and report.html. Return the test tables.

    Every system in `exp_dir` is reported; `systems` only puts those first. `title` and `note` are
    plain text. If test was not decoded, the figure and the returned tables show the first set that was.
    """
    results = read_results(exp_dir, systems)
    main_set, shown = next(iter(by_set(results).items()))
    panels, groups = _panels(shown), breakdown.break_down(results)
    order = [result.info.system for result in shown]
    write_files(
        out_dir,
        {
            "results.tsv": as_tsv(sorted(results, key=lambda result: result.info.system)).encode(),
            "breakdown.tsv": breakdown.as_tsv(groups).encode(),
            "RESULTS.md": _as_markdown(results, groups, title, note).encode(),
            "results.png": plot(panels, f"{title}: {main_set} set", measure(shown), order),
            "report.html": as_html(results, title, note).encode(),
        },
    )
    return "\n\n".join(text_table(p, f"{measure(shown)}, {main_set} set, {p.title}") for p in panels)


def write_files(out_dir: Path, contents: Mapping[str, bytes]) -> None:
    """Take the finished contents of all files, so that a failure in making one changes none."""
    for name, content in contents.items():
        with atomic_write(out_dir / name, "wb") as file:
            file.write(content)


def _panels(results: Sequence[Result]) -> list[Curves]:
    return [against_snr(title, group) for title, group in by_noise(results).items()]


def _as_markdown(results: Sequence[Result], groups: breakdown.Breakdown, title: str, note: str) -> str:
    blocks = [f"# {escape_markdown(title)}", *map(escape_markdown, note.split("\n\n"))]
    blocks.append("![Error against SNR](results.png)")
    for name, in_set in by_set(results).items():
        blocks.append(f"## {escape_markdown(name)} set")
        blocks.append(escape_markdown(f"{measure(in_set)} on {describe_size(in_set)}."))
        for panel in _panels(in_set):
            blocks += [f"### {escape_markdown(panel.title)}", markdown_table(panel)]
    name, shown = next(iter(by_set(results).items()))
    blocks.append(f"## Recognition rate and accuracy, {escape_markdown(name)} set")
    blocks.append("Each cell has both, in percent. Insertions count only against the accuracy.")
    blocks += breakdown.markdown_blocks(shown, groups)
    blocks += [
        "## Systems",
        markdown_rows(["system", "noise model", "description"], describe_systems(results), 3),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"
