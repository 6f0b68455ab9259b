"""Rows that repeat or add up others, and so are not the independent firms they seem."""

import math

import numpy as np
import pandas as pd

from qbf_jax.findings import warn
from qbf_jax.phrases import listed, named_rows
from qbf_jax.sample.labels import blank
from qbf_jax.tables.layout.totals import MANY_TERMS, sums_of_the_rest

_RUN, _MOST_ROWS = 32, 20_000
# Chance repeats are estimated roughly, so there must be far more than the estimate.
_ALLOWANCE, _FALSE_ALARMS = 3, 1e-3
_FEWEST_FOR_COPIES = 12
# Where rounding could make a repeat at all, a share too small to move an interval is let pass.
_NO_CHANCE, _LEAST_SHARE = 1e-4, 0.01


def names_firms(index: pd.Index) -> bool:
    """An index of names, or one with a name, stands in for id. Row numbers repeat after concat."""
    return any(index.names) or index.inferred_type == "string"


def likely_firms(index: pd.Index) -> pd.Index:
    """Of an id of several columns, such as firm and year, the most varied may name the firm."""
    return max(map(index.get_level_values, range(index.nlevels)), key=lambda one: one.nunique())


def warn_of_repeated_ids(ids: pd.Index, group: np.ndarray) -> None:
    levels = [ids.get_level_values(j) for j in range(ids.nlevels)]
    if ids.is_unique:
        return
    repeated = pd.MultiIndex.from_arrays([group, *levels]).duplicated()
    repeated &= ~np.all([blank(labels) for labels in levels], axis=0)
    if repeated.any():
        again = ids[repeated].unique()
        warn(
            "repeated_ids",
            f"{repeated.sum():,} of {len(ids):,} rows repeat an id ({listed(again, 3)}), as in a "
            "panel, and were taken for independent firms. Give period to fit_smooth or malmquist "
            "(--period), score each period apart with by (--by), or let id name several columns.",
        )


def warn_of_repeated_rows(values: np.ndarray, stratum: np.ndarray, index: pd.Index) -> None:
    """Rows count as repeats within a `stratum`, and only if rounding cannot explain them."""
    suspects = np.arange(len(values))
    for column in values.T:
        suspects = suspects[pd.Index(column[suspects]).duplicated(keep=False)]
    if not len(suspects):
        return
    all_suspect, found = len(suspects) == len(values), values[suspects]
    # Idle firms are all alike, and so are those that a cap has stopped in every column.
    capped = (found == values.max(axis=0)).all(axis=1)
    suspects = suspects[found.any(axis=1) & ~(capped & (2 < capped.sum() < len(values) / 2))]
    if not len(suspects):
        return
    # Rows in different strata must not match, so the stratum is one more column.
    table = np.column_stack([values[suspects], stratum[suspects]])
    order = np.lexsort(table.T)
    is_first = np.append(True, np.diff(table[order], axis=0).any(axis=1))
    copies, repeats = np.bincount(np.cumsum(is_first) - 1), np.sort(suspects[order[~is_first]])
    if not len(repeats):
        return
    distinct = np.delete(np.arange(len(values)), repeats)
    pasted_whole = all_suspect and np.gcd.reduce(copies) > 1
    expected = _chance_repeats(values[distinct], stratum[distinct])
    unexplained = _beyond_chance(int((copies > 1).sum()), expected)
    matters = expected < _NO_CHANCE or len(repeats) >= _LEAST_SHARE * len(values)
    if (unexplained and matters) or (pasted_whole and len(distinct) >= _FEWEST_FOR_COPIES):
        warn(
            "repeated_rows",
            f"{len(repeats):,} of {len(values):,} rows repeat an earlier row in every input and "
            f"output, more than rounding explains: {named_rows(index[repeats])}. Repeated rows "
            "are not independent evidence, and make intervals too short. If they are copies, "
            "remove the duplicates.",
        )


def warn_of_totals(values: np.ndarray, stratum: np.ndarray, index: pd.Index) -> None:
    """A file's reader leaves such rows out. A table made in Python may still hold them."""
    parts = np.split(np.argsort(stratum, kind="stable"), np.cumsum(np.bincount(stratum))[:-1])
    if len(parts) > 1:  # Among many small ones, chance alone would find sums.
        parts = [part for part in parts if len(part) > MANY_TERMS]
    if rows := sorted(row for part in parts for row in part[sums_of_the_rest(values[part])]):
        warn(
            "total_row",
            f"What stands in {named_rows(index[rows])} is the sum of the rows that it is compared "
            "with. A total is no firm, and distorts the frontier: remove it.",
        )


def _beyond_chance(observed: int, expected: float) -> bool:
    """By Chernoff's bound on the tail of a Poisson count."""
    mean = max(_ALLOWANCE * expected, 1e-300)
    log_tail = observed - mean + observed * math.log(mean / observed)
    return observed > mean and log_tail < math.log(_FALSE_ALARMS)


def _chance_repeats(rows: np.ndarray, stratum: np.ndarray) -> float:
    """How many pairs would match by chance in a table as coarse as these distinct rows."""
    total = len(rows)
    if total > _MOST_ROWS:
        # Rows that match share their first value, so some of its values stand for all.
        kept = pd.factorize(rows[:, 0])[0] % (total // _MOST_ROWS) == 0
        rows, stratum = rows[kept], stratum[kept]
    steps = np.array([_rounding_step(column) for column in rows.T])
    if not steps.all() or len(rows) < 2:
        return 0.0
    by_ties, near_misses = 0.0, 0.0
    for shift in range(rows.shape[1]):
        table, turned = np.roll(rows, shift, axis=1), np.roll(steps, shift)
        table = table[np.lexsort([*table.T[::-1], stratum])]
        by_ties = max(by_ties, _matches_by_ties(table, turned))
        gaps = np.abs(np.diff(table, axis=0))
        last_gaps = gaps[~gaps[:, :-1].any(axis=1), -1]
        near_misses += (turned[-1] / np.maximum(last_gaps, turned[-1])).sum()
    return max(by_ties, near_misses) * total / len(rows)


def _matches_by_ties(table: np.ndarray, steps: np.ndarray) -> float:
    """In a sorted table, a short run of rows is about one size and its columns about independent.

    A pair then matches in all of them with the product of their rates of ties.
    """
    size = min(_RUN, len(table))
    starts = np.minimum(np.arange(0, len(table), size), len(table) - size)
    runs = table[starts[:, None] + np.arange(size)]  # (runs, size, columns)
    first, second = np.triu_indices(size, 1)
    low, high = np.quantile(runs, [0.25, 0.75], axis=1)
    tied = (runs[:, first] == runs[:, second]).mean(axis=1)
    rates = np.maximum(tied, steps / (2 * (high - low) + steps))
    return float(rates.prod(axis=1).mean() * (size - 1) / 2 * len(table))


def _rounding_step(column: np.ndarray) -> float:
    """The least gap between a column's values, or 0 if nothing suggests that they are rounded."""
    levels = np.unique(column)
    short = all(float(f"{value:.7g}") == value for value in levels[:: 1 + len(levels) // 20])
    if len(levels) == len(column) and not short:
        return 0.0
    gaps = np.diff(levels)
    gaps = gaps[gaps > 1e-12 * np.abs(levels[1:])]
    return float(gaps.min()) if len(gaps) else 1.0
