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
