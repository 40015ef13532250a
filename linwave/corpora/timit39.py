"""TIMIT in the 39 phones of the TRAP paper, where a stop's closure belongs to the stop, not to silence."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from linwave.corpora import timit
from linwave.io.ctm import Segment

# A closure, and what may release it. With no release, it stands for the first.
_RELEASES = {"bcl": "b", "dcl": "d jh", "gcl": "g", "pcl": "p", "tcl": "t ch", "kcl": "k"}


def prepare(corpus: Path, out: Path, *, test_set: str = "core", partial: bool = False) -> None:
    scored = {phone: phone for phone in timit.TO_39.values()}
    timit.prepare(corpus, out, merge_closures, scored, test_set=test_set, partial=partial)


def merge_closures(labels: Sequence[Segment]) -> list[Segment]:
    """Turn the corpus's 61 labels into the 39."""
    phones: list[Segment] = []
    releases: list[str] = []
    for label in labels:
        if label.label in releases:
            phones[-1] = Segment(phones[-1].start, label.end - phones[-1].start, label.label)
        elif label.label in _RELEASES:
            phones.append(replace(label, label=_RELEASES[label.label][0]))
        elif label.label != "q":
            phones.append(replace(label, label=timit.TO_39[timit.TO_48[label.label]]))
        releases = _RELEASES.get(label.label, "").split()
    return phones
