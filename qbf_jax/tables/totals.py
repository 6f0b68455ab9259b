"""Rows that summarise the others. Taken for a firm, a total would be the best of them all."""

import re
from dataclasses import replace

import numpy as np

from qbf_jax.tables.cells import Cells, is_words
from qbf_jax.tables.phrases import named_rows, quoted

_FOOT = 12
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


def without_captions_in_numbers(table: Cells) -> Cells:
    """A summary row may have "Total", or a dash for "does not add up", in a column of numbers."""
    columns = {name: list(cells) for name, cells in table.columns.items()}
    for position in _foot(table):
        caption = table.captions[position]
        if _IS_TOTAL.fullmatch(caption) or _IS_STATISTIC.fullmatch(caption):
            for cells in columns.values():
                cell = cells[position]
                if isinstance(cell, str) and (cell == caption or not re.search(r"\d", cell)):
                    cells[position] = ""
    return replace(table, columns=columns)


def find_summaries(table: Cells, values: np.ndarray, repairs: list[str]) -> np.ndarray:
    """A mask of the rows to leave out. `values` has a column for each number column."""
    captions = table.captions
    # A caption that recurs is a category, such as a rating of "average".
    statistics, doubtful = (
        [
            i
            for i in _foot(table)
            if kind.fullmatch(captions[i]) and captions.count(captions[i]) == 1
        ]
        for kind in (_IS_STATISTIC, _MAY_BE_STATISTIC)
    )
    mentions = [i for i, caption in enumerate(captions) if _MENTIONS_TOTAL.search(caption)]
    summary = np.zeros(len(values), dtype=bool)
    summary[statistics + doubtful] = True
    with np.errstate(over="ignore", invalid="ignore"):
        _mark_subtotals(summary, values, mentions)
        _mark_sum_of_the_rest(summary, values)
        suspects = _judge_by_caption(summary, values, mentions, table)
        suspects += _outweighing_last(summary, values)
    if summary.sum() == len(doubtful):
        summary[:] = False
    if suspects:
        repairs.append(
            f"Kept {_described(table, sorted(set(suspects)))} among the firms, though it looks "
            "like a total. If it is one, delete it from the file."
        )
    if summary.any():
        repairs.append(
            f"Left out {_described(table, np.flatnonzero(summary).tolist())} as a total or other "
            "summary of the firms. Give --keep-totals if that is wrong."
        )
    return summary


def _foot(table: Cells) -> range:
    return range(len(table.rows))[-_FOOT:]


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


def _mark_sum_of_the_rest(summary: np.ndarray, values: np.ndarray) -> None:
    """A row that adds up all the others, whatever it is called and wherever sorting has put it."""
    if summary.all():
        return
    known = np.nan_to_num(np.where(summary[:, None], 0, values))
    for position in set(np.abs(known).argmax(axis=0)):
        sums = known.sum(axis=0) - known[position]
        terms = np.count_nonzero(known, axis=0) - 1
        # Ratios and years do not add up, so one column will do, if chance cannot explain it.
        tolerance = _ROUNDING if summary[position + 1 :].all() else _EXACT
        adds_up = np.isclose(values[position], sums, rtol=tolerance, atol=0) & (terms >= 10)
        adds_up &= np.abs(known).argmax(axis=0) == position
        if adds_up.any() or (terms.max() >= 3 and _all_agree(values[position], sums, _ROUNDING)):
            summary[position] = True


def _all_agree(row: np.ndarray, sums: np.ndarray, tolerance: float) -> bool:
    present = ~np.isnan(row)
    near = np.isclose(row[present], sums[present], rtol=tolerance, atol=0)
    return bool(near.all() and row[present].any())


def _judge_by_caption(
    summary: np.ndarray, values: np.ndarray, mentions: list[int], table: Cells
) -> list[int]:
    """Rows called a total that do not add up: the table may be an extract, or Total a firm.

    Marks those that are surely totals, and returns those that may be.
    """
    firms = ~summary
    firms[mentions] = False
    largest = np.fmax.reduce(values[firms], axis=0, initial=-np.inf)
    suspects = []
    for position in [i for i in mentions if not summary[i]]:
        towers = (values[position] > largest).any()
        if _IS_TOTAL.fullmatch(table.captions[position]):
            incomplete = np.isnan(values[position]).any()
            summary[position] = incomplete or (position in _foot(table) and towers)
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


def _described(table: Cells, positions: list[int]) -> str:
    return named_rows(
        [
            f"{table.rows[i]} ({quoted(table.captions[i].strip())})"
            if is_words(table.captions[i])
            else table.rows[i]
            for i in positions
        ]
    )
