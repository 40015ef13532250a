"""The ways to read a number aloud. num2words knows the languages, and English has some more ways here."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache

from linwave.util.errors import InputError

MAX_DIGITS = 15  # a longer number is read digit by digit
MAX_ORDINAL = 100  # that may be written with no suffix, as in "May 5"
MIN_NUMBER_WORDS = 4  # that a vocabulary must have, to tell its language

CURRENCIES = {"$": ("USD", "dollar", "cent"), "€": ("EUR", "euro", "cent"), "£": ("GBP", "pound", "pence")}
_SIGNS = {
    "en": {"%": "percent", "&": "and", "+": "plus", "=": "equals", "@": "at", "°": "degrees", "#": "number"},
    "de": {"%": "Prozent", "&": "und", "+": "plus", "°": "Grad"},
    "es": {"%": "por ciento", "&": "y", "+": "más", "°": "grados"},
    "fr": {"%": "pour cent", "&": "et", "+": "plus", "°": "degrés"},
    "it": {"%": "per cento", "&": "e", "+": "più", "°": "gradi"},
    "nl": {"%": "procent", "&": "en", "+": "plus", "°": "graden"},
    "pt": {"%": "por cento", "&": "e", "+": "mais", "°": "graus"},
    "ru": {"%": "процентов", "&": "и", "+": "плюс", "°": "градусов"},
}
# The languages whose decimal mark is a point. In the others it is a comma.
_DECIMAL_POINT = ("am", "bn", "en", "es_GT", "es_NI", "he", "ja", "kn", "ko", "te", "th")
_ORDINAL_SUFFIX = r"st|nd|rd|th|ers?|[eè]re|[eè]me|e|de|ste|\.?[ºª]"
NUMBER = re.compile(
    r"(?P<minus>(?<![\w.,%])[-\u2212](?=[\d$€£]))?(?P<currency>[$€£])?"
    r"(?P<digits>\d{1,2}:\d\d(?![\d:])|\d/\d{1,2}(?![\d/])|(?:(?<![\w.])\.)?\d+(?:[.,]\d+|['\u2019]\d{3}(?!\d))*)"
    rf"(?:(?P<ordinal>{_ORDINAL_SUFFIX})\b|(?P<plural>['\u2019]?s)\b|(?P<after>[$€£]))?",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"(?!0)(\d{1,3}(?P<mark>[.,])(?:\d{2,3}(?P=mark))*\d{3})(?:(?!(?P=mark))[.,](\d+))?")


def check_language(language: str) -> None:
    from num2words import CONVERTER_CLASSES

    if language not in CONVERTER_CLASSES:
        choices = ", ".join(sorted(CONVERTER_CLASSES))
        raise InputError(f'numbers cannot be read in the language "{language}": choose from {choices}')


def guess_language(known: Callable[[str], object], min_share: float) -> str | None:
    """Return the language of whose number words most are `known`, if those are enough."""
    from num2words import CONVERTER_CLASSES

    def counts(language: str) -> tuple[int, int]:
        words = {_spell(number, language) for number in [*range(20), *range(20, 101, 10)]}
        return sum(bool(word and known(word)) for word in words), len(words)

    best = max(sorted(CONVERTER_CLASSES), key=lambda language: counts(language)[0])
    found, total = counts(best)
    return best if found >= max(MIN_NUMBER_WORDS, min_share * total) else None


def say_sign(sign: str, language: str | None) -> str:
    """Return the words for a sign such as %, or nothing."""
    if language and language.startswith("en") and sign in CURRENCIES:
        return f"{CURRENCIES[sign][1]}s"
    return _SIGNS.get((language or "")[:2], {}).get(sign, "")


def say_number(number: re.Match[str], language: str) -> list[str]:
    """Return the ways to say a match of NUMBER, the plainest first: none, if num2words lacks the words."""
    digits, english = re.sub("['\u2019]", "", number["digits"]), language.startswith("en")
    if number["ordinal"] and (whole := re.sub("[.,]", "", digits)).isdecimal() and len(whole) <= MAX_DIGITS:
        found = [_spell(int(whole), language, "ordinal"), _spell(int(whole), language)]
    elif ":" in digits:
        found = _say_time(digits, language)
    elif "/" in digits:
        found = _say_fraction(digits, language)
    elif parses := _parse(digits, language):
        sign = number["currency"] or number["after"]
        found = []
        for whole, part in parses:
            found += _say_money(whole, part, sign, language) if sign else _say_decimals(whole, part, language)
    else:
        found = [" ".join(_say_whole(each, language)[0] for each in re.split("[.,]", digits) if each)]
    found = [reading for reading in found if reading]
    if english:
        found += [reading.replace(" and ", " ") for reading in found]
        found += [re.sub(r"^one (?=hundred|thousand|\w+illion)", "a ", reading) for reading in found]
        if number["plural"]:
            found = [re.sub("xs$", "xes", re.sub("ys$", "ies", f"{reading}s")) for reading in found]
    if number["minus"]:
        if not (minus := _say_minus(language)):
            return []
        signs = [minus, "", "negative"] if english else [minus, ""]
        found = [f"{word} {each}" for each in found for word in signs]
    return list(dict.fromkeys(" ".join(reading.split()) for reading in found))


def _parse(digits: str, language: str) -> list[tuple[str, str]]:
    """Return the digits before and after the decimal mark. "1,500" may be either of two numbers."""
    parses = []
    if grouped := _GROUPED.fullmatch(digits):
        parses.append((re.sub("[.,]", "", grouped[1]), grouped[3] or ""))
    if plain := re.fullmatch(r"(\d*)(?:[.,](\d+))?", digits):
        own_mark = "." if language.startswith(_DECIMAL_POINT) else ","
        parses.insert(0 if own_mark in digits else 1, (plain[1], plain[2] or ""))
    return parses


def _say_whole(digits: str, language: str) -> list[str]:
    """Read a whole number as an amount, a year, digit by digit, in pairs, in hundreds, and as an ordinal."""
    singly = _say_singly(digits, language)
    if len(digits) > MAX_DIGITS:
        return singly
    value, english = int(digits), language.startswith("en")
    amount = [_spell(value, language)]
    if len(digits) > 1 and int(digits[0]) == 0:
        return singly + amount
    year = [_spell(value, language, "year")] if len(digits) == 4 else []
    found = [*(year + amount if 1100 <= value < 2000 else amount + year), *singly]
    if 3 <= len(digits) <= 8:
        pairs = [digits[max(end - 2, 0) : end] for end in range(len(digits), 0, -2)][::-1]
        found += [" ".join(_say_whole(pair, language)[0] for pair in pairs)]
        if english:
            found.append(found[-1].replace("zero", "oh"))
    if english and len(digits) == 4 and value // 100 % 10:
        rest = f" and {_spell(value % 100, language)}" if value % 100 else ""
        found.append(f"{_spell(value // 100, language)} hundred{rest}")
    if 0 < value <= MAX_ORDINAL:
        found.append(_spell(value, language, "ordinal"))
    return [reading for reading in found if reading] or singly


def _say_singly(digits: str, language: str) -> list[str]:
    plain = " ".join(_spell(int(digit), language) for digit in digits)
    return [plain, plain.replace("zero", "oh")] if language.startswith("en") else [plain]


def _say_decimals(whole: str, part: str, language: str) -> list[str]:
    """Read a decimal as num2words does, and as two numbers, with or without the word for the mark."""
    if not part:
        return _say_whole(whole, language)
    own, point = _spell_decimals(whole or "0", part, language), _say_point(language)
    if not own and not point:
        return []
    before = _say_whole(whole or "0", language)[:1]
    if not whole.strip("0"):  # as in "point five"
        before.append("")
    after = [*_say_singly(part, language), _say_whole(part, language)[0]]
    joined = [f"{first} {word} {second}" for word in (point, "") for first in before for second in after]
    return joined + own if point and part.endswith("0") else own + joined  # it may leave out a last 0


def _spell_decimals(whole: str, part: str, language: str) -> list[str]:
    """Return num2words' reading, unless a similar number gets it too: some languages round, or lose zeros."""
    if len(whole + part) > MAX_DIGITS:
        return []
    similar = ["0", part[:-1], part[:-1] + str(int(part[-1]) % 9 + 1), part.lstrip("0")]
    others = [other for other in similar if other and float(f"0.{other}") != float(f"0.{part}")]
    reading = _spell(float(f"{whole}.{part}"), language)
    is_distinct = all(reading != _spell(float(f"{whole}.{other}"), language) for other in others)
    return [reading] if reading and is_distinct else []


