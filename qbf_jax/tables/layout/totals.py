"""Rows that summarise the others. Taken for a firm, a total would be the best of them all."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from qbf_jax.phrases import named_rows, quoted
from qbf_jax.tables.values.cells import Cells, is_words

_FOOT = 12
_FEWEST_TERMS, MANY_TERMS = 3, 10
_MOST_RUNS = 1000
# Printed figures are rounded, so their printed total is only near their sum.
_ROUNDING = 0.005
_EXACT = 1e-6
_TOTAL = (
    "totals?|sub-?totals?|sum|summe|zwischensumme|gesamt|gesamtsumme|gesamtergebnis|insgesamt|"
    "totaal|totale|totalt|somme|suma|summa|soma|razem|итого|всего|合计|合計"
)
_STATISTIC = (
    r"means?|averages?|avg|median|minimum|maximum|(std?|standard)\.? ?dev(iation)?|"
    "mittelwert|durchschnitt|moyenne|promedio|gemiddelde"
)


def _whole_caption(words: str) -> re.Pattern[str]:
    return re.compile(rf"\W*((grand|overall) )?({words})( ?\(.*\))?\W*", re.IGNORECASE)


_MENTIONS_TOTAL = re.compile(rf"\b({_TOTAL})\b", re.IGNORECASE)
_IS_TOTAL = _whole_caption(_TOTAL)
_IS_STATISTIC = _whole_caption(_STATISTIC)
# These could be names or codes, so they count only in the company of a surer summary row.
_MAY_BE_STATISTIC = _whole_caption("min|max|sd|std|count|n")


def names_a_summary(text: str) -> bool:
    return bool(_IS_TOTAL.fullmatch(text) or _IS_STATISTIC.fullmatch(text))


def without_captions_in_numbers(table: Cells) -> Cells:
    """A summary row may have "Total", or a dash for "does not add up", in a column of numbers."""
    columns = {name: list(cells) for name, cells in table.columns.items()}
    totals = {caption for caption in set(table.captions) if _IS_TOTAL.fullmatch(caption)}
    named = [i for i, caption in enumerate(table.captions) if caption in totals]
    for position in {*named, *_foot(table.captions)}:
        if names_a_summary(caption := table.captions[position]):
            for cells in columns.values():
                cell = cells[position]
                if isinstance(cell, str) and (cell == caption or not re.search(r"\d", cell)):
                    cells[position] = ""
    return replace(table, columns=columns)


def find_summaries(
    table: Cells,
    values: np.ndarray,
    repairs: list[str],
    ids: Sequence[Sequence[str]],
    blocks: Sequence[Sequence[str]],
    periods: Sequence[str],
) -> np.ndarray:
    """A mask of the rows to leave out.

    `values` has a column for each number column. `blocks` holds the rows' periods and groups.
    """
    captions = _captions(table, ids, blocks)
    with np.errstate(over="ignore", invalid="ignore"):
        summary, suspects = _in_one_table(captions, values)
        over_time = set(filter(names_a_summary, set(periods)))
        summary[[i for i, period in enumerate(periods) if period in over_time]] = True
        for labels in [*blocks, *([list(zip(*blocks, strict=True))] * (len(blocks) > 1))]:
            suspects += _mark_in_blocks(summary, values, captions, labels)
        for direction in (1, -1):
            _mark_running_totals(summary[::direction], values[::direction])
    if kept := sorted({position for position in suspects if not summary[position]}):
        repairs.append(
            f"Kept {_described(table.rows, captions, kept)} among the firms, though it looks "
            "like a total. If it is one, delete it from the file."
        )
    if summary.any():
        rows = _described(table.rows, captions, np.flatnonzero(summary).tolist())
        repairs.append(
            f"Left out {rows} as a total or other summary of the firms. Give --keep-totals if "
            "that is wrong."
        )
    return summary


def _captions(
    table: Cells, ids: Sequence[Sequence[str]], blocks: Sequence[Sequence[str]]
) -> list[str]:
    """In a panel the first words of a row may be its period, and its id then says more."""
    if not (ids and any(labels[0] == table.captions[0].strip() for labels in blocks)):
        return table.captions
    return [
        caption if _MENTIONS_TOTAL.search(caption) else name
        for caption, name in zip(table.captions, ids[0], strict=True)
    ]


def _mark_in_blocks(
    summary: np.ndarray, values: np.ndarray, captions: list[str], labels: Sequence[Hashable]
) -> list[int]:
    """Each block is searched as a table. Among many small ones, chance alone would find sums."""
    members: dict[Hashable, list[int]] = defaultdict(list)
    for position in np.flatnonzero(~summary).tolist():
        members[labels[position]].append(position)
    if len(members) < 2:
        return []
    found: list[tuple[int, bool]] = []
    suspects = []
    for rows in [rows for rows in members.values() if len(rows) > _FEWEST_TERMS]:
        own, sure = [captions[i] for i in rows], len(rows) > MANY_TERMS
        marked, doubtful = _in_one_table(own, values[rows], anywhere=True)
        found += [(rows[i], sure) for i in np.flatnonzero(marked)]
        suspects.append([rows[i] for i in doubtful if sure])
    everywhere, among_found = Counter(captions), Counter(captions[i] for i, _ in found)
    for position, sure in found:
        caption = captions[position]
        recurs = among_found[caption] > max(1, everywhere[caption] / 2)
        if _IS_STATISTIC.fullmatch(caption) or _MAY_BE_STATISTIC.fullmatch(caption):
            summary[position] = recurs and among_found[caption] == everywhere[caption]
        else:
            is_alone = sure and everywhere[caption] <= max(1, 2 * among_found[caption])
            summary[position] = recurs or is_alone or bool(_MENTIONS_TOTAL.search(caption))
    return [position for own in suspects for position in own] if all(suspects) else []


def _mark_running_totals(summary: np.ndarray, values: np.ndarray) -> None:
    """Blocks that each end in their sum, down to the last, where no column tells the blocks."""
    rows = np.flatnonzero(~summary)
    known, start = np.nan_to_num(values[rows]), 0
    found: list[int] = []
    while len(found) < _MOST_RUNS and start < len(rows):
        block = known[start:]
        sums = np.cumsum(block, axis=0) - block
        agrees = np.isclose(block, sums, rtol=_ROUNDING, atol=0).all(axis=1) & block.any(axis=1)
        if not len(ends := np.flatnonzero(agrees[_FEWEST_TERMS:])):
            return
        start += int(ends[0]) + _FEWEST_TERMS + 1
        found.append(start - 1)
    if start == len(rows) and len(found) > 1:
        summary[rows[found]] = True


def _in_one_table(
    captions: list[str], values: np.ndarray, anywhere: bool = False
) -> tuple[np.ndarray, list[int]]:
    """A mask of the summaries, and the rows that may be. A block's can stand `anywhere`."""
    foot = range(len(captions)) if anywhere else _foot(captions)
    # A caption that recurs is a category, such as a rating of "average".
    statistics, doubtful = (
        [i for i in foot if kind.fullmatch(captions[i]) and captions.count(captions[i]) == 1]
        for kind in (_IS_STATISTIC, _MAY_BE_STATISTIC)
    )
    mentions = [i for i, caption in enumerate(captions) if _MENTIONS_TOTAL.search(caption)]
    summary = np.zeros(len(values), dtype=bool)
    summary[statistics + doubtful] = True
    _mark_subtotals(summary, values, mentions)
    if len(rest := np.flatnonzero(~summary)):
        summary[rest[sums_of_the_rest(values[rest])]] = True
    suspects = _judge_by_caption(summary, values, mentions, captions, anywhere)
    suspects += _outweighing_last(summary, values)
    if summary.sum() == len(doubtful):
        summary[:] = False
    return summary, suspects


