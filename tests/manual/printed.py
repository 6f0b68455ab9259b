"""Judges whether a result that the manual shows is the one that was printed."""

import math
import re
from decimal import Decimal
from itertools import zip_longest

# Digits inside a name, as in N3 or co2, belong to the name.
NUMBER = r"-?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:[eE][-+]?\d+)?"
TOKEN = re.compile(rf"\.\.\.|-{{2,}}|{NUMBER}|\w+|\S")
CUT = "..."


def rounding_gap(shown: Decimal, printed: Decimal) -> Decimal:
    """The gap, as a share of what rounding allows. Counts, ranks and years are not rounded."""
    unit = _last_digit(shown, printed)
    is_count = unit == 1 and abs(shown) < 10_000
    return abs(shown - printed) / (unit / 2 if is_count else unit)


def chance_gap(shown: Decimal, printed: Decimal) -> Decimal:
    """The gap, as a share of the most by which another seed moves the end of an interval.

    That is 0.06 in a score, 4 in a rank, and a tenth of a larger number.
    """
    unit, gap = _last_digit(shown, printed), abs(shown - printed)
    if unit >= Decimal("0.1") and shown % 1 == printed % 1 == 0:
        return gap / max(4, abs(shown) / 10)
    return gap / (unit + (Decimal("0.06") if abs(shown) < 2 else abs(shown) / 10))


def same_output(shown: str, printed: str) -> bool:
    """The same words, whatever the spacing, and numbers that are equal but for rounding."""
    return max(_gaps(shown, printed, rounding_gap), default=0) <= 1


def same_but_for_chance(shown: str, printed: str) -> bool:
    """Chance moves a few numbers far, but not most of them, so their mean gap has a bound too."""
    gaps = _gaps(shown, printed, chance_gap) or [0]
    return max(gaps) <= 1 and sum(gaps) / len(gaps) <= 0.15 + 0.6 / len(gaps) ** 0.5


def same_messages(shown: str, printed: str) -> bool:
    """As for a chain's output, but "..." at the end of a line stands for the rest of a message."""
    lines = [TOKEN.findall(line) for line in printed.splitlines()]
    theirs = [(token, len(line) - place) for line in lines for place, token in enumerate(line)]
    at = 0
    for line in map(TOKEN.findall, shown.splitlines()):
        cut = line[-1:] == [CUT]
        rest = theirs[at][1] if at < len(theirs) else 0
        for token in line[: len(line) - cut]:
            if at == len(theirs) or _gap(token, theirs[at][0], chance_gap) > 1:
                return False
            rest = theirs[at][1] - 1
            at += 1
        at += rest * cut
    return at == len(theirs)


def _gaps(shown, printed, measure):
    """Those of the numbers, and an infinite one for each word that differs."""
    pairs = zip_longest(TOKEN.findall(shown), TOKEN.findall(printed), fillvalue="")
    return [
        gap
        for ours, theirs in pairs
        if (gap := _gap(ours, theirs, measure)) or re.fullmatch(NUMBER, ours)
    ]


def _gap(shown, printed, measure):
    if re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, printed):
        return float(measure(Decimal(shown.replace(",", "")), Decimal(printed.replace(",", ""))))
    # The rule under a heading is as long as its column is wide, which is a matter of spacing.
    return 0 if shown == printed or shown[:2] == printed[:2] == "--" else math.inf


def _last_digit(*numbers):
    """The finer of the two, since a format may drop trailing zeros."""
    return Decimal(10) ** min(number.as_tuple().exponent for number in numbers)
