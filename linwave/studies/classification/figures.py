"""The papers' figures and tables, from the results. All errors are those of the test set."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linwave.reports.crossover import describe_lead
from linwave.reports.curves import Curves
from linwave.reports.results import snr_name
from linwave.scoring.significance import confidence_interval, describe_units, sampling_units
from linwave.studies.classification.classifiers import CLASSIFIERS
from linwave.studies.classification.dataset import Dataset
from linwave.studies.classification.results import Predictions
from linwave.studies.classification.sections import Section, Table, make_panels, tabulate

CONFUSIONS = 8
# The papers' fixed segments: 70 ms of the waveform, or the 65 ms that five cepstral frames cover.
LINEAR_FRAMES, CEPSTRAL_FRAMES = 7, 5


@dataclass(frozen=True, eq=False)
class Figures:
    dataset: Dataset
    results: Sequence[Predictions]

    def sections(self) -> list[Section]:
        parts = [
            self.in_noise(),
            self.classifiers(),
            self.fixed_segments(),
            self.model_average(),
            self.windows(),
            self.confusions(),
            self.data(),
            self.systems(),
        ]
        return [section for section in parts if section.all_tables]

    def in_noise(self) -> Section:
        panels = self._make_panels(self.results, lambda result: self._error(result, "full"))
        intervals = self._make_panels(self.results, self._half_interval)
        tables = [
            tabulate(Curves(panel.title, panel.x_label, panel.rates, half.rates))
            for panel, half in zip(panels, intervals, strict=True)
        ]
        tables += [
            table for table in (self._tabulate_crossovers(panels), self._tabulate_weights()) if table.rows
        ]
        labels = self.dataset.folded(self.dataset.sets["test"].labels)[self.dataset.scored("test")]
        commonest = self.dataset.folded(self.dataset.classes)[self.dataset.log_priors.argmax()]
        text = (
            f"Error (%) of the full classifier on {len(labels):,} test phones, with its 95 % confidence "
            f"interval. {describe_units(self._speakers)} Always predicting {commonest} gives "
            f"{100 * np.mean(labels != commonest):.1f} %."
        )
        return Section("full", "The full classifiers in noise (figure 10)", text, panels, tables)

    def classifiers(self) -> Section:
        def row(result: Predictions) -> list[str]:
            single, *others = (self._error(result, classifier) for classifier in CLASSIFIERS)
            return [result.system, f"{single:.1f}", *(f"{e:.1f} ({e - single:+z.1f})" for e in others)]

        tables = [
            Table(name, ["", *CLASSIFIERS], list(map(row, group))) for name, group in self._conditions.items()
        ]
        text = "Error (%), and its change from the single best mixture. Sizes and windows are chosen on dev."
        return Section("classifiers", "The classifiers (table II)", text, tables=tables)

    def fixed_segments(self) -> Section:
        plain = [result for result in self.results if not result.parts]
        panels = self._make_panels(plain, lambda result: result.curves["centre"][self._find_fixed(result)])
        text = (
            f"The model average on the centre of each phone: {LINEAR_FRAMES} blocks of the waveform or "
            f"{CEPSTRAL_FRAMES} cepstral frames, or else the nearest number that the system has."
        )
        return Section("fixed", "Segments of one length in noise (figure 7)", text, panels)

    def model_average(self) -> Section:
        panels = []
        for title, curve in (("one mixture", "single"), ("the average up to that size", "average")):
            rates = {}
            for result in self._clean:
                errors = result.curves[curve][self._find_fixed(result)]
                rates[result.system] = {float(2**step): error for step, error in enumerate(errors)}
            if rates:
                panels.append(Curves(title, "Components, at most", rates))
        text = "In quiet, on the segments of one length. A class stops at the size that its examples allow."
        return Section("components", "The model average (figure 6)", text, panels)

    def windows(self) -> Section:
        panels = []
        for title, curve in (("the centre", "centre"), ("the sector sum", "sectors")):
            rates = {}
            for result in self._clean:
                rates[result.system] = dict(zip(map(float, result.frames), result.curves[curve], strict=True))
            if rates:
                panels.append(Curves(title, "Frames", rates))
        text = "The model average, in quiet."
        return Section("frames", "The length of the window (figure 9)", text, panels)

    def confusions(self) -> Section:
        ref, scored = self.dataset.folded(self.dataset.sets["test"].labels), self.dataset.scored("test")
        groups = {
            folded: name
            for name, labels in self.dataset.groups.items()
            for folded in self.dataset.folded(labels)
        }
        header, tables = ["", *(["wrong broad class"] if groups else []), "reference → hypothesis"], []
        for name, group in self._conditions.items():
            rows = []
            for result in group:
                hyp = self.dataset.folded(self.dataset.classes)[result.predictions("full", "test")]
                pairs = Counter((a, b) for a, b in zip(ref[scored], hyp[scored], strict=True) if a != b)
                broad = sum(n for (a, b), n in pairs.items() if groups.get(a, a) != groups.get(b, b))
                worst = ", ".join(f"{a} → {b} {n}" for (a, b), n in pairs.most_common(CONFUSIONS))
                share = f"{100 * broad / scored.sum():.1f} %"
                rows.append([result.system, share, worst] if groups else [result.system, worst])
            tables.append(Table(name, header, rows, prose=True))
        return Section("confusions", "Commonest confusions", "Of the full classifier.", tables=tables)

    def data(self) -> Section:
        dataset = self.dataset
        lengths = 1000 * np.array([segment.duration for segment in dataset.train.segments])
        rows = []
        for name, labels in [*dataset.groups.items(), ("all", dataset.classes)]:
            if len(ms := lengths[np.isin(dataset.train.labels, labels)]):
                spread = f"{ms.mean():.1f} ± {ms.std():.1f}"
                rows.append([name, f"{len(ms):,}", f"{ms.min():.1f}", spread, f"{ms.max():.1f}"])
        text = (
            f"{len(dataset.classes)} classes, scored as {len(set(dataset.folded(dataset.classes)) - {''})}. "
            f"Rare classes, which may get shifted copies: {', '.join(dataset.rare) or 'none'}."
        )
        text += "".join(f" There are {problem}." for problem in dataset.problems())
        table = Table("durations in ms", ["", "phones", "min", "mean", "max"], rows)
        return Section("data", "The training set (table I)", text, tables=[table])

    def systems(self) -> Section:
        described = {result.system: result.description for result in self.results}
        table = Table("", ["system", "description"], list(described.items()), prose=True)
        return Section("systems", "Systems", "", tables=[table])

    def _tabulate_crossovers(self, panels: Sequence[Curves]) -> Table:
        kinds = {result.system: result.kind for result in self.results}
        rows = [
            [f"{a} against {b}", panel.title, describe_lead(panel.rates[a], panel.rates[b])]
            for panel in panels
            for a in panel.rates
            for b in panel.rates
            if kinds[a] == "linear" and kinds[b] in ("cepstral", "matched")
        ]
        return Table("crossovers, by linear interpolation", ["", "in", "the first is"], rows, prose=True)

    def _tabulate_weights(self) -> Table:
        rows = []
        for name, group in self._conditions.items():
            for result in group:
                if result.parts and (fit := result.choices["full"]):
                    sigmoid = f"{fit['alpha']:.3f}", f"{fit['midpoint']:g} dB", f"{fit['slope']:g}"
                    rows.append([f"{result.system}, {name}", result.parts[1], *sigmoid])
        return Table("the sigmoid, fitted on dev", ["", "part", "its weight", "midpoint", "slope"], rows)

    @cached_property
    def _conditions(self) -> dict[str, list[Predictions]]:
        groups: dict[str, list[Predictions]] = {}
        for o in sorted(self.results, key=lambda o: (o.snr != "quiet", o.noise, -o.level)):
            name = o.snr if o.snr == "quiet" else f"{o.noise} noise at {snr_name(o.level)}"
            groups.setdefault(name, []).append(o)
        return groups

    @property
    def _clean(self) -> list[Predictions]:
        return [o for o in self._conditions.get("quiet", []) if o.kind in ("linear", "cepstral")]

    def _error(self, result: Predictions, classifier: str) -> float:
        return self.dataset.error("test", result.predictions(classifier, "test"))

    def _half_interval(self, result: Predictions) -> float:
        wrong = self.dataset.is_error("test", result.predictions("full", "test"))
        indices = self.dataset.sets["test"].utterance_indices
        errors, tokens = np.bincount(indices, wrong), np.bincount(indices, self.dataset.scored("test"))
        low, high = confidence_interval(errors, tokens, sampling_units(self._speakers))
        rate = self._error(result, "full")
        return max(high - rate, rate - low)

    @property
    def _speakers(self) -> list[str]:
        return [utterance.speaker for utterance in self.dataset.sets["test"].speech.utterances]

    @staticmethod
    def _find_fixed(result: Predictions) -> int:
        wanted = LINEAR_FRAMES if result.kind == "linear" else CEPSTRAL_FRAMES
        return int(np.abs(np.array(result.frames) - wanted).argmin())

    @staticmethod
    def _make_panels(results: Iterable[Predictions], value: Callable[[Predictions], float]) -> list[Curves]:
        return make_panels({(o.system, o.noise, o.level): value(o) for o in results})
