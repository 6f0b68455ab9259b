"""The two ways to write a number, 1,234.5 and 1.234,5, and which of them a text fits."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import filterfalse

import numpy as np

OTHER_MARK = {".": ",", ",": "."}
# Spaces of several widths and the Swiss apostrophe group digits under either decimal mark.
_GROUPERS = " \u00a0\u2009\u202f'\u2019"
_MINUS = "\u2212"
# Full-width forms, and the Arabic decimal mark. NFKC would also turn a squared 10 into 102.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20, 0x66B: 0x2E}
_UNIT = re.compile(
    r"""[(\[].*[)\]] | [^\W\d].*                  # in brackets, or a word
    | (1([ ,.']?000)+|100?|'?000s?)[ ]?[^\W\d].*  # a multiple of one
    | '000s? | [-\u2013\u2014]+ | [%‰°$€£¥₹\#](\D.*)?""",
    re.DOTALL | re.VERBOSE,
)
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")
_PERCENTAGE = re.compile(rf"([-+{_MINUS}]?[\d.,]*\d)\s*%")
# By their signs, such as R$, by their usual abbreviations, and by their codes.
_CURRENCY = (
    r"[A-Z]{0,3}[$¢£¤¥֏؋৳฿៛\u20a0-\u20c0﷼]|[円元원]|R(?= )|"
    r"(?:[kK]r|Rp|Rs|RM|zł|Kč|Ft|lei|лв|\u0440\u0443\u0431|грн|S?Fr|TL|S/|KSh|[DNS]kr)\.?|"
    "AED|ARS|AUD|BDT|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|"
    "HKD|HUF|IDR|ILS|INR|ISK|JPY|KES|KRW|MXN|MYR|NGN|NOK|NZD|PEN|PHP|"
    "PKR|PLN|RMB|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
_AMOUNT = re.compile(rf"([-{_MINUS}]?)({_CURRENCY})\s*([-{_MINUS}]?\.?\d.*)|(.*\d)\s*({_CURRENCY})")


def _pattern(mark: str) -> re.Pattern[str]:
    point, other = re.escape(mark), re.escape(OTHER_MARK[mark])
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    thousands = rf"[1-9]\d{{0,2}}(?:(?:{other}\d{{3}})+|(?:[{_GROUPERS}]\d{{3}})+)"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    return re.compile(rf"[-+{_MINUS}]?(?:{plain}|(?:{thousands}{lakhs})(?:{point}\d*)?)", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in OTHER_MARK}


def plain_digits(text: str) -> str:
    """The text with its full-width characters, and the digits of any script, in ASCII."""
    if text.isascii():
        return text
    return re.sub(r"\d", lambda digit: str(unicodedata.decimal(digit[0])), text.translate(_NARROW))


def is_number(cell: object) -> bool:
    """Whether a cell is a number under either decimal mark."""
    text = plain_digits(str(cell)).strip()
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def looks_like_number(cell: object) -> bool:
    """A loose test, for telling data from titles and names. It decides no value."""
    return _NUMBER_LIKE.fullmatch(plain_digits(str(cell)).strip()) is not None


def split_currency(text: str) -> tuple[str, str]:
    """The amount, and the currency that stands before or after it, if one does."""
    if (found := _AMOUNT.fullmatch(text)) is None:
        return text, ""
    return (found[1] + found[3], found[2]) if found[2] else (found[4], found[5])


def is_percentage(cell: object) -> bool:
    return _PERCENTAGE.fullmatch(plain_digits(str(cell)).strip()) is not None


def without_percent_signs(texts: list[str]) -> list[str]:
    """Only if all but the zeros have one: beside "12%", 0.15 could mean two things."""
    found = [_PERCENTAGE.fullmatch(text) for text in texts]
    if all(one or text == "0" for one, text in zip(found, texts, strict=True)):
        return [one[1] if one else "0" for one in found]
    return texts


def is_unit(cell: object) -> bool:
    """Such as "FTE", "(GWh)", "1000 EUR" or "%", but not a mistyped number."""
    return isinstance(cell, str) and _UNIT.fullmatch(plain_digits(cell).strip()) is not None


def first_misfit(texts: Sequence[str], mark: str) -> str | None:
    """The first text that is no number when `mark` is the decimal mark."""
    return next(filterfalse(_PATTERNS[mark].fullmatch, texts), None)


def first_with(texts: Sequence[str], marks: str) -> str | None:
    return next(filter(re.compile(f"[{marks}]").search, texts), None)


def to_floats(texts: Sequence[str], mark: str) -> np.ndarray:
    """The values of texts that all fit `mark`."""
    plain = dict.fromkeys(_GROUPERS + OTHER_MARK[mark]) | {mark: ".", _MINUS: "-"}
    return np.array("\n".join(texts).translate(str.maketrans(plain)).split(), dtype=float)
