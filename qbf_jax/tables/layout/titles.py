"""Matching the names that the user asks for with the titles of a file's columns."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import combinations

from qbf_jax.errors import InputError, suggest
from qbf_jax.phrases import listed, quoted
from qbf_jax.tables.values.cells import Request, check_limit, filled
from qbf_jax.tables.values.dates import is_calendar_word, words_of
from qbf_jax.tables.values.labels import INVISIBLE, as_label
from qbf_jax.tables.values.notation import looks_like_number
from qbf_jax.tables.values.timelines import YEAR, all_readings
from qbf_jax.text import printable

_INVISIBLE = dict.fromkeys(map(ord, INVISIBLE))
_JOINTS = " _.-:/()[],"
_REPEATED = -1
_BY_COLUMN = "If there is a column for each period, give --periods-from columns."


class MissingColumnError(InputError):
    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


def position_of(name: str, width: int) -> int | None:
    """The column that a name such as "2" stands for, counted from 0."""
    name = name.strip()
    return int(name) - 1 if name.isdecimal() and 1 <= int(name) <= width else None


def count_matches(cells: Sequence[object], request: Request) -> int:
    """A name that may be a position is not counted, since any row of data might hold it."""
    keys = {_key(cell) for cell in cells}
    names = [name for name in request.names if position_of(name, len(cells)) is None]
    count = sum(_key(name) in keys for name in names)
    if request.options.periods_from == "columns":
        titles = list(map(as_label, cells))
        count += 2 * sum(len(_period_columns(name, titles)) > 1 for name in request.numbers)
    return count


def find_columns(header: Sequence[object], request: Request) -> dict[str, int]:
    """The position of each requested name. Its exact spelling wins over another letter case,
    and that over reading a number as a position."""
    check_limit("columns", len(header))
    titles = [as_label(cell) for cell in header]
    positions = _of_one_period(titles, request) if request.options.periods_from == "columns" else {}
    for name in request.names:
        if name not in positions:
            positions[name] = _find(name, titles, request)
    return distinct_positions(positions, request)


def distinct_positions(positions: dict[str, int], request: Request) -> dict[str, int]:
    for first, second in combinations(request.numbers, 2):
        if positions[first] == positions[second]:
            raise InputError(f"{first!r} and {second!r} are the same column. Give it one role.")
    return positions


def looks_wide(name: str, titles: Sequence[str]) -> bool:
    """Whether there are columns such as x2019 and x2020. Those such as x1 and x2 say nothing."""
    periods = [label for label, _ in _period_columns(name, titles).values()]
    return len(periods) > 1 and any(one.unit == YEAR for one in all_readings(periods))


def _find(name: str, titles: list[str], request: Request) -> int:
    found = [i for i, title in enumerate(titles) if title == name.strip()]
    found = found or [i for i, title in enumerate(titles) if title and _key(title) == _key(name)]
    if not found and (position := position_of(name, len(titles))) is not None:
        found = [position]
        request.repairs.append(f"Column {name} is {quoted(titles[position])}.")
        if title := titles[position]:
            is_shared = titles.count(title) > 1 or title in request.names
            request.titles[name] = f"{title} ({position + 1})" if is_shared else title
    if not found:
        raise MissingColumnError(_unknown_column(name, filled(titles)), name)
    if len(found) > 1:
        raise InputError(
            f"The name {name!r} fits more than one column (numbers "
            f"{listed([i + 1 for i in found])}). Give the number of the one that you mean "
            f"in place of the name. {_BY_COLUMN}"
        )
    return found[0]


def _key(cell: object) -> str:
    """A name without its case and stray spaces, or the "#" that NumPy puts before a header.

    A control character counts as its printed form, in which a report shows the command.
    """
    text = unicodedata.normalize("NFKC", printable(as_label(cell).translate(_INVISIBLE)))
    return " ".join(text.casefold().split()).removeprefix("# ")


def _period_columns(name: str, titles: Sequence[str]) -> dict[str, tuple[str, int]]:
    """By a key for each period: its label and the position of `name`'s column for it."""
    stem = r"\s+".join(map(re.escape, name.split()))
    pattern = re.compile(rf"{stem}(.+)|(.+?){stem}", re.IGNORECASE | re.DOTALL)
    found: dict[str, tuple[str, int]] = {}
    for position, title in enumerate(titles):
        label = (match[1] or match[2]).strip(_JOINTS) if (match := pattern.fullmatch(title)) else ""
        # "x_cost_2019" is another variable, and not a period of x.
        known = all(is_calendar_word(word) or word == "wave" for word in words_of(label))
        if label and known and (re.search(r"\d", label) or len(label) > 2):
            found[_key(label)] = label, _REPEATED if _key(label) in found else position
    return found


def _of_one_period(titles: list[str], request: Request) -> dict[str, int]:
    """The names that have a column for each period. The others hold for all periods."""
    varying = {name: found for name in request.names if (found := _period_columns(name, titles))}
    # Beside a plain x, the columns x1 and x2 are other variables.
    plain = {_key(title) for title in titles}
    varying = {n: f for n, f in varying.items() if _key(n) not in plain or looks_wide(n, titles)}
    if not varying.keys() & set(request.numbers):
        raise InputError(
            f"No column has a name such as {request.numbers[0]}2020 or {request.numbers[0]}_2020. "
            f"Name the inputs and outputs without their periods, or drop --periods-from. The "
            f"columns are {listed(list(map(quoted, filled(titles))), 30)}."
        )
    labels = {key: label for found in varying.values() for key, (label, _) in found.items()}
    complete = [key for key in labels if all(key in found for found in varying.values())]
    for name, found in varying.items():
        if twice := [label for label, position in found.values() if position == _REPEATED]:
            raise InputError(f"Several columns hold {name!r} for {twice[0]}. Rename all but one.")
        if lacking := [label for key, label in labels.items() if key not in found]:
            request.repairs.append(
                f"Left out {listed(lacking)}, for which there is no column of {quoted(name)}."
            )
    if not complete:
        raise InputError(f"No period has a column of each of {listed(list(varying))}.")
    if lasting := [quoted(name) for name in request.numbers if name not in varying]:
        request.repairs.append(f"Took the one column of {listed(lasting)} for every period.")
    chosen = complete[request.choose_part([labels[key] for key in complete])]
    return {name: found[chosen][1] for name, found in varying.items()}


def _unknown_column(name: str, titles: list[str]) -> str:
    near = suggest(name, titles)
    message = f"There is no column {name!r}.{near} "
    message += f"The columns are {listed([quoted(title) for title in titles], shown=30)}."
    if looks_wide(name, titles):
        return (
            f"{message} They seem to be a column for each period: to read them as a panel, give "
            "--periods-from columns, with --id and a name for --period."
        )
    if all(map(looks_like_number, titles)):
        return f"{message} If those are data, name the columns by position, as in -x 1 -y 2."
    if len(titles) == 1:
        return f"{message} If that is several names, give --delimiter; if a title, --header-row."
    return message if near else f"{message} If the names are in another row, give --header-row."
