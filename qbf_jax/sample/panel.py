"""Which rows belong to one firm, and in what order the periods come."""

import re
from datetime import date

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.findings import warn
from qbf_jax.sample.labels import blank, describe_spellings, merge_spellings, respell, spelt_alike
from qbf_jax.tables.phrases import listed

_DIGITS = re.compile(r"\d+")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")


def identify_firms(
    ids: list[pd.Index], periods: pd.Index | None
) -> tuple[list[pd.Index], np.ndarray]:
    """The id columns, with each firm of a panel spelt one way, and a code for each row's firm."""
    if periods is not None:
        if periods.name in [labels.name for labels in ids]:
            raise InputError(
                f"{periods.name} is the period and also in id, so no firm would have two rows. "
                "Leave it out of id."
            )
        pairs = pd.MultiIndex.from_arrays([*ids, periods])
        if pairs.has_duplicates:
            names = ", ".join(str(labels.name) for labels in ids)
            raise InputError(
                f"A firm has several rows in one period, by {names} and {periods.name}: "
                f"{listed(pairs[pairs.duplicated()].unique(), 5)}. Remove or add up the repeats, "
                "or give id more columns, if they are different firms."
            )
    ids = list(ids)
    for position, labels in enumerate(ids):
        sets = spelt_alike(labels)
        merged = [*ids[:position], respell(labels, sets), *ids[position + 1 :]] if sets else ids
        # Two spellings in one period are two firms: some codes do tell "aB" from "Ab".
        if periods is not None and pd.MultiIndex.from_arrays([*merged, periods]).is_unique:
            ids[position] = merge_spellings(labels)
        elif sets:
            warn(
                "spellings",
                f"Kept apart ids in {labels.name} that differ only in case, spacing or Unicode "
                f"form: {describe_spellings(sets)}. If they are one firm, spell them alike.",
            )
    codes = np.column_stack([labels.factorize()[0] for labels in ids])
    nameless = np.all([blank(labels) for labels in ids], axis=0)
    codes[nameless, 0] = -2 - np.flatnonzero(nameless)
    return ids, pd.DataFrame(codes).groupby(list(range(len(ids))), sort=False).ngroup().to_numpy()


def order_periods(periods: pd.Index) -> tuple[np.ndarray, pd.Index, np.ndarray]:
    """Each row's position among the labels, the labels from the earliest on, and their times."""
    codes, labels = merge_spellings(periods).factorize()
    times = _times(labels.rename(periods.name))
    times, first, places = np.unique(times, return_index=True, return_inverse=True)
    plain = pd.Index(labels[first].tolist(), name=periods.name)
    if plain.dtype.kind == "f" and (times == times.round()).all():
        plain = plain.astype(int)
    return places[codes], plain, times


def _times(labels: pd.Index) -> np.ndarray:
    if isinstance(labels, pd.PeriodIndex):
        return _years(labels.to_timestamp())
    cells = labels.tolist()
    if all(isinstance(cell, date) or _ISO_DATE.fullmatch(str(cell)) for cell in cells):
        # Each date is read on its own clock: midnight in Helsinki is still yesterday in UTC.
        try:
            return _years(pd.DatetimeIndex([pd.Timestamp(c).tz_localize(None) for c in cells]))
        except ValueError as error:
            raise InputError(f"{labels.name} holds a date that cannot be read: {error}") from None
    numbers = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").to_numpy(float)
    if np.isfinite(numbers).all():
        return numbers
    if isinstance(labels, pd.CategoricalIndex) and labels.ordered:
        return labels.codes.astype(float) - labels.codes.min()
    return _places_of_text(list(map(str, cells)), str(labels.name))


def _years(dates: pd.DatetimeIndex) -> np.ndarray:
    """Months count as equal, so that monthly and quarterly data are evenly spaced."""
    days = dates.day - 1 + (dates - dates.normalize()) / pd.Timedelta(days=1)
    return np.asarray(dates.year + (dates.month - 1 + days / dates.days_in_month) / 12, dtype=float)


def _places_of_text(texts: list[str], name: str) -> np.ndarray:
    """Labels such as "wave 10" or "Q1 2020" go by their numbers, the year first."""
    runs = [_DIGITS.findall(text) for text in texts]
    keys = [
        ([int(run) for run in sorted(found, key=lambda run: len(run) != 4)], text)
        for found, text in zip(runs, texts, strict=True)
    ]
    order = sorted(range(len(texts)), key=keys.__getitem__)
    one_pattern = len({_DIGITS.sub("0", text) for text in texts}) == 1
    # In "01/02/2020" either number may be the month.
    plain = all(
        len(found) == 1 or len(found[0]) == 4 or [len(run) == 4 for run in found] == [False, True]
        for found in runs
        if found
    )
    if len(texts) > 1 and not (one_pattern and plain):
        warn(
            "period_order",
            f"Took the periods of {name} in this order: {listed([texts[i] for i in order])}. "
            "If that is wrong, write them as numbers, or as dates such as 2020-12-31.",
        )
    return np.argsort(order).astype(float)
