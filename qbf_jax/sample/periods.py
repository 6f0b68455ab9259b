"""In what order the periods of a panel come, and how far apart they are."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, suggest
from qbf_jax.findings import warn
from qbf_jax.phrases import listed, quoted
from qbf_jax.sample.columns import to_floats
from qbf_jax.sample.labels import describe_spellings, find_label, merge_spellings
from qbf_jax.tables.values import timelines
from qbf_jax.tables.values.timelines import READINGS, YEAR, Reading

EVEN_STEPS = "steps"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T].*)?")
_OPTION = "period_order (--period-order)"


class Timeline(NamedTuple):
    codes: np.ndarray  # each row's position among the labels
    labels: pd.Index  # from the earliest on
    times: np.ndarray
    unit: str | None  # of the times, if the labels tell it


class _Labels(NamedTuple):
    """A column's distinct labels."""

    name: str
    values: list[Any]
    texts: list[str]

    def in_order(self, times: np.ndarray) -> str:
        return listed([self.values[i] for i in np.argsort(times, kind="stable")], 12)


def read_periods(periods: pd.Index, order: Any = None) -> Timeline:
    """`order` is the user's `period_order`."""
    codes, distinct = merge_spellings(periods).factorize()
    values = distinct.tolist()
    labels = _Labels(str(periods.name), values, list(map(_as_text, values)))
    if order is None and isinstance(distinct, pd.CategoricalIndex) and distinct.ordered:
        reading = _in_stated_order(labels, distinct.codes.astype(float), is_declared=True)
    elif order is None:
        reading = _detected(labels)
    elif isinstance(order, str):
        reading = _named(labels, order)
    elif isinstance(order, Mapping | pd.Series):
        times = to_floats(list(dict(order).values()), "period_order")
        reading = _at_stated_times(labels, times[_places(labels, list(order.keys()))])
    else:
        reading = _in_stated_order(labels, _places(labels, order).astype(float), is_declared=False)

    # Sorting by the text too picks the same one of two spellings in any order of the rows.
    by_text = np.argsort(np.array(labels.texts, dtype=object), kind="stable")
    times, first = np.unique(reading.times[by_text], return_index=True)
    places = np.searchsorted(times, reading.times)
    if len(times) < len(values) and reading.name != "numbers":
        _warn_of_twins(labels, places)
    shown = pd.Index([values[i] for i in by_text[first]], name=periods.name, tupleize_cols=False)
    if shown.dtype.kind == "f" and (shown == np.round(shown)).all():
        shown = shown.astype(int)
    return Timeline(places[codes], shown, times, reading.unit)


def _as_text(label: Any) -> str:
    if isinstance(label, pd.Period):
        label = label.start_time
    if isinstance(label, timedelta):
        label = label / timedelta(days=1)
    # Each date is read on its own clock: midnight in Helsinki is still yesterday in UTC.
    if isinstance(label, date):
        return label.isoformat()
    return str(int(label) if isinstance(label, bool) else label)


def _detected(labels: _Labels) -> Reading:
    if readings := timelines.all_readings(labels.texts):
        return _likeliest(labels, readings)
    if all(map(_ISO_DATE.fullmatch, labels.texts)):
        wrong = next((text for text in labels.texts if not timelines.all_readings([text])), None)
        if wrong is not None:
            raise InputError(f"{labels.name} holds a date that cannot be read: {quoted(wrong)}.")
    guess = _guessed(labels.texts)
    if len(labels.texts) > 1:
        spacing = "by their years" if guess.unit else "evenly"
        warn(
            "period_order",
            f"Took the periods of {labels.name} in this order: {labels.in_order(guess.times)}, "
            f"spaced {spacing}. If that is wrong, list them from the earliest in {_OPTION}.",
        )
    return guess


def _guessed(texts: Sequence[str]) -> Reading:
    """By their numbers, any year first, and then by the alphabet."""
    runs = [sorted(re.findall(r"\d+", text), key=lambda run: len(run) != 4) for text in texts]
    years = np.array([float(found[0]) if found else 0 for found in runs])
    if timelines.unit_of(years) and len(set(years)) == len(years):
        return Reading("years", years)
    order = sorted(range(len(texts)), key=lambda i: (list(map(int, runs[i])), texts[i]))
    return Reading(EVEN_STEPS, np.argsort(order).astype(float), None)


