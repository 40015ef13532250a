"""The language: a lexicon, a grammar over its words, and how hypotheses are scored."""

import logging
import shutil
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from linwave.cache.keys import fingerprint
from linwave.data.datadir import DataDir
from linwave.hmm.graph import Graph
from linwave.hmm.lexical_tree import compile_graph
from linwave.io.arpa import BOS, EOS, NgramModel, read_arpa, write_arpa
from linwave.io.ctm import Segment
from linwave.io.documents import read_document, write_document
from linwave.io.kaldi.transcripts import write_transcripts
from linwave.io.lexicon import Lexicon, read_lexicon, write_lexicon
from linwave.lang import subwords
from linwave.lang.folding import read_folding
from linwave.lm import grammar
from linwave.lm.bigram import estimate_bigram
from linwave.util.errors import InputError, truncated

log = logging.getLogger(__name__)

FORMAT = 1
MAX_LOOP_WORDS = 2000
MAX_LETTERS = 200  # the triphones' tables grow with the cube
MARKERS = frozenset({BOS, EOS, "<unk>", "<UNK>"})

Variants = tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Lang:
    """With `pauses`, silence may come between any two words, and is not written down.

    Without, the transcripts mark silence themselves, as a word of the lexicon.

    The `spare` words are not listened for, but a transcript or a later grammar may call on them. They
    may be many, so their file is read only then. A `spelled` language is one of subwords.py.

    No frame trains an `unheard` phone. Its states would fit any odd sound, so it is not listened for.
    """

    lexicon: Lexicon
    ngrams: NgramModel | None = None  # None stands for a uniform loop
    unit: str = "word"
    pauses: bool = True
    folding: Mapping[str, str | None] = field(default_factory=dict)
    source: str = "the lexicon"  # for messages
    spare: Lexicon | Path = field(default_factory=dict)
    spelled: bool = False
    unheard: frozenset[str] = frozenset()

    @cached_property
    def phones(self) -> list[str]:
        """Every phone, in the order of the models' states. Silence is added if the lexicon has none."""
        phones = {phone for variants in self.lexicon.values() for variant in variants for phone in variant}
        return sorted(phones if "SIL" in phones or not self.pauses else phones | {"sil"})

    @cached_property
    def words(self) -> list[str]:
        return sorted(self.lexicon)

    @cached_property
    def pause(self) -> int | None:
        return self.phones.index("SIL" if "SIL" in self.phones else "sil") if self.pauses else None

    @cached_property
    def acoustic_key(self) -> str:
        """What training depends on."""
        return fingerprint(self.lexicon, self.pauses)

    @cached_property
    def key(self) -> str:
        ngrams = self.ngrams and sorted(self.ngrams.ngrams.items())
        return fingerprint(self.acoustic_key, ngrams, self.unit, self.folding, *sorted(self.unheard))

    def listed(self, word: str) -> str | None:
        """Return the word as the lexicon or the spare words write it."""
        if word in self.lexicon or word in self._spare:
            return word
        return self._by_folded_case.get(_folded(word))

    def as_listed(self, words: Iterable[str]) -> list[str]:
        """Spell a reference as hypotheses are spelt, so that a difference of letter case is no error."""
        return [word if self.spelled else self.listed(word) or word for word in words]

    def pronunciations(self, word: str) -> Variants:
        """Return the ways to say a word, in whatever letter case it is given: none, if it is unknown."""
        if listed := self.listed(word):
            return self.lexicon.get(listed) or self._spare[listed]
        if self.spelled and (spelling := subwords.nearest_letters(word, self._phone_numbers)):
            return (spelling,)
        if self.spelled and self.pause is not None and not subwords.letters(word):
            return ((self.phones[self.pause],),)
        return ()

    def joined(self, segments: list[Segment]) -> list[Segment]:
        """Return the words that the labels of a path through `decoding_graph` stand for."""
        return subwords.join_pieces(segments) if self.spelled else segments

    def transcript_graph(self, words: Sequence[str], *, open_ended: bool = False) -> Graph:
        """A word's label is its place in `words`. An `open_ended` path may stop after any of them."""
        allowed = grammar.transcript(range(len(words)))
        if open_ended:
            allowed = replace(allowed, final=dict.fromkeys(range(allowed.num_states), 0.0))
        return self._compiled(allowed, words)

    @cached_property
    def decoding_graph(self) -> Graph:
        """The graph of all that may be said. Words such as <sil>, which are only a pause, are left out."""
        silent = () if self.pause is None else ((self.phones[self.pause],),)
        spoken = {word: number for number, word in enumerate(self.words) if self.lexicon[word] != silent}
        spoken = {word: number for word, number in spoken.items() if word not in (BOS, EOS)}
        if self.ngrams:
            return self._compiled(grammar.ngram_grammar(self.ngrams, spoken), self.words, self.unheard)
        return self._compiled(grammar.word_loop(list(spoken.values())), self.words, self.unheard)

    def trained_on(self, data: DataDir) -> "Lang":
        """Note which phones are in none of the transcripts."""
        words = {word for utterance in data.utterances for word in utterance.words or ()}
        heard = {phone for word in words for variant in self.pronunciations(word) for phone in variant}
        unheard = {phone for n, phone in enumerate(self.phones) if phone not in heard and n != self.pause}
        lang = replace(self, unheard=frozenset(unheard))
        lang._warn_of_unheard(self.words if words else ())
        return lang

    def check_covers(self, data: DataDir) -> None:
        missing: dict[str, int] = {}
        for utterance in sorted(data.utterances, key=lambda utterance: utterance.text_line):
            for word in utterance.words or ():
                if not self.pronunciations(word):
                    missing.setdefault(word, utterance.text_line)
        if missing:
            cause = f"{self.unknown(missing)}: add its pronunciation, or correct the transcript"
            raise InputError.at(data.path / "text", next(iter(missing.values())), cause)

    def unknown(self, words: Iterable[str]) -> str:
        """Say that some words have no pronunciation."""
        first, *others = dict.fromkeys(words)
        listed = ", ".join(f'"{word}"' for word in others[:5]) + (", ..." if others[5:] else "")
        also = f" (also missing, {len(others)} more: {listed})" if others else ""
        lack = "has no letter of the training transcripts" if self.spelled else f"is not in {self.source}"
        return f'"{first}" {lack}{also}'

    def with_lexicon(self, path: Path) -> "Lang":
        """Add a file's pronunciations. New words become spare ones."""
        given = read_lexicon(path)
        usable = _within(given, self.phones)
        if unusable := [word for word in given if word not in usable]:
            phone = next(phone for phone in given[unusable[0]][0] if phone not in self.phones)
            cause = f'{path}: "{unusable[0]}" has the phone "{phone}", which the model lacks'
            if not usable:
                raise InputError(f"{cause}: use the phones of {self.source}")
            log.warning("%s: leaving out %d such words", cause, len(unusable))
        lexicon, spare = dict(self.lexicon), dict(self._spare)
        for word, variants in usable.items():
            word = self.listed(word) or word
            _add(lexicon if word in lexicon else spare, word, variants)
        return replace(self, lexicon=lexicon, spare=spare, source=f"{self.source} or {path}")

    def with_grammar(self, ngrams: NgramModel, source: Path) -> "Lang":
        """Listen for the words of `ngrams`, which come from `source`, in the lexicon's letter case."""
        given = [ngram[0] for ngram in ngrams.ngrams if len(ngram) == 1 and ngram[0] not in MARKERS]
        spoken = {word: variants for word in given if (variants := self.pronunciations(word))}
        if not spoken:
            raise InputError(f"{source}: has no word of {self.source}")
        if unspoken := [word for word in given if word not in spoken]:
            log.warning("%s: %s", source, self.unknown(unspoken))
        self._warn_of_unheard(spoken)
        taken, names = set(spoken), {}
        for word in spoken:
            if (name := self.listed(word)) and name not in taken and not self.spelled:
                names[word] = name
                taken.add(name)
        renamed = {tuple(names.get(w, w) for w in ngram): weights for ngram, weights in ngrams.ngrams.items()}
        lexicon = self.lexicon | {names.get(word, word): variants for word, variants in spoken.items()}
        return replace(self, lexicon=lexicon, ngrams=NgramModel(ngrams.order, renamed))

    def _warn_of_unheard(self, words: Iterable[str]) -> None:
        if lost := [
            word for word in words if not any(map(self.unheard.isdisjoint, self.pronunciations(word)))
        ]:
            phone = min(self.unheard.intersection(self.pronunciations(lost[0])[0]))
            log.warning(
                'No training transcript has the phone "%s", so "%s" cannot be recognised (%d such words)',
                *(phone, lost[0], len(lost)),
            )

    def _compiled(
        self, allowed: grammar.Grammar, words: Sequence[str], without: frozenset[str] = frozenset()
    ) -> Graph:
        numbers = self._phone_numbers
        variants = (filter(without.isdisjoint, self.pronunciations(word)) for word in words)
        spelled = [[[numbers[p] for p in variant] for variant in each] for each in variants]
        return compile_graph(allowed, spelled, self.pause)

    @cached_property
    def _by_folded_case(self) -> dict[str, str]:
        return {_folded(word): word for word in [*sorted(self._spare), *self.words]}  # lower case wins

    @cached_property
    def _spare(self) -> Lexicon:
        return read_lexicon(self.spare) if isinstance(self.spare, Path) else self.spare

    @cached_property
    def _phone_numbers(self) -> dict[str, int]:
        return {phone: number for number, phone in enumerate(self.phones)}


