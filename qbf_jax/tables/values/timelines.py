"""The readings that fit a whole column of periods: each gives every label a time."""

import re
from calendar import monthrange
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qbf_jax.tables.values.dates import USUAL_YEARS, Moment, is_calendar_word, moments_of, words_of
from qbf_jax.tables.values.notation import plain_digits

YEAR = "year"
# Of two that fit equally well, the earlier is taken.
READINGS = {
    "years": "years",
    "fiscal-years": "fiscal years",
    "months": "months",
    "quarters": "quarters",
    "halves": "half-years",
    "weeks": "weeks",
    "dates": "dates",
    "day-first": "dates with the day first",
    "month-first": "dates with the month first",
    "year-first": "dates with the year first",
    "days": "days of one year",
    "numbers": "plain numbers",
}
_DECIMAL = re.compile(r"(\d+)[.,](\d+)")
_GROUPED_YEAR = re.compile(r"(1[.,'\s]9\d\d|2[.,'\s]0\d\d)")
_LAG = re.compile(r"[tny]\s*[-\u2212]\s*\d+", re.IGNORECASE)
_REGULAR, _WHOLE_MONTHS, _IRREGULAR = range(3)
_LEAP_YEAR = 2000


class Reading(NamedTuple):
    name: str
    times: np.ndarray
    unit: str | None = YEAR  # of the times, if the labels tell it
    likely: bool = True
    anchored: bool = True  # False for months and quarters without a year, which may start anywhere


def all_readings(labels: Sequence[str]) -> list[Reading]:
    """Of distinct labels."""
    texts = [plain_digits(label).strip() for label in labels]
    if all(map(_GROUPED_YEAR.fullmatch, texts)):
        texts = [re.sub(r"\D", "", text) for text in texts]
    if (numbers := _as_numbers(texts)) is not None:
        return list(_of_numbers(texts, numbers))
    return _on_the_calendar(texts) or list(_counted(texts))


def best_readings(readings: Sequence[Reading]) -> list[Reading]:
    """Those that remain in doubt, the likeliest first. No two space the labels alike."""
    if fiscal := [one for one in readings if one.name == "fiscal-years" and one.likely]:
        # By chance, two labels would hardly both end in the year after their own.
        return fiscal
    to_beat = min((_irregularity(one) for one in readings if one.likely), default=_IRREGULAR + 1)
    kept: list[Reading] = []
    for one in sorted(readings, key=lambda one: (_irregularity(one), not one.likely)):
        is_new = not any(np.ptp(one.times - other.times) < 1e-9 for other in kept)
        if is_new and (one.likely or _irregularity(one) < to_beat):
            kept.append(one)
    return kept


def unit_of(times: np.ndarray) -> str | None:
    return YEAR if USUAL_YEARS[0] <= times.min() and times.max() <= USUAL_YEARS[-1] else None


def _irregularity(reading: Reading) -> int:
    months = 12 * np.diff(np.sort(reading.times))
    if reading.unit != YEAR or not np.allclose(months, np.maximum(months.round(), 1), 0, 1e-6):
        return _IRREGULAR
    steps = set(months.round().tolist())
    is_usual = len(steps) <= 1 and all(step % 12 == 0 or 12 % step == 0 for step in steps)
    return _REGULAR if is_usual else _WHOLE_MONTHS


def _as_numbers(texts: Sequence[str]) -> np.ndarray | None:
    try:
        # Python would read 2019_01 as one number.
        numbers = np.array([float(text.replace(",", ".").replace("_", "/")) for text in texts])
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _of_numbers(texts: Sequence[str], numbers: np.ndarray) -> Iterator[Reading]:
    plain = Reading("numbers", numbers, unit_of(numbers))
    padded = any(re.match(r"0\d|\d{4}[.,]0[1-9]$", text) for text in texts)
    if (numbers == numbers.round()).all():
        digits = [
            text if text.isdecimal() else f"{n:.0f}" for text, n in zip(texts, numbers, strict=True)
        ]
        found = _on_the_calendar(digits) if numbers.min() >= 0 else []
        yield from found
        if (years := _across_2000(numbers)) is None:
            yield plain._replace(likely=not found)
        else:
            steps = np.diff(np.sort(years))
            crossing = years[years >= 2000].min() - years[years < 2000].max()
            if padded or crossing <= 5 or np.sum(steps == crossing) > 1:
                yield from (Reading("years", years), plain._replace(likely=not padded))
            else:
                yield from (plain, Reading("years", years, None))
    elif all(map(_DECIMAL.fullmatch, texts)):
        texts = [text.replace(",", ".") for text in texts]
        found = _on_the_calendar(_with_lost_zeros(texts)) or _on_the_calendar(texts)
        yield from found
        ends_in_year = all(re.search(r"\.\d{4}$", text) for text in texts)
        yield plain._replace(likely=not (found and (padded or ends_in_year)))
    else:
        yield plain


