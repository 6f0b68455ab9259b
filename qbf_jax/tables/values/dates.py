"""The moments that one label of a period may stand for, such as "FY98", "1Q19" or "01/04/2020"."""

import re
import unicodedata
from collections.abc import Container, Sequence
from typing import NamedTuple

from qbf_jax.tables.values.notation import plain_digits

_MONTHS = (
    "january januar janvier enero gennaio janeiro januari janner",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
# By reading: how many make a year, and the words that announce one.
_PARTS = {
    "halves": (2, "h s hy hj half halbjahr sem semester semestre"),
    "quarters": (
        4,
        "q qtr quarter quartal k kv kvartal kwartaal t trim trimestre 季度 四半期 분기",
    ),
    "months": (12, "m month monat mois mes 月 월"),
    "weeks": (52, "w wk week kw woche semaine"),
}
_PART_OF = {word: name for name, (_, words) in _PARTS.items() for word in words.split()}
_FISCAL_WORDS = {"fy", "fye", "fiscal", "financial", "ay", "gj", "年度"}
_YEAR_WORDS = _FISCAL_WORDS | {"y", "yr", "year", "cy", "ye", "jahr", "annee", "ano", "年", "년"}
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "第", "年第", "日", "일"}
_CLOCK = re.compile(
    r"[t\s](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:z|utc|[-+]\d\d(?::?\d\d)?)?$"
)
# Digits that run together: a fiscal year, a date, a month or a quarter.
_RUN_TOGETHER = re.compile(r"((?:19|20)\d\d)(?:(\d\d)(\d\d)|(\d\d)|([1-4]))")
_LONGEST_SPAN = 20
USUAL_YEARS = range(1300, 2601)  # from the Persian calendar's to the Thai


class Moment(NamedTuple):
    year: int | None  # under 100 if the century is not written
    months: float = 0  # since the year began
    day: int = 0  # of the month, or 0 if the label names none
    hours: float = 0
    likely: bool = True  # whether people often write this moment in this way


def words_of(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _CLOCK.sub("", _plain(label)))


def is_calendar_word(word: str) -> bool:
    return word in _PART_OF or word in _YEAR_WORDS or word in _FILLERS or bool(_month(word))


def moments_of(label: str, ignored: Container[str] = ()) -> dict[str, Moment]:
    """By the name of the reading. A word that is neither known nor `ignored` leaves none."""
    text, hours = _without_clock(_plain(label))
    words = [word for word in words_of(text) if word not in ignored and word not in _FILLERS]
    numbers = re.findall(r"\d+", text)
    parts = [word for word in words if word in _PART_OF]
    months = [month for word in words if (month := _month(word))]
    if not all(map(is_calendar_word, words)) or len(parts) + len(months) > 1:
        return {}
    is_monthly = bool(months) or any(_PART_OF[word] == "months" for word in parts)
    if is_monthly and _FISCAL_WORDS.intersection(words):
        return {}  # The label does not say in which month the fiscal year begins.
    if months:
        return _with_month_name(months[0], numbers, hours)
    if len(numbers) == 3 and (is_monthly or not parts):
        return _dates(numbers, hours, text)
    if parts:
        before = re.split(rf"(?<![^\W\d_]){parts[0]}(?![^\W\d_])", text)[0]
        return _with_part(_PART_OF[parts[0]], numbers, len(re.findall(r"\d+", before)))
    if len(numbers) == 2:
        return _pair(numbers[0], numbers[1], text)
    return _single(numbers[0], is_year=bool(words) or "'" in text) if len(numbers) == 1 else {}


