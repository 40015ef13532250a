"""A language directory: lang.json, the lexicon, and any grammar and scoring map."""

import shutil
from pathlib import Path

from linwave.io.arpa import read_arpa, write_arpa
from linwave.io.documents import read_document, write_document
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.io.lexicon import read_lexicon, write_lexicon
from linwave.lang.folding import read_folding
from linwave.lang.lang import Lang
from linwave.util.errors import InputError, truncated

FORMAT = 1


def save_lang(lang: Lang, directory: Path) -> None:
    write_lexicon(directory / "lexicon.txt", lang.lexicon)
    if isinstance(lang.extra, Path):
        shutil.copyfile(lang.extra, directory / "spare.txt")
    elif lang.extra:
        write_lexicon(directory / "spare.txt", lang.extra)
    if lang.ngrams:
        write_arpa(directory / "lm.arpa", lang.ngrams)
    if lang.oov:
        write_transcripts(directory / "oov.txt", {word: [str(count)] for word, count in lang.oov.items()})
    if lang.folding:
        write_transcripts(directory / "scoring.map", {k: [v] if v else [] for k, v in lang.folding.items()})
    content = {  # these keys are part of the format
        "unit": lang.unit,
        "pauses": lang.pauses,
        "ngrams": bool(lang.ngrams),
        "folding": bool(lang.folding),
        "spare": bool(lang.extra),
        "spelled": lang.graphemic,
        "unheard": sorted(lang.unseen),
        "size": _size(lang),
    } | ({"oov": lang.oov} if lang.oov else {})
    write_document(directory / "lang.json", FORMAT, content)


def load_lang(directory: Path) -> Lang:
    if not (directory / "lang.json").is_file():
        raise InputError(f"{directory}: has no lang.json: steps/make_lang.sh makes a language directory")
    stored = read_document(directory / "lang.json", FORMAT)
    lang = Lang(
        read_lexicon(directory / "lexicon.txt"),
        read_arpa(directory / "lm.arpa") if stored["ngrams"] else None,
        stored["unit"],
        stored["pauses"],
        read_folding(directory / "scoring.map") if stored["folding"] else {},
        str(directory / "lexicon.txt"),
        directory / "spare.txt" if stored.get("spare") else {},
        stored.get("spelled", False),
        frozenset(stored.get("unheard", ())),
        stored.get("oov", {}),
    )
    if _size(lang) < stored.get("size", 0):
        raise truncated(lang.source, "it has fewer words or phones than were saved")
    return lang


def _size(lang: Lang) -> int:
    """A lexicon has no mark at its end, so one that is cut short shows only by this."""
    return sum(len(variant) for variants in lang.lexicon.values() for variant in variants)