def _across_2000(numbers: np.ndarray) -> np.ndarray | None:
    """The years that numbers such as 98, 99, 0 and 1 may be."""
    gaps = np.diff(np.sort(numbers))
    if numbers.min() < 0 or not 70 <= numbers.max() <= 99 or gaps.max(initial=0) <= 50:
        return None
    return _with_centuries(numbers)


def _with_lost_zeros(texts: Sequence[str]) -> list[str]:
    """Stored as numbers, 11.2020 has become 11.202, and 2020.10 has become 2020.1."""
    longest = max(len(text.partition(".")[2]) for text in texts)
    width = 4 if longest == 3 else longest
    padded = [text + "0" * (width - len(text.partition(".")[2])) for text in texts]
    return padded if len(set(padded)) == len(padded) else list(texts)


def _on_the_calendar(texts: Sequence[str]) -> list[Reading]:
    shared = set.intersection(*(set(words_of(text)) for text in texts))
    ignored = {word for word in shared if not is_calendar_word(word)}
    options = [moments_of(text, ignored) for text in texts]
    found: list[Reading] = []
    for name in [name for name in READINGS if all(name in one for one in options)]:
        # In "2019 round 3", a word that is not known says what the number counts.
        is_bare = shared == ignored and len(re.findall(r"\d+", texts[0])) == 2
        if not (ignored and is_bare and name != "fiscal-years"):
            found += _placed(name, [one[name] for one in options], texts)
    return found


def _placed(name: str, moments: Sequence[Moment], texts: Sequence[str]) -> list[Reading]:
    likely, written = all(one.likely for one in moments), [one.year for one in moments]
    if None not in written:
        times = _times(_with_centuries(np.array(written)), moments)
        return [] if times is None else [Reading(name, times, YEAR, likely)]
    # "T1" and "Set 1" are more often counts than a quarter and a day of September.
    is_count = len({one.months for one in moments}) == 1 or (
        name == "quarters" and not all("q" in text.lower() for text in texts)
    )
    # In "Feb 11" and "Dec 11" the number is rather a year than a day.
    is_count |= name == "days" and len({one.day for one in moments}) == 1
    times = _times(np.full(len(moments), _LEAP_YEAR), moments)
    if set(written) != {None} or is_count or times is None:
        return []
    ordered = np.sort(times)
    gaps = np.diff(ordered)
    across = ordered[0] + 1 - ordered[-1]
    starts = [ordered[0]]
    # Months that could as well run over the new year, as November, December and January do.
    if gaps.max() > across + 1e-9 or (len(gaps) > 3 and gaps.max() > across - 1e-9):
        starts.insert(int(gaps.max() < across + 1e-9), ordered[gaps.argmax() + 1])
    return [Reading(name, times + (times < start), YEAR, likely, False) for start in starts]


def _with_centuries(years: np.ndarray) -> np.ndarray:
    """Two-digit years go into the centuries that keep them all closest together."""
    short = years < 100
    if not short.all():
        return np.where(short, years + 100 * np.round((years.max() - years) / 100), years)
    ordered = np.unique(years)
    first = ordered[np.diff(ordered, prepend=ordered[-1] - 100).argmax()]
    return years + 100 * (years < first) + (1900 if first >= 50 else 2000)


def _times(years: np.ndarray, moments: Sequence[Moment]) -> np.ndarray | None:
    """Months count as equal, so that monthly and quarterly data are evenly spaced."""
    months, days, hours = np.array([one[1:4] for one in moments], dtype=float).T
    if days.any():
        pairs = zip(years, months, strict=True)
        lengths = np.array([monthrange(int(year), int(month) + 1)[1] for year, month in pairs])
        if (days > lengths).any():
            return None
        if np.ptp(hours) or (np.ptp(days) and (days < lengths).any()):
            months += (days - 1 + hours / 24) / lengths
    return years + months / 12


def _counted(texts: Sequence[str]) -> Iterator[Reading]:
    """Labels such as "wave 10" or "2019 round 3", which differ in their numbers alone."""
    patterns = {re.sub(r"\d+", "0", text).casefold() for text in texts}
    if len(patterns) > 1 or all(map(_LAG.fullmatch, texts)):
        return
    numbers = np.array([re.findall(r"\d+", text) for text in texts], dtype=float)
    words = words_of(texts[0])
    unit = words[0] if len(words) == 1 and len(words[0]) > 3 else None
    if numbers.shape[1] == 1 and _across_2000(numbers[:, 0]) is None:
        yield Reading("numbers", numbers[:, 0], unit)
    elif numbers.shape[1] == 2:
        years, counts = numbers.T[:: 1 if unit_of(numbers[:, 0]) else -1]
        steps = years * counts.max() + counts
        # With a gap, it would matter how many there are in a year.
        if unit_of(years) and np.ptp(steps) == len(steps) - 1:
            yield Reading("numbers", steps - steps.min(), unit)
