"""Each decode's recognition rate and accuracy, in all and for each gender or broad phone class."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from linwave.data.datadir import read_data_dir
from linwave.io.kaldi.genders import GENDERS
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.io.phone_groups import read_phone_groups
from linwave.io.tsv import tsv
from linwave.reports.curves import MARK_MEANING, make_curves, snr_name
from linwave.reports.results import group_by_noise
from linwave.reports.tables import escape_markdown, format_markdown_rows
from linwave.scoring.counts import Counts, count_errors
from linwave.scoring.decodes import Decode
from linwave.scoring.pairs import read_pair
from linwave.scoring.results import Result, score_decode
from linwave.util.errors import InputError

COUNTS = ("tokens", "sub", "del", "ins", "correct", "accuracy")
ALL = "all"

Breakdown = Mapping[Result, Mapping[str, Counts]]


def count_by_gender(results: Sequence[Result]) -> Breakdown:
    """Count each gender's errors, if the data directory that was decoded is still there and has genders."""

    @cache
    def genders(data: str) -> dict[str, str | None]:
        try:
            return {utterance.id: utterance.gender for utterance in read_data_dir(Path(data)).utterances}
        except InputError:
            return {}

    def groups(result: Result) -> dict[str, Counts]:
        found, known = {ALL: result.counts}, genders(result.info.data)
        if any(known.values()):
            ref, hyp = read_pair(result.directory / "ref.txt", result.directory / "hyp.txt", ids=True)
            for gender, name in GENDERS.items():
                own = (count_errors(ref[id], hyp[id]) for id in ref if known.get(id) == gender)
                found[name] = sum(own, Counts())
        return {name: counts for name, counts in found.items() if counts.tokens}

    return {result: groups(result) for result in results}


def count_by_class(results: Sequence[Result], path: Path) -> Breakdown:
    """Score again, with each phone replaced by its class in the file `path`. The keys are the new results.

    An insertion counts against the class that was inserted, and any other error against the reference's.
    """
    classes = {phone: name for name, phones in read_phone_groups(path).items() for phone in phones}
    if ALL in classes.values():
        raise InputError(f'{path}: "{ALL}" stands for the total, so no class can have that name: rename it')
    breakdown = {}
    for result in results:
        texts = [read_transcripts(result.directory / name).values() for name in ("ref.txt", "hyp.txt")]
        if unknown := sorted({phone for text in texts for phones in text for phone in phones} - set(classes)):
            raise InputError(f'{path}: no class has "{unknown[0]}", which is in {result.directory}: add it')
        tokens = Counter(classes[phone] for phones in texts[0] for phone in phones)
        counts = {name: Counts(tokens[name]) for name in sorted(set(classes.values()))}
        broad = score_decode(Decode(result.directory, replace(result.info, unit="broad class")), classes)
        for ref, hyp, count in broad.confusions:
            if ref is None:
                counts[hyp or ""] += Counts(insertions=count)
            elif hyp is None:
                counts[ref] += Counts(deletions=count)
            else:
                counts[ref] += Counts(substitutions=count)
        breakdown[broad] = {ALL: broad.counts} | {name: c for name, c in counts.items() if c != Counts()}
    return breakdown


def format_tsv(breakdown: Breakdown, column: str) -> str:
    rows = []
    for result in sorted(breakdown, key=lambda result: result.info.system):
        for name, c in breakdown[result].items():
            about = result.info.system, result.info.set, result.info.noise, result.info.snr, name
            errors = c.substitutions, c.deletions, c.insertions
            rows.append([*about, c.tokens, *errors, f"{c.correct:.2f}", f"{100 - c.rate:.2f}"])
    return tsv(["system", "set", "noise", "snr", column, *COUNTS], rows)


def format_blocks(results: Sequence[Result], breakdown: Breakdown, column: str) -> Iterator[str]:
    """Yield a heading and a table for each noise of one set. `column` says what the groups are."""
    for title, group in group_by_noise(results).items():
        curves = make_curves(title, group)
        rows: dict[tuple[str, str], dict[float, str]] = {}
        for result in group:
            for name, c in breakdown[result].items():
                row = rows.setdefault((curves.label(result.info.system), name), {})
                row[result.info.level] = f"{c.correct:.1f} / {100 - c.rate:.1f}"
        lines = [[*names, *(row.get(level, "-") for level in curves.xs)] for names, row in rows.items()]
        yield f"### {escape_markdown(title)}"
        yield format_markdown_rows(["system", column, *map(snr_name, curves.xs)], lines, 2)
        yield escape_markdown(MARK_MEANING) if curves.marked else ""