def _plain(label: str) -> str:
    text = unicodedata.normalize("NFKD", plain_digits(label).casefold().replace("\u2019", "'"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", text)).strip()


def _without_clock(text: str) -> tuple[str, float]:
    if (clock := _CLOCK.search(text)) is None:
        return text, 0
    hours, minutes, seconds = (float(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4] == "pm")
    return text[: clock.start()], hours + minutes / 60 + seconds / 3600


def _month(word: str) -> int | None:
    found = [
        month
        for month, names in enumerate(_MONTHS, start=1)
        if len(word) >= 3 and f" {word}" in f" {names}"
    ]
    return found[0] if len(found) == 1 else None


def _is_year(digits: str) -> bool:
    return len(digits) == 2 or (len(digits) == 4 and int(digits) in USUAL_YEARS)


def _years_apart(first: str, last: str) -> int | None:
    """As in 2004/05, 1999-2003 or 98/99."""
    if not (_is_year(first) and _is_year(last)) or len(last) > len(first):
        return None
    apart = (int(last) - int(first)) % 10 ** len(last)
    return apart if 1 <= apart <= (_LONGEST_SPAN if len(first) == 4 else 1) else None


def _single(digits: str, is_year: bool) -> dict[str, Moment]:
    found = {}
    if _is_year(digits) and (is_year or len(digits) == 4):
        found["years"] = Moment(int(digits))
    first = 2 if len(digits) == 4 else 4
    if _years_apart(digits[:first], digits[first:]) == 1:
        found["fiscal-years"] = Moment(int(digits[:first]))
    if run := _RUN_TOGETHER.fullmatch(digits):
        year, month, day, lone_month, quarter = run.groups()
        if day:
            found |= _dates([year, month, day], 0, digits)
        else:
            name = "quarters" if quarter else "months"
            found |= _with_part(name, [year, quarter or lone_month], 1)
    return found


def _pair(first: str, last: str, text: str) -> dict[str, Moment]:
    found, may_span = {}, "." not in text
    if may_span and (apart := _years_apart(first, last)):
        found["fiscal-years"] = Moment(int(first), 6 * (apart - 1), likely=apart == 1)
    part, year = (last, first) if len(first) == 4 else (first, last)
    if len(year) == 4 or len(part) == 2 or may_span:
        for name, likely in (("months", True), ("quarters", len(part) == 1), ("halves", False)):
            if moment := _with_part(name, [year, part], 1, tried=1).get(name):
                found[name] = moment._replace(likely=likely)
    if len(first) == len(last) == 2 and 1 <= int(last) <= 12:
        found["year-first"] = Moment(int(first), int(last) - 1, likely="-" in text)
    return found


def _with_part(name: str, numbers: Sequence[str], place: int, tried: int = 2) -> dict[str, Moment]:
    """The part's number follows its word, and is at `place`, or else comes just before."""
    count = _PARTS[name][0]
    for at in [at for at in (place, place - 1)[:tried] if 0 <= at < len(numbers)]:
        part, year = int(numbers[at]), [*numbers[:at], *numbers[at + 1 :]]
        if not 1 <= part <= count + (name == "weeks"):
            continue
        # A year's 53rd week must still come before the next year's first.
        months = 12 * min(part - 1, count - 0.5) / count
        if not year and name == "quarters":
            return {name: Moment(None, months)}
        is_fiscal = len(year) == 2 and _years_apart(*year) == 1 and count <= 4
        if is_fiscal or (len(year) == 1 and _is_year(year[0])):
            return {name: Moment(int(year[0]), months)}
    return {}


def _with_month_name(month: int, numbers: Sequence[str], hours: float) -> dict[str, Moment]:
    if not numbers:
        return {"months": Moment(None, month - 1)}
    if len(numbers) == 1:
        value = int(numbers[0])
        found = {"months": Moment(value, month - 1)} if _is_year(numbers[0]) else {}
        of_month = {"days": Moment(None, month - 1, value, hours, likely=False)}
        return found | (of_month if 1 <= value <= 31 else {})
    if len(numbers) > 2:
        return {}
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if not (_is_year(year) and 1 <= int(day) <= 31):
        return {}
    return _certain_date(Moment(int(year), month - 1, int(day), hours))


def _certain_date(moment: Moment) -> dict[str, Moment]:
    """It fits every order, since a column may mix it with dates that do not."""
    return dict.fromkeys(("dates", "day-first", "month-first"), moment)


def _dates(numbers: Sequence[str], hours: float, text: str) -> dict[str, Moment]:
    first, second, third = numbers
    orders = {
        "day-first": (third, second, first, True),
        "month-first": (third, first, second, "." not in text),
        "year-first": (first, second, third, len(first) == 4 or "-" in text),
    }
    found = {
        name: Moment(int(year), int(month) - 1, int(day), hours, likely)
        for name, (year, month, day, likely) in orders.items()
        if _is_year(year) and 1 <= int(month) <= 12 and 1 <= int(day) <= 31
    }
    return _certain_date(found["year-first"]) if len(first) == 4 and found else found