@cache
def _say_point(language: str) -> str:
    """Return the word for the decimal mark, or nothing if the language counts tenths and hundredths."""
    after_three = _spell(3.25, language).removeprefix(_spell(3, language)).rstrip()
    two, five = _spell(2, language), _spell(5, language)
    endings = (_spell(25, language), f"{two} {five}", two + five)
    return next((after_three.removesuffix(end).strip() for end in endings if after_three.endswith(end)), "")


@cache
def _say_minus(language: str) -> str:
    """Return the word for a minus sign, or nothing. Some languages have one, yet fail on such numbers."""
    from num2words import CONVERTER_CLASSES

    negative, four = _spell(-4, language), _spell(4, language)
    word = negative.removesuffix(four) if negative else getattr(CONVERTER_CLASSES[language], "negword", "")
    return word.strip() if word != negative and any(map(str.isalpha, word)) else ""


def _say_money(whole: str, part: str, sign: str, language: str) -> list[str]:
    """Read a sum of money, with or without the name of its currency."""
    code, unit, cent = CURRENCIES[sign]
    amounts = _say_decimals(whole, part.strip("0") and part, language)
    amounts = amounts[:1] if len(whole) < 3 and not part.strip("0") else amounts
    if len(whole) > MAX_DIGITS or len(part) not in (0, 2):
        return [f"{amount} {say_sign(sign, language)}" for amount in amounts] + amounts
    units, cents = int(whole or 0), int(part or 0)
    if not language.startswith("en"):
        said = _spell(units + cents / 100, language, "currency", code)
        names = _spell(2.0, language, "currency", code).split()[1:2]
        named = [" ".join([amount, *names]) for amount in amounts]
        return [said, *named, *amounts] if cents else named + amounts
    if units != 1:
        unit += "s"
    if not cents:
        return [f"{amount} {unit}" for amount in amounts] + amounts
    if cents != 1 and cent != "pence":
        cent += "s"
    large, small = f"{_spell(units, language)} {unit}", _spell(cents, language)
    found = [f"{large} and {small} {cent}", f"{large} {small}", *amounts]
    return found if units else [f"{small} {cent}", *found]


