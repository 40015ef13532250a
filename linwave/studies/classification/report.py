"""classification.tsv, and the report: as Markdown with its figures, and as one page."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

from linwave.experiment.inputs import Checker
from linwave.experiment.outdated import outdated_results, refuse_or_warn
from linwave.io.tsv import tsv
from linwave.reports.plots import plot
from linwave.reports.report_files import write_files
from linwave.reports.tables import escape_markdown, format_markdown_rows, format_text_table
from linwave.studies.classification.classifiers import CLASSIFIERS
from linwave.studies.classification.config import load_system
from linwave.studies.classification.dataset import SETS, Dataset
from linwave.studies.classification.figures import Figures
from linwave.studies.classification.results import Predictions, read_results
from linwave.studies.classification.sections import Section, Table, read_sections
from linwave.util.errors import InputError

COLUMNS = ("system", "classifier", "set", "noise", "snr", "tokens", "error")
FIGURES = "classification-figures"
_STYLE = """
section img { display: block; max-width: 100%; max-height: 500px; margin: 8px 0; }
table { margin-bottom: 16px; }
summary { margin-bottom: 8px; color: var(--soft); cursor: pointer; }
nav { position: static; justify-content: start; }
"""
TABLES_SHOWN = 3  # of a section with no figure; the page folds the others away


def write_report(
    directory: Path, out: Path, *, title: str, note: str = "", systems: Sequence[str] = ()
) -> str:
    """Report all that was classified under `directory`, and return the main tables as text.

    `note` says what the data is, beside every figure. `systems` only puts those first.
    """
    dataset = Dataset.read(directory)
    results = read_results(directory / "results", dataset, systems)
    if not results:
        remedy = "run stage 4, classify.sh, first"
        raise InputError(f"{directory}: holds no results for the data as it is now: {remedy}")
    causes = outdated_results([result.directory for result in results], systems, Checker(load_system))
    refuse_or_warn(causes, [result.directory for result in results], systems)
    results = [result for result in results if result.directory not in causes]
    studies = read_sections(directory / "studies", dataset.key, _find_outdated_studies(directory / "studies"))
    sections = [*Figures(dataset, results).sections(), *studies]
    sections.sort(key=lambda section: section.name in ("confusions", "data", "systems"))
    figures = {s.name: plot(s.panels, s.title, "Phone error (%)", note=note) for s in sections if s.panels}
    write_files(
        out,
        {
            "classification.tsv": format_tsv(dataset, results).encode(),
            "CLASSIFICATION.md": format_markdown(sections, title, note).encode(),
            "classification.html": format_page(sections, figures, title, note).encode(),
            **{f"{FIGURES}/{name}.png": png for name, png in figures.items()},
        },
        "the classification report",
        ("classification.html", b"<p>Figures and tables are numbered as in"),
        FIGURES,
    )
    main = sections[0]
    texts = [
        format_text_table(panel, f"Phone error (%) of full, test set, {panel.title}") for panel in main.panels
    ]
    leads = [row for table in main.tables if table.prose for row in table.rows]
    return "\n\n".join([*texts, "\n".join(f"{pair}, {noise}: {lead}" for pair, noise, lead in leads)]).strip()


def _find_outdated_studies(root: Path) -> list[Path]:
    checker = Checker(load_system)
    changes = {study: checker.changed_input(study) for study in root.glob("*")}
    causes = {study: f"is older than {changed}" for study, changed in changes.items() if changed}
    refuse_or_warn(causes, [], [])
    return list(causes)


def format_tsv(dataset: Dataset, results: Sequence[Predictions]) -> str:
    rows = []
    for result in sorted(results, key=lambda result: result.system):
        for classifier in CLASSIFIERS:
            for name in SETS:
                error = dataset.error(name, result.predictions(classifier, name))
                about = result.system, classifier, name, result.noise, result.snr
                rows.append([*about, dataset.scored(name).sum(), f"{error:.2f}"])
    return tsv(COLUMNS, rows)


def format_markdown(sections: Sequence[Section], title: str, note: str) -> str:
    blocks = [f"# {escape_markdown(title)}", escape_markdown(note)]
    for section in sections:
        blocks += [f"## {escape_markdown(section.title)}", escape_markdown(section.text)]
        if section.panels:
            blocks.append(f"![{escape_markdown(section.title)}]({FIGURES}/{section.name}.png)")
        for table in section.all_tables:
            blocks.append(table.caption and f"### {escape_markdown(table.caption)}")
            blocks.append(
                format_markdown_rows(table.header, table.rows, len(table.header) if table.prose else 1)
            )
    return "\n\n".join(filter(None, blocks)) + "\n"


def format_page(sections: Sequence[Section], figures: Mapping[str, bytes], title: str, note: str) -> str:
    """Return a page that needs no other file, and no script."""
    style = (files("linwave.reports") / "page.css").read_text("utf-8") + _STYLE
    links = " ".join(f'<a href="#{escape(s.name)}">{escape(s.name)}</a>' for s in sections)
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{style}</style></head><body>",
        f'<h1>{escape(title)}</h1><p class="note">{escape(note)}</p>',
        "<p>Figures and tables are numbered as in <i>Phoneme Classification in High-Dimensional Linear",
        f"Feature Domains</i>, by Ager, Cvetković and Sollich.</p><nav>{links}</nav>",
    ]
    for section in sections:
        lines.append(f'<section id="{escape(section.name)}"><h2>{escape(section.title)}</h2>')
        lines.append(f"<p>{escape(section.text)}</p>")
        if png := figures.get(section.name):
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            lines.append(f'<img alt="{escape(section.title)}" src="{source}">')
        tables = list(map(_format_table, section.all_tables))
        if not png and len(tables) > TABLES_SHOWN:
            tables[1:] = ["<details><summary>The other conditions</summary>", *tables[1:], "</details>"]
        lines += [*tables, "</section>"]
    return "\n".join([*lines, "</body></html>\n"])


def _format_table(table: Table) -> str:
    header = "".join(f"<th>{escape(cell)}</th>" for cell in table.header)
    rows = "".join(
        f"<tr><th>{escape(first)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for first, *cells in table.rows
    )
    return (
        f'<div class="scroll"><table class="{"prose" if table.prose else ""}">'
        f"<caption>{escape(table.caption)}</caption><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table></div>"
    )
