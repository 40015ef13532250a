"""TIMIT, for word recognition: the same sets, with their words as the text, and the corpus's dictionary."""

import re
from dataclasses import replace
from pathlib import Path

from linwave.corpora import timit
from linwave.corpora.layout import list_files, write_sets
from linwave.data.datadir import read_data_dir
from linwave.data.utterance import Utterance
from linwave.io.kaldi.transcripts import read_transcripts
from linwave.io.lexicon import write_lexicon
from linwave.io.text import read_lines
from linwave.lang.english import Cmudict
from linwave.util.errors import InputError

Pronunciations = dict[str, list[list[str]]]

# The labels spell "mrs.", "anti-" and "live~v" with no point, hyphen or part of speech.
_ENTRY = re.compile(r"-?(\S+?)[.-]?(?:~\S+)?\s+/(.+)/")


def prepare(corpus: Path, out: Path, *, test_set: str = "core", partial: bool = False) -> None:
    """Write out/{train,dev,test} and out/local/lexicon.txt. CMUdict gives the words that TIMIT's lacks."""
    timit.prepare(corpus, out, test_set=test_set, partial=partial)
    sets: dict[str, list[Utterance]] = {}
    for name in ("train", "dev", "test"):
        words, utterances = read_transcripts(out / name / "words"), read_data_dir(out / name).utterances
        sets[name] = [replace(u, words=words[u.id]) for u in utterances if u.id in words]
        (out / name / "words").unlink()
        (out / name / "phones.ctm").unlink()  # its closures are no phones of the dictionary
    (out / "local" / "scoring.map").unlink()
    write_sets(out, sets)

    lexicon, english = _read_dictionary(corpus), Cmudict()
    for word in {word for utterances in sets.values() for u in utterances for word in u.words or ()}:
        if word not in lexicon and word in english:
            lexicon[word] = [[phone.lower() for phone in phones] for phones in english[word]]
    write_lexicon(out / "local" / "lexicon.txt", dict(sorted(lexicon.items())))


def _read_dictionary(corpus: Path) -> Pronunciations:
    """Read lines such as `able  /ey1 b el/`, without their stress, and in the phones of the set of 48."""
    paths = [path for path in list_files(corpus) if path.name.lower().removesuffix(";1") == "timitdic.txt"]
    if not paths:
        raise InputError(f"{corpus}: has no TIMITDIC.TXT at any depth: give the directory that holds DOC too")
    lexicon: Pronunciations = {}
    for number, line in read_lines(paths[0]):
        if line.startswith(";"):
            continue
        entry = _ENTRY.fullmatch(line.lower())
        labels = re.sub("[012]", "", entry[2]).split() if entry else []
        if not entry or not labels or not timit.TO_48.keys() >= set(labels):
            raise InputError.at(paths[0], number, "expected a word, and TIMIT's phones between slashes")
        lexicon.setdefault(entry[1], []).append([timit.TO_48[label] for label in labels])
    return lexicon
