"""A language directory: lang.json, the lexicon, and any grammar and scoring map."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

from linwave.io.arpa import NgramModel, read_arpa, write_arpa
from linwave.io.arpa.trie import NgramTrie
from linwave.io.documents import read_document, write_document
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.io.lexicon import read_plain_lexicon, write_lexicon
from linwave.lang.folding import read_folding
from linwave.lang.lang import Lang, Variants
from linwave.util.atomic import copy_file
from linwave.util.errors import InputError, truncated

FORMAT = 1


class _Derived(TypedDict):
    """The properties of a `Lang` that are slow to work out."""

    key: str
    acoustic_key: str
    phones: list[str]


@dataclass(frozen=True)
class _LangDocument:
    """lang.json. Earlier releases lack the keys that have defaults."""

    unit: str
    pauses: bool
    ngrams: bool
    folding: bool
    spare: bool = False
    spelled: bool = False
    unheard: frozenset[str] = frozenset()
    size: int = 0
    oov: dict[str, int] = field(default_factory=dict)
    order: int | None = None
    derived: _Derived | None = None
    digest: str = ""


def save_lang(lang: Lang, directory: Path) -> None:
    write_lexicon(directory / "lexicon.txt", lang.lexicon)
    if isinstance(lang.extra, Path):
        copy_file(lang.extra, directory / "spare.txt")
    elif lang.extra:
        write_lexicon(directory / "spare.txt", lang.extra)
    if isinstance(lang.ngrams, _UnreadModel):
        copy_file(lang.ngrams.path, directory / "lm.arpa")
    elif lang.ngrams:
        write_arpa(directory / "lm.arpa", lang.ngrams)
    if lang.oov:
        write_transcripts(directory / "oov.txt", {word: [str(count)] for word, count in lang.oov.items()})
    if lang.folding:
        write_transcripts(directory / "scoring.map", {k: [v] if v else [] for k, v in lang.folding.items()})
    content: dict[str, object] = {  # these keys are part of the format
        "unit": lang.unit,
        "pauses": lang.pauses,
        "ngrams": bool(lang.ngrams),
        "folding": bool(lang.folding),
        "spare": bool(lang.extra),
        "spelled": lang.graphemic,
        "unheard": sorted(lang.unseen),
        "size": _count_phones(lang),
    }
    if lang.oov:
        content["oov"] = lang.oov
    content |= {
        "order": lang.ngrams and lang.ngrams.order,
        "derived": {"key": lang.key, "acoustic_key": lang.acoustic_key, "phones": lang.phones},
    }
    write_document(directory / "lang.json", FORMAT, content | {"digest": _digest(directory, content)})


def load_lang(directory: Path, *, trained: bool = False) -> Lang:
    """Read a language directory. Its files may have been edited, but a `trained` one must keep its phones."""
    document, lexicon, lm = directory / "lang.json", directory / "lexicon.txt", directory / "lm.arpa"
    if not document.is_file():
        raise InputError(f"{directory}: has no lang.json: steps/make_lang.sh makes a language directory")
    stored = read_document(document, FORMAT, _LangDocument)
    # Files that are as we wrote them need no checks, and decoding with a stored graph never reads them.
    intact = stored.digest == _digest(directory, read_document(document, FORMAT, dict[str, Any]))
    ngrams: NgramModel | None = None
    if stored.ngrams and intact and stored.order:
        ngrams = _UnreadModel(stored.order, lm)
    elif stored.ngrams:
        ngrams = read_arpa(lm)
    lang = Lang(
        lexicon=_UnreadLexicon(lexicon) if intact else read_plain_lexicon(lexicon),
        ngrams=ngrams,
        unit=stored.unit,
        pauses=stored.pauses,
        folding=read_folding(directory / "scoring.map") if stored.folding else {},
        source=str(lexicon),
        extra=directory / "spare.txt" if stored.spare else {},
        graphemic=stored.spelled,
        unseen=stored.unheard,
        oov=stored.oov,
    )
    if intact and stored.derived:  # its cached properties are known
        with lexicon.open(encoding="utf-8", newline="\n") as file:
            vars(lang).update(stored.derived, words=sorted({line.partition(" ")[0] for line in file}))
    elif _count_phones(lang) < stored.size:
        raise truncated(lexicon, "it has fewer words or phones than were saved")
    elif trained and stored.derived and (changed := set(lang.phones) ^ set(stored.derived["phones"])):
        raise InputError(
            f'{lexicon}: differs in the phone "{min(changed)}" from the lexicon that the model was trained '
            "with: undo the change, or train again"
        )
    return lang


def _digest(directory: Path, stored: Mapping[str, object]) -> str:
    """Return a digest of all that the stored keys depend on."""
    digest = hashlib.sha256(json.dumps({k: v for k, v in stored.items() if k != "digest"}).encode())
    for name in ("lexicon.txt", "lm.arpa", "scoring.map"):
        with suppress(OSError), (directory / name).open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


class _UnreadModel(NgramModel):
    """An ARPA file, which is read when its n-grams are first wanted."""

    def __init__(self, order: int, path: Path) -> None:
        self.order, self.path = order, path

    @cached_property
    def ngrams(self) -> NgramTrie:  # type: ignore[override]
        return read_arpa(self.path).ngrams


@dataclass(eq=False)
class _UnreadLexicon(Mapping[str, Variants]):
    """A lexicon's file, which is read when its entries are first wanted."""

    path: Path

    @cached_property
    def _entries(self) -> Mapping[str, Variants]:
        return read_plain_lexicon(self.path)

    def __getitem__(self, word: str) -> Variants:
        return self._entries[word]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def _count_phones(lang: Lang) -> int:
    """Count the lexicon's phones. It has no mark at its end, so only this shows that it was cut short."""
    return sum(len(variant) for variants in lang.lexicon.values() for variant in variants)