def make_lang(
    lexicon: Path | None,
    train: DataDir,
    *,
    lm: Path | None = None,
    bigram: DataDir | None = None,
    unit: str = "word",
    pauses: bool = True,
    folding: Path | None = None,
    heard: DataDir | None = None,
) -> Lang:
    """Build a language whose grammar is the ARPA file `lm`, the bigram of a set's text, or a loop.

    With no lexicon, it is spelled, and a bigram of the pieces of `train` takes the place of the loop.
    `heard` is the part of `train` that the model will learn from, if that is not all of it.
    """
    if lm and bigram:
        raise InputError("give either a language model or --bigram, not both")
    lang = _from_lexicon(lexicon, train) if lexicon else _from_letters(train)
    lang = replace(lang, unit=unit, pauses=pauses, folding=read_folding(folding) if folding else {})
    lang.check_covers(train)
    if lm:
        lang = lang.with_grammar(read_arpa(lm), lm)
    if lexicon and len(lang.lexicon) > MAX_LOOP_WORDS:
        lang = _without_unused(lang, train)
        log.info("Listening for the %d words of %s that are in use", len(lang.lexicon), lexicon)
    if lexicon and bigram:
        sentences = (lang.as_listed(u.words or ()) for u in bigram.utterances)
        lang = replace(lang, ngrams=estimate_bigram(sentences, lang.words))
    return lang.trained_on(heard or train)


