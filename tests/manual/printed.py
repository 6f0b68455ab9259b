"""Judges whether a result that the manual shows is the one that was printed."""

import re
from decimal import Decimal

# Digits inside a name, as in N3 or co2, belong to the name.
NUMBER = r"-?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:[eE][-+]?\d+)?"
TOKEN = re.compile(rf"\.\.\.|-{{2,}}|{NUMBER}|\w+|\S")
CUT = "..."


def same_digits(shown: Decimal, printed: Decimal) -> bool:
    """Equal but for rounding. Counts, ranks and years are not rounded, so they must be equal."""
    unit = _last_digit(shown, printed)
    if unit == 1 and abs(shown) < 10_000:
        return shown == printed
    return abs(shown - printed) <= unit


def same_but_for_chance(shown: Decimal, printed: Decimal) -> bool:
    """Equal but for Monte Carlo error: 0.03 in a score, 3 in a rank, a tenth of a larger number."""
    unit, gap = _last_digit(shown, printed), abs(shown - printed)
    if unit >= Decimal("0.1") and shown % 1 == printed % 1 == 0:
        return gap <= max(3, abs(shown) / 10)
    return gap <= unit + (Decimal("0.03") if abs(shown) < 2 else abs(shown) / 10)


def same_output(shown: str, printed: str, close=same_digits) -> bool:
    """The same words in the same order, whatever the spacing, and numbers that are close."""
    ours, theirs = TOKEN.findall(shown), TOKEN.findall(printed)
    return len(ours) == len(theirs) and all(map(_same_token, ours, theirs, [close] * len(ours)))


def same_messages(shown: str, printed: str) -> bool:
    """As for a chain's output, but "..." at the end of a line stands for the rest of a message."""
    lines = [TOKEN.findall(line) for line in printed.splitlines()]
    theirs = [(token, len(line) - place) for line in lines for place, token in enumerate(line)]
    at = 0
    for line in map(TOKEN.findall, shown.splitlines()):
        cut = line[-1:] == [CUT]
        rest = theirs[at][1] if at < len(theirs) else 0
        for token in line[: len(line) - cut]:
            if at == len(theirs) or not _same_token(token, theirs[at][0], same_but_for_chance):
                return False
            rest = theirs[at][1] - 1
            at += 1
        at += rest * cut
    return at == len(theirs)


def _same_token(shown, printed, close):
    if re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, printed):
        return close(Decimal(shown.replace(",", "")), Decimal(printed.replace(",", "")))
    # The rule under a heading is as long as its column is wide, which is a matter of spacing.
    return shown == printed or shown[:2] == printed[:2] == "--"


def _last_digit(*numbers):
    """The finer of the two, since a format may drop trailing zeros."""
    return Decimal(10) ** min(number.as_tuple().exponent for number in numbers)