def _foot(captions: list[str]) -> range:
    return range(len(captions))[-_FOOT:]


def _mark_subtotals(summary: np.ndarray, values: np.ndarray, mentions: list[int]) -> None:
    """Rows such as "North total" that add up the rows since the last of their kind."""
    running = np.nancumsum(np.where(summary[:, None], 0, values), axis=0)
    start, before = 0, 0.0
    for position in mentions:
        # Two years of a firm called Total may well be near each other.
        tolerance = _ROUNDING if position > start + 1 else _EXACT
        sums = running[position - 1] - before
        if position > start and _all_agree(values[position], sums, tolerance):
            summary[position] = True
            start, before = position + 1, running[position]


def sums_of_the_rest(values: np.ndarray) -> list[int]:
    """The rows that add up all the others, whatever they are called and wherever they stand.

    Ratios and years do not add up. So one column will do, if only its rounding parts it from the
    sum, and the row lies among the others in each column that does not add up.
    """
    known = np.asfortranarray(values if np.isfinite(values).all() else np.nan_to_num(values))
    totals, found = known.sum(axis=0), []
    for position in set(np.abs(known).argmax(axis=0).tolist()):
        row, sums = values[position], totals - known[position]
        agrees = np.isclose(row, sums, rtol=_ROUNDING, atol=0) & (row != 0)
        if not agrees.any():
            continue
        others = np.delete(known, position, axis=0)
        terms = np.count_nonzero(others, axis=0)
        is_ordinary = ~((row < others.min(axis=0)) | (row > others.max(axis=0)))
        is_exact = np.abs(row - sums) <= _rounding_errors(others, known[position], terms)
        by_one = (agrees & is_exact & (terms >= MANY_TERMS)).any() and (agrees | is_ordinary).all()
        if by_one or (terms.max() >= _FEWEST_TERMS and _all_agree(row, sums, _ROUNDING)):
            found.append(position)
    return found


