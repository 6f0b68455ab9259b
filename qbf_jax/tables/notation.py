"""The two ways to write a number, 1,234.5 and 1.234,5, and which of them a text fits."""

import re
from collections.abc import Sequence
from itertools import filterfalse

import numpy as np

OTHER_MARK = {".": ",", ",": "."}
# Spaces of several widths and the Swiss apostrophe group digits under either decimal mark.
_GROUPERS = " \u00a0\u2009\u202f'\u2019"
_MINUS = "\u2212"


def _pattern(mark: str) -> re.Pattern[str]:
    point, other = re.escape(mark), re.escape(OTHER_MARK[mark])
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    thousands = rf"[1-9]\d{{0,2}}(?:(?:{other}\d{{3}})+|(?:[{_GROUPERS}]\d{{3}})+)"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    return re.compile(rf"[-+{_MINUS}]?(?:{plain}|(?:{thousands}{lakhs})(?:{point}\d*)?)", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in OTHER_MARK}


def first_misfit(texts: Sequence[str], mark: str) -> str | None:
    """The first text that is no number when `mark` is the decimal mark."""
    return next(filterfalse(_PATTERNS[mark].fullmatch, texts), None)


def first_with(texts: Sequence[str], marks: str) -> str | None:
    return next(filter(re.compile(f"[{marks}]").search, texts), None)


def to_floats(texts: Sequence[str], mark: str) -> np.ndarray:
    """The values of texts that all fit `mark`."""
    plain = dict.fromkeys(_GROUPERS + OTHER_MARK[mark]) | {mark: ".", _MINUS: "-"}
    return np.array("\n".join(texts).translate(str.maketrans(plain)).split(), dtype=float)