def _likeliest(labels: _Labels, readings: Sequence[Reading]) -> Reading:
    taken, *others = timelines.best_readings(readings)
    if others:
        rival = others[0]
        doubt = (
            f"If they are {READINGS[rival.name]}, give {rival.name!r} as {_OPTION}; "
            f"{taken.name!r} confirms this reading."
            if rival.name != taken.name
            else f"If another comes first, list them from the earliest in {_OPTION}."
        )
        warn(
            "period_order",
            f"Took the periods of {labels.name} as {READINGS[taken.name]}, in this order: "
            f"{labels.in_order(taken.times)}. {doubt}",
        )
    return taken


def _named(labels: _Labels, name: str) -> Reading:
    if name == EVEN_STEPS:
        places = np.unique(_detected(labels).times, return_inverse=True)[1]
        return Reading(EVEN_STEPS, places.astype(float), None)
    if name not in READINGS:
        names = [*READINGS, EVEN_STEPS]
        raise InputError(
            "period_order must list the periods from the earliest, or be one of "
            f"{', '.join(map(repr, names))}; got {name!r}.{suggest(name, names)}"
        )
    readings = timelines.all_readings(labels.texts)
    if not (found := [one for one in readings if one.name == name]):
        fitting = " or ".join(dict.fromkeys(repr(one.name) for one in readings))
        raise InputError(
            f"The periods of {labels.name} ({listed(labels.values, 5)}) cannot all be read as "
            f"{READINGS[name]}. List them from the earliest in period_order"
            + (f", or give {fitting}." if fitting else ".")
        )
    reading = _likeliest(labels, found)
    return reading if name == "numbers" else reading._replace(unit=YEAR)


def _places(labels: _Labels, order: Any) -> np.ndarray:
    if isinstance(order, set | frozenset) or not hasattr(order, "__len__"):
        raise InputError(f"period_order must list the periods from the earliest; got {order!r}.")
    known = list(order)
    if twice := [one for place, one in enumerate(known) if known.index(one) < place]:
        raise InputError(f"period_order lists {quoted(twice[0])} twice. List each period once.")
    places = [find_label(label, known) for label in labels.values]
    if lacking := [one for one, at in zip(labels.values, places, strict=True) if at is None]:
        raise InputError(
            f"period_order lacks {listed(list(map(quoted, lacking)))}. List every period of "
            f"{labels.name}, as the data write it."
        )
    return np.array(places)


def _at_stated_times(labels: _Labels, times: np.ndarray) -> Reading:
    if not np.isfinite(times).all() or len(set(times)) < len(times):
        raise InputError(f"period_order must give each period of {labels.name} a time of its own.")
    return Reading("numbers", times, timelines.unit_of(times))


def _in_stated_order(labels: _Labels, places: np.ndarray, is_declared: bool) -> Reading:
    """The labels still give the spacing, if some reading of them has this order."""
    order, readings = np.argsort(places), timelines.all_readings(labels.texts)
    if yearless := [one for one in readings if not one.anchored]:
        times = yearless[-1].times
        readings = [yearless[-1]._replace(times=(times - times[order[0]]) % 1)]
    if agreeing := [one for one in readings if (np.diff(one.times[order]) > 0).all()]:
        return _likeliest(labels, agreeing)
    # Categories are often put in alphabetical order, and then called ordered.
    is_alphabetical = [labels.texts[i] for i in order] == sorted(labels.texts)
    if is_declared and any(one.unit == YEAR or is_alphabetical for one in readings):
        read = timelines.best_readings(readings)[0]
        warn(
            "period_order",
            f"Kept the order that {labels.name} declares ({labels.in_order(places)}), though its "
            f"labels read as {labels.in_order(read.times)}. If that is "
            f"wrong, list them from the earliest in {_OPTION}.",
        )
    return Reading(EVEN_STEPS, places - places.min(), None)


def _warn_of_twins(labels: _Labels, places: np.ndarray) -> None:
    shared = np.flatnonzero(np.bincount(places) > 1)
    sets = [[labels.values[i] for i in np.flatnonzero(places == place)] for place in shared]
    warn(
        "spellings",
        f"Took labels of {labels.name} that name the same time as one period: "
        f"{describe_spellings(sets)}. If they differ, list the periods in {_OPTION}.",
    )