def _rounding_errors(terms: np.ndarray, total: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each column, the most that rounding the terms and their total plausibly comes to."""

    def step(values: np.ndarray) -> np.ndarray:
        steps = 10.0 ** np.arange(-6, 10)[:, None]
        fits = [np.isclose(values, one * np.round(values / one), 1e-12, 0).all(0) for one in steps]
        return np.max(steps * fits, axis=0)

    return step(terms) * np.sqrt(counts) + np.minimum(step(total[None]), 1) + _EXACT * np.abs(total)


def _all_agree(row: np.ndarray, sums: np.ndarray, tolerance: float) -> bool:
    present = ~np.isnan(row)
    near = np.isclose(row[present], sums[present], rtol=tolerance, atol=0)
    return bool(near.all() and row[present].any())


def _judge_by_caption(
    summary: np.ndarray,
    values: np.ndarray,
    mentions: list[int],
    captions: list[str],
    anywhere: bool,
) -> list[int]:
    """Rows called a total that do not add up: the table may be an extract, or Total a firm.

    Marks those that are surely totals, and returns those that may be.
    """
    firms = ~summary
    firms[mentions] = False
    largest = np.fmax.reduce(values[firms], axis=0, initial=-np.inf)
    if anywhere:  # Its place says nothing, so it must outweigh all the firms together.
        largest = (1 - _ROUNDING) * np.nansum(values[firms], axis=0)
    suspects = []
    for position in [i for i in mentions if not summary[i]]:
        towers = (values[position] > largest).any()
        if _IS_TOTAL.fullmatch(captions[position]):
            incomplete = np.isnan(values[position]).any()
            summary[position] = incomplete or (towers and (anywhere or position in _foot(captions)))
        elif not towers:
            continue
        if not summary[position]:
            suspects.append(position)
    return suspects


def _outweighing_last(summary: np.ndarray, values: np.ndarray) -> list[int]:
    """The last firm, if it is as large as all the others together, whatever it is called."""
    firms = np.flatnonzero(~summary)
    if not firms.size:
        return []
    others = np.abs(np.nan_to_num(values[firms[:-1]]))
    outweighs = values[firms[-1]] >= (1 - _ROUNDING) * others.sum(axis=0)
    return [int(firms[-1])] if (outweighs & (np.count_nonzero(others, axis=0) >= 4)).any() else []


def _described(rows: list[int], captions: list[str], positions: list[int]) -> str:
    names = [
        f"{rows[i]} ({quoted(captions[i].strip())})" if is_words(captions[i]) else rows[i]
        for i in positions
    ]
    return named_rows(names)
