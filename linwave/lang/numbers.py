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


def language_of(known: Callable[[str], object], min_share: float) -> str | None:
    """Return the language of whose number words most are `known`, if those are enough."""
    from num2words import CONVERTER_CLASSES

    def counts(language: str) -> tuple[int, int]:
        words = {_spelt(number, language) for number in [*range(20), *range(20, 101, 10)]}
        return sum(bool(word and known(word)) for word in words), len(words)

    best = max(sorted(CONVERTER_CLASSES), key=lambda language: counts(language)[0])
    found, total = counts(best)
    return best if found >= max(MIN_NUMBER_WORDS, min_share * total) else None


def sign_name(sign: str, language: str | None) -> str:
    """Return the words for a sign such as %, or nothing."""
    if language and language.startswith("en") and sign in CURRENCIES:
        return f"{CURRENCIES[sign][1]}s"
    return _SIGNS.get((language or "")[:2], {}).get(sign, "")


def number_readings(number: re.Match[str], language: str) -> list[str]:
    """Return the ways to say a match of NUMBER, the plainest first: none, if num2words lacks the words."""
    digits, english = re.sub("['\u2019]", "", number["digits"]), language.startswith("en")
    if number["ordinal"] and (whole := re.sub("[.,]", "", digits)).isdecimal() and len(whole) <= MAX_DIGITS:
        found = [_spelt(int(whole), language, "ordinal"), _spelt(int(whole), language)]
    elif ":" in digits:
        found = _times(digits, language)
    elif "/" in digits:
        found = _fractions(digits, language)
    elif parses := _parses(digits, language):
        sign = number["currency"] or number["after"]
        found = [
            reading
            for whole, part in parses
            for reading in (_sums(whole, part, sign, language) if sign else _decimals(whole, part, language))
        ]
    else:
        found = [" ".join(_whole(each, language)[0] for each in re.split("[.,]", digits) if each)]
    found = [reading for reading in found if reading]
    if english:
        found += [reading.replace(" and ", " ") for reading in found]
        found += [re.sub(r"^one (?=hundred|thousand|\w+illion)", "a ", reading) for reading in found]
        if number["plural"]:
            found = [re.sub("xs$", "xes", re.sub("ys$", "ies", f"{reading}s")) for reading in found]
    if number["minus"]:
        if not (minus := _minus(language)):
            return []
        found = [f"{word} {each}" for each in found for word in (minus, "", *["negative"] * english)]
    return list(dict.fromkeys(" ".join(reading.split()) for reading in found))


def _parses(digits: str, language: str) -> list[tuple[str, str]]:
    """Return the digits before and after the decimal mark. "1,500" may be either of two numbers."""
    parses = []
    if grouped := _GROUPED.fullmatch(digits):
        parses.append((re.sub("[.,]", "", grouped[1]), grouped[3] or ""))
    if plain := re.fullmatch(r"(\d*)(?:[.,](\d+))?", digits):
        own_mark = "." if language.startswith(_DECIMAL_POINT) else ","
        parses.insert(0 if own_mark in digits else 1, (plain[1], plain[2] or ""))
    return parses


def _whole(digits: str, language: str) -> list[str]:
    """As an amount, a year, digit by digit, in pairs, in hundreds, and as an ordinal."""
    singly = _singly(digits, language)
    if len(digits) > MAX_DIGITS:
        return singly
    value, english = int(digits), language.startswith("en")
    amount = [_spelt(value, language)]
    if len(digits) > 1 and int(digits[0]) == 0:
        return singly + amount
    year = [_spelt(value, language, "year")] if len(digits) == 4 else []
    found = [*(year + amount if 1100 <= value < 2000 else amount + year), *singly]
    if 3 <= len(digits) <= 8:
        pairs = [digits[max(end - 2, 0) : end] for end in range(len(digits), 0, -2)][::-1]
        found += [" ".join(_whole(pair, language)[0] for pair in pairs)]
        found += [found[-1].replace("zero", "oh")] * english
    if english and len(digits) == 4 and value // 100 % 10:
        rest = f" and {_spelt(value % 100, language)}" if value % 100 else ""
        found.append(f"{_spelt(value // 100, language)} hundred{rest}")
    if 0 < value <= MAX_ORDINAL:
        found.append(_spelt(value, language, "ordinal"))
    return [reading for reading in found if reading] or singly


def _singly(digits: str, language: str) -> list[str]:
    plain = " ".join(_spelt(int(digit), language) for digit in digits)
    return [plain, plain.replace("zero", "oh")] if language.startswith("en") else [plain]