def _folded(word: str) -> str:
    """Ignore letter case, and the curl that a word processor gives an apostrophe."""
    return word.casefold().replace("\u2019", "'")


def _from_lexicon(path: Path, train: DataDir) -> Lang:
    """The transcripts decide the letter case, since hypotheses are scored against their like."""
    given = read_lexicon(path)
    used = Counter(word for utterance in train.utterances for word in utterance.words or ())
    commonest = {_folded(word): word for word, _ in reversed(used.most_common())}
    names = {word: commonest.get(_folded(word), word) for word in given if word not in used}
    names = {word: name for word, name in names.items() if name not in given}
    for case in (str.lower, str.upper):
        if names and all(word == case(word) for word in used):
            names = {word: case(word) for word in given if word not in MARKERS} | names
            break
    lexicon: Lexicon = {}
    for word, variants in given.items():
        _add(lexicon, names.get(word, word), variants)
    return Lang(lexicon, source=str(path))


def _from_letters(train: DataDir) -> Lang:
    sentences = [utterance.words or () for utterance in train.utterances]
    alphabet = {letter for word in set().union(*sentences) for letter in subwords.letters(word)}
    if not 0 < len(alphabet) <= MAX_LETTERS:
        raise InputError(
            f"{train.path / 'text'}: has {len(alphabet)} different letters, and subword units take from 1 to "
            f"{MAX_LETTERS}: give a lexicon, or write the transcripts in an alphabet"
        )
    pieces, encoded = subwords.learn_pieces(sentences)
    lexicon: Lexicon = {piece: (subwords.letters(piece),) for piece in pieces}
    return Lang(lexicon, estimate_bigram(encoded, pieces), source=str(train.path / "text"), spelled=True)


def _without_unused(lang: Lang, train: DataDir) -> Lang:
    used = {lang.listed(word) for utterance in train.utterances for word in utterance.words or ()}
    used.update(ngram[0] for ngram in (lang.ngrams.ngrams if lang.ngrams else ()))
    kept = replace(lang, lexicon={word: lang.lexicon[word] for word in lang.words if word in used})
    unused = {word: variants for word, variants in lang.lexicon.items() if word not in used}
    return replace(kept, spare=_within(unused, kept.phones))


def _within(lexicon: Lexicon, phones: Iterable[str]) -> Lexicon:
    """Keep the pronunciations that have no other phones than these."""
    allowed = frozenset(phones).issuperset
    return {word: kept for word, variants in lexicon.items() if (kept := tuple(filter(allowed, variants)))}


def _add(lexicon: Lexicon, word: str, variants: Variants) -> None:
    lexicon[word] = tuple(dict.fromkeys(lexicon.get(word, ()) + variants))


def save_lang(lang: Lang, directory: Path) -> None:
    write_lexicon(directory / "lexicon.txt", lang.lexicon)
    if isinstance(lang.spare, Path):
        shutil.copyfile(lang.spare, directory / "spare.txt")
    elif lang.spare:
        write_lexicon(directory / "spare.txt", lang.spare)
    if lang.ngrams:
        write_arpa(directory / "lm.arpa", lang.ngrams)
    if lang.folding:
        write_transcripts(directory / "scoring.map", {k: [v] if v else [] for k, v in lang.folding.items()})
    content = {
        "unit": lang.unit,
        "pauses": lang.pauses,
        "ngrams": bool(lang.ngrams),
        "folding": bool(lang.folding),
        "spare": bool(lang.spare),
        "spelled": lang.spelled,
        "unheard": sorted(lang.unheard),
        "size": _size(lang),
    }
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
    )
    if _size(lang) < stored.get("size", 0):
        raise truncated(lang.source, "it has fewer words or phones than were saved")
    return lang


def _size(lang: Lang) -> int:
    """A lexicon has no mark at its end, so one that is cut short shows only by this."""
    return sum(len(variant) for variants in lang.lexicon.values() for variant in variants)
