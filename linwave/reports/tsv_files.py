"""A report's tables for scripts. With seeds, those that have a row for each decode end in a column `seed`."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from linwave.io.tsv import tsv
from linwave.reports.breakdown import Breakdown
from linwave.reports.contents import Report
from linwave.scoring.counts import Counts
from linwave.scoring.decodes import DecodeInfo
from linwave.scoring.results import Result, ScoredDecode

WHERE = ("system", "set", "noise", "snr")
COUNTS = ("tokens", "sub", "del", "ins")

Row = list[object]


def format_tsv_files(report: Report) -> dict[str, bytes]:
    """Return each file by its name. The rows are by system, whichever systems a run put first."""
    results = sorted(report.results, key=lambda result: result.info.system)
    decodes = [decode for result in results for decode in result.decodes]

    def by_seed(header: Sequence[str], rows: Iterable[Row]) -> str:
        if report.run.seeds:
            return tsv([*header, "seed"], rows)
        return tsv(header, (row[:-1] for row in rows))

    def by_group(column: str, breakdown: Breakdown) -> str:
        return by_seed([*WHERE, column, *COUNTS, "correct", "accuracy"], _list_groups(breakdown))

    files = {
        "results.tsv": by_seed([*WHERE, "noise_model", "unit", *COUNTS, "error"], map(_list_total, decodes)),
        "intervals.tsv": tsv([*WHERE, "seeds", "error", "sd", "low", "high"], map(_list_interval, results)),
        "comparisons.tsv": tsv([*WHERE, "other", "difference", "p", "p_holm"], _list_pairs(report, results)),
        "breakdown.tsv": by_group("speakers", report.genders),
        "speakers.tsv": by_seed([*WHERE, "speaker", *COUNTS, "error"], _list_speakers(decodes)),
        "utterances.tsv": by_seed([*WHERE, "utterance", "speaker", *COUNTS], _list_utterances(decodes)),
        "confusions.tsv": by_seed([*WHERE, "ref", "hyp", "count"], _list_confusions(decodes)),
        "training.tsv": by_seed(
            ["system", "part", "stage", "iteration", "measure", "value"], _list_training(report)
        ),
    }
    if report.broad:
        files["classes.tsv"] = by_group("class", report.broad)
    return {name: text.encode() for name, text in files.items()}


def _locate(info: DecodeInfo) -> Row:
    return [info.system, info.set, info.noise, info.snr]


def _list_counts(counts: Counts) -> Row:
    return [counts.tokens, counts.substitutions, counts.deletions, counts.insertions]


def _list_total(decode: ScoredDecode) -> Row:
    info, counts = decode.info, decode.counts
    return [
        *_locate(info),
        info.noise_model,
        info.unit,
        *_list_counts(counts),
        f"{counts.rate:.2f}",
        info.seed,
    ]


def _list_interval(result: Result) -> Row:
    figures = result.rate, result.spread, *(result.interval or (None, None))
    return [*_locate(result.info), len(result.decodes), *("" if x is None else f"{x:.2f}" for x in figures)]


def _list_pairs(report: Report, results: Sequence[Result]) -> Iterator[Row]:
    for a, b in combinations(results, 2):
        if test := report.comparisons.get((a, b)):
            figures = f"{a.rate - b.rate:z.2f}", f"{test.p:.4g}", f"{test.adjusted:.4g}"
            yield [*_locate(a.info), b.info.system, *figures]


def _list_groups(breakdown: Breakdown) -> Iterator[Row]:
    for result in sorted(breakdown, key=lambda result: result.info.system):
        for decode, groups in zip(result.decodes, breakdown[result], strict=True):
            for name, counts in groups.items():
                rates = f"{counts.correct:.2f}", f"{100 - counts.rate:.2f}"
                yield [*_locate(decode.info), name, *_list_counts(counts), *rates, decode.info.seed]


def _list_speakers(decodes: Iterable[ScoredDecode]) -> Iterator[Row]:
    for decode in (decode for decode in decodes if decode.speakers):
        for speaker, counts in decode.count_by(decode.speakers).items():
            yield [
                *_locate(decode.info),
                speaker,
                *_list_counts(counts),
                f"{counts.rate:.2f}",
                decode.info.seed,
            ]


def _list_utterances(decodes: Iterable[ScoredDecode]) -> Iterator[Row]:
    for decode in decodes:
        speakers = decode.speakers or [""] * len(decode.ids)
        for id, speaker, edits in zip(decode.ids, speakers, decode.edits.tolist(), strict=True):
            yield [*_locate(decode.info), id, speaker, *edits, decode.info.seed]


def _list_confusions(decodes: Iterable[ScoredDecode]) -> Iterator[Row]:
    for decode in decodes:
        for cell in sorted((ref or "", hyp or "", count) for (ref, hyp), count in decode.confusions.items()):
            yield [*_locate(decode.info), *cell, decode.info.seed]


def _list_training(report: Report) -> Iterator[Row]:
    for system in sorted(report.systems, key=lambda system: system.name):
        for record in system.training:
            for stage, iteration, measure, value in record.points:
                yield [system.name, record.part, stage, iteration, measure, f"{value:.4f}", record.seed]
