"""Each decode's recognition rate and accuracy, in all and for each gender."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

from linwave.data.datadir import read_data_dir
from linwave.io.kaldi.genders import GENDERS
from linwave.io.tsv import tsv
from linwave.scoring.counts import Counts, count_errors
from linwave.scoring.curves import snr_name
from linwave.scoring.files import read_pair
from linwave.scoring.results import Result, by_noise
from linwave.scoring.tables import escape_markdown, markdown_rows
from linwave.util.errors import InputError

COLUMNS = ("system", "set", "noise", "snr", "speakers", "tokens", "sub", "del", "ins", "correct", "accuracy")
ALL = "all"

Breakdown = Mapping[Result, Mapping[str, Counts]]


def break_down(results: Sequence[Result]) -> Breakdown:
    """The genders are those of the data directory that was decoded, if it is still there and has any."""

    @cache
    def genders(data: str) -> dict[str, str | None]:
        try:
            return {utterance.id: utterance.gender for utterance in read_data_dir(Path(data)).utterances}
        except InputError:
            return {}

    def groups(result: Result) -> dict[str, Counts]:
        found, known = {ALL: result.counts}, genders(result.info.data)
        if any(known.values()):
            ref, hyp = read_pair(result.directory / "ref.txt", result.directory / "hyp.txt")
            for gender, name in GENDERS.items():
                own = (count_errors(ref[id], hyp[id]) for id in ref if known.get(id) == gender)
                found[name] = sum(own, Counts())
        return {name: counts for name, counts in found.items() if counts.tokens}

    return {result: groups(result) for result in results}


def as_tsv(breakdown: Breakdown) -> str:
    rows = []
    for result in sorted(breakdown, key=lambda result: result.info.system):
        for speakers, c in breakdown[result].items():
            about = result.info.system, result.info.set, result.info.noise, result.info.snr, speakers
            errors = c.substitutions, c.deletions, c.insertions
            rows.append([*about, c.tokens, *errors, f"{c.correct:.2f}", f"{100 - c.rate:.2f}"])
    return tsv(COLUMNS, rows)


def markdown_blocks(results: Sequence[Result], breakdown: Breakdown) -> Iterator[str]:
    """Yield a heading and a table for each noise of one set."""
    for title, group in by_noise(results).items():
        levels = sorted({result.info.level for result in group}, reverse=True)
        rows: dict[tuple[str, str], dict[float, str]] = {}
        for result in group:
            for speakers, c in breakdown[result].items():
                row = rows.setdefault((result.info.system, speakers), {})
                row[result.info.level] = f"{c.correct:.1f} / {100 - c.rate:.1f}"
        lines = [[*names, *(row.get(level, "-") for level in levels)] for names, row in rows.items()]
        yield f"### {escape_markdown(title)}"
        yield markdown_rows(["system", "speakers", *map(snr_name, levels)], lines, 2)