def _decimals(whole: str, part: str, language: str) -> list[str]:
    """As num2words reads them, and as two numbers, with or without the word for the decimal mark."""
    if not part:
        return _whole(whole, language)
    own, point = _own_decimals(whole or "0", part, language), _point(language)
    if not own and not point:
        return []
    before = _whole(whole or "0", language)[:1] + [""] * (not whole.strip("0"))
    after = [*_singly(part, language), _whole(part, language)[0]]
    joined = [f"{first} {word} {second}" for word in (point, "") for first in before for second in after]
    return joined + own if point and part.endswith("0") else own + joined  # it may leave out a last 0


def _own_decimals(whole: str, part: str, language: str) -> list[str]:
    """Some languages round, or lose zeros. So a reading counts only if similar numbers get other ones."""
    if len(whole + part) > MAX_DIGITS:
        return []
    similar = ["0", part[:-1], part[:-1] + str(int(part[-1]) % 9 + 1), part.lstrip("0")]
    others = [other for other in similar if other and float(f"0.{other}") != float(f"0.{part}")]
    reading = _spelt(float(f"{whole}.{part}"), language)
    is_distinct = all(reading != _spelt(float(f"{whole}.{other}"), language) for other in others)
    return [reading] if reading and is_distinct else []


@cache
def _point(language: str) -> str:
    """Return the word for the decimal mark, or nothing if the language counts tenths and hundredths."""
    after_three = _spelt(3.25, language).removeprefix(_spelt(3, language)).rstrip()
    two, five = _spelt(2, language), _spelt(5, language)
    endings = (_spelt(25, language), f"{two} {five}", two + five)
    return next((after_three.removesuffix(end).strip() for end in endings if after_three.endswith(end)), "")


@cache
def _minus(language: str) -> str:
    """Return the word for a minus sign, or nothing. Some languages have one, yet fail on such numbers."""
    from num2words import CONVERTER_CLASSES

    negative, four = _spelt(-4, language), _spelt(4, language)
    word = negative.removesuffix(four) if negative else getattr(CONVERTER_CLASSES[language], "negword", "")
    return word.strip() if word != negative and any(map(str.isalpha, word)) else ""


def _sums(whole: str, part: str, sign: str, language: str) -> list[str]:
    """A sum of money, with or without the name of its currency."""
    code, unit, cent = CURRENCIES[sign]
    amounts = _decimals(whole, part.strip("0") and part, language)
    amounts = amounts[:1] if len(whole) < 3 and not part.strip("0") else amounts
    if len(whole) > MAX_DIGITS or len(part) not in (0, 2):
        return [f"{amount} {sign_name(sign, language)}" for amount in amounts] + amounts
    units, cents = int(whole or 0), int(part or 0)
    if not language.startswith("en"):
        said = _spelt(units + cents / 100, language, "currency", code)
        names = _spelt(2.0, language, "currency", code).split()[1:2]
        return [said] * bool(cents) + [" ".join([amount, *names]) for amount in amounts] + amounts
    name, small = unit + "s" * (units != 1), _spelt(cents, language)
    if not cents:
        return [f"{amount} {name}" for amount in amounts] + amounts
    large, cent = f"{_spelt(units, language)} {name}", cent + "s" * (cents != 1 and cent != "pence")
    return [f"{small} {cent}"] * (not units) + [f"{large} and {small} {cent}", f"{large} {small}", *amounts]


def _times(time: str, language: str) -> list[str]:
    hours, minutes = time.split(":")
    first = _spelt(int(hours), language)
    found = [f"{first} {second}" for second in _whole(minutes, language)[:3]]
    if int(minutes):
        return found
    return [first, *[f"{first} o'clock", f"{first} hundred"] * language.startswith("en"), *found]


def _fractions(fraction: str, language: str) -> list[str]:
    above, below = fraction.split("/")
    first, many = _spelt(int(above), language), int(above) != 1
    found = [f"{first} {_spelt(int(below), language, kind)}" for kind in ("ordinal", "cardinal")]
    if not language.startswith("en"):
        return found
    part = {2: "half", 4: "quarter"}.get(int(below), _spelt(int(below), language, "ordinal"))
    others = [] if many else [f"a {part}", f"and a {part}", part]
    return [f"{first} {part}{'s' * many}", *others, *found]


@lru_cache(maxsize=10_000, typed=True)
def _spelt(number: float, language: str, kind: str = "cardinal", currency: str = "") -> str:
    """Return nothing where num2words has no answer, which its languages say by many kinds of exception."""
    from num2words import num2words

    if language == "am" and number >= 10_000:  # its Amharic may never return
        return ""
    with suppress(Exception):
        options = {"currency": currency} if currency else {}
        return str(num2words(number, lang=language, to=kind, **options)).replace(",", "")
    return ""
