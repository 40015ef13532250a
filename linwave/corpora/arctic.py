"""One speaker of CMU ARCTIC, set A, with its automatic phone labels: in HTK's form or in Festival's."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from linwave.corpora.layout import corpus_root, incomplete, list_files, write_phone_lexicon, write_sets
from linwave.data.utterance import Utterance
from linwave.io.audio.files import audio_duration
from linwave.io.ctm import Segment, write_ctm
from linwave.io.htk.labels import TICKS
from linwave.io.text import parse_number, read_lines
from linwave.io.timed_labels import MAX_OVERSHOOT, read_labels
from linwave.util.errors import InputError

_PHONES = """
    aa ae ah ao aw ax ay b ch d dh eh er ey f g hh ih iy jh k l m n ng ow oy p pau r s sh t th uh uw v w
    y z zh
"""
PHONES = frozenset(_PHONES.split())
SENTENCES = {"train": range(1, 494), "dev": range(494, 544), "test": range(544, 594)}

_SPEAKER = "arctic"
_FILE = re.compile(r"arctic_a(\d{4})\.(lab|wav|flac|sph)")


def prepare(corpus: Path, out: Path) -> None:
    """Write out/{train,dev,test} and out/local/lexicon.txt.

    In each set, `text` holds the phones and `phones.ctm` their times.
    """
    files = _index(corpus, corpus_root(corpus, out))
    missing = [f"arctic_a{n:04}.{kind}" for n in files for kind in ("wav", "lab") if kind not in files[n]]
    if missing:
        raise incomplete(corpus, sorted(missing))
    sets = {
        name: [_read(number, files[number]) for number in numbers if number in files]
        for name, numbers in SENTENCES.items()
    }
    write_sets(out, {name: [utterance for utterance, _ in read] for name, read in sets.items()})
    for name, read in sets.items():
        write_ctm(out / name / "phones.ctm", ((utterance.id, phones) for utterance, phones in read))
    write_phone_lexicon(out, PHONES)


def _index(corpus: Path, root: Path) -> dict[int, dict[str, Path]]:
    """Return the files by sentence and kind."""
    found = defaultdict(list)
    for path in list_files(root):
        if match := _FILE.fullmatch(path.name.lower()):
            found[int(match[1]), "lab" if match[2] == "lab" else "wav"].append(path)
    if not found:
        raise InputError(f"{corpus}: is not ARCTIC: found no file like lab/arctic_a0001.lab at any depth")
    files: dict[int, dict[str, Path]] = defaultdict(dict)
    for (number, kind), paths in found.items():
        # Other folders, such as orig/, hold other versions. All speakers' files have the same names.
        usual = [path for path in paths if path.parent.name.lower() == path.suffix[1:].lower()]
        first, *others = usual or paths
        if twins := [path for path in others if path.suffix == first.suffix]:
            raise InputError(f"{corpus}: holds both {first} and {twins[0]}: give one speaker's directory")
        files[number][kind] = first
    return dict(files)


def _read(number: int, files: Mapping[str, Path]) -> tuple[Utterance, list[Segment]]:
    duration, lines = audio_duration(files["wav"]), list(read_lines(files["lab"]))
    if (header := next((index for index, (_, text) in enumerate(lines) if text == "#"), None)) is None:
        phones = read_labels(files["lab"], TICKS, phones=PHONES, duration=duration)
    else:
        phones = _parse_festival(files["lab"], lines[header + 1 :], duration)
    labels = tuple(phone.label for phone in phones)
    return Utterance(f"{_SPEAKER}_a{number:04}", _SPEAKER, str(files["wav"]), labels), phones


def _parse_festival(path: Path, lines: list[tuple[int, str]], duration: float) -> list[Segment]:
    """Parse lines of "<end in seconds> <colour> <label>". A phone starts where the last one ended."""
    phones, start = [], 0.0
    for number, line in lines:
        if len(fields := line.split()) != 3:
            raise InputError.at(path, number, 'expected "<end in seconds> <number> <label>"')
        end, label = parse_number(fields[0], "a time in seconds", path, number), fields[2].lower()
        if label not in PHONES:
            cause = "is not a phone of this corpus: correct the label"
        elif end < start:
            cause = f"ends at {end:g} s, and overlaps the line above, which ends at {start:g} s: correct one"
        elif end > duration + MAX_OVERSHOOT:
            cause = f"ends at {end:g} s, past the end of the audio at {duration:g} s: correct the time"
        else:
            phones.append(Segment(start, end - start, label))
            start = end
            continue
        raise InputError.at(path, number, f'"{fields[2]}" {cause}')
    if not phones:
        raise InputError(f"{path}: has no labels: copy it again from its source")
    return phones