def _say_time(time: str, language: str) -> list[str]:
    hours, minutes = time.split(":")
    first = _spell(int(hours), language)
    found = [f"{first} {second}" for second in _say_whole(minutes, language)[:3]]
    if int(minutes):
        return found
    if language.startswith("en"):
        return [first, f"{first} o'clock", f"{first} hundred", *found]
    return [first, *found]


def _say_fraction(fraction: str, language: str) -> list[str]:
    above, below = fraction.split("/")
    first = _spell(int(above), language)
    found = [f"{first} {_spell(int(below), language, kind)}" for kind in ("ordinal", "cardinal")]
    if not language.startswith("en"):
        return found
    part = {2: "half", 4: "quarter"}.get(int(below), _spell(int(below), language, "ordinal"))
    if int(above) != 1:
        return [f"{first} {part}s", *found]
    return [f"{first} {part}", f"a {part}", f"and a {part}", part, *found]


@lru_cache(maxsize=10_000, typed=True)
def _spell(number: float, language: str, kind: str = "cardinal", currency: str = "") -> str:
    """Return num2words' words, or nothing where it has none, which it says by many kinds of exception."""
    from num2words import num2words

    if language == "am" and number >= 10_000:  # its Amharic may never return
        return ""
    with suppress(Exception):
        options = {"currency": currency} if currency else {}
        return str(num2words(number, lang=language, to=kind, **options)).replace(",", "")
    return ""
