"""Operating conditions and drivers of inefficiency, as matrices of numbers."""

import re
from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.findings import warn
from qbf_jax.phrases import listed, quoted
from qbf_jax.sample.columns import to_floats
from qbf_jax.sample.labels import as_index, find_label, merge_spellings
from qbf_jax.tables.values.notation import is_percentage, plain_digits, without_percent_signs
from qbf_jax.tables.values.numbers import plain_numbers

MAX_LEVELS = 50
ROWS_PER_EFFECT = 3
_MANY_LEVELS = 10
_MEASUREMENT = re.compile(r"[-+]?\d[\d.,]*\s*(\D*)")
_COLLINEAR = 1e-6


class Covariates(NamedTuple):
    values: np.ndarray  # (rows, k)
    names: tuple[str, ...]  # a category's level is named as in "region=north"
    categories: Mapping[str, Sequence[str]] = {}  # by column: every level, the first included

    @property
    def sources(self) -> list[str]:
        """The user's columns."""
        coded = {f"{name}={level}" for name, levels in self.categories.items() for level in levels}
        return [*(name for name in self.names if name not in coded), *self.categories]

    def without(self, source: str) -> "Covariates":
        """Without one of the user's columns, and so without every level of a category."""
        dropped = {source, *(f"{source}={level}" for level in self.categories.get(source, ()))}
        kept = [place for place, name in enumerate(self.names) if name not in dropped]
        categories = {name: levels for name, levels in self.categories.items() if name != source}
        return Covariates(self.values[:, kept], tuple(self.names[j] for j in kept), categories)

    def take(self, rows: np.ndarray) -> "Covariates":
        return self._replace(values=self.values[rows])


def no_covariates(n_rows: int = 0) -> Covariates:
    return Covariates(np.empty((n_rows, 0)), ())


def encode_covariates(columns: list[pd.Index], role: str) -> Covariates:
    """Numbers as they are, and categories as a 0/1 column for each level but the first."""
    if not columns:
        return no_covariates()
    encoded: dict[str, np.ndarray] = {}
    categories = {}
    for cells in columns:
        cells = _without_percent_signs(cells)
        if _is_categorical(cells):
            categories[str(cells.name)], dummies = _dummies(merge_spellings(cells), role)
            encoded |= dummies
        else:
            encoded[str(cells.name)] = values = to_floats(cells, str(cells.name))
            if not np.isfinite(values).all():
                raise InputError(f"{cells.name} holds inf or NaN. Correct or remove those rows.")
            if np.ptp(values) <= 1e-12 * np.abs(values).max():
                raise _constant(cells, role)
    found = Covariates(np.column_stack(list(encoded.values())), tuple(encoded), categories)
    if len(found.values) < ROWS_PER_EFFECT * len(found.names):
        raise InputError(
            f"{role} asks for {len(found.names)} effects from {len(found.values)} rows. Give at "
            f"least {ROWS_PER_EFFECT} rows for each: use fewer columns or categories."
        )
    for j, name in enumerate(found.names):
        if j and _explained(found.values[:, j], found.values[:, :j]):
            raise InputError(
                f"In {role}, {name} follows from {listed(found.names[:j])} (they are collinear), "
                "so their effects cannot be told apart. Leave one of them out."
            )
    return found


def encode_like(known: Covariates, columns: Mapping[str, Any]) -> Covariates:
    """New rows, coded as `known` was. `columns` holds the cells of each of its `sources`."""
    encoded: dict[str, np.ndarray] = {}
    for name, cells in columns.items():
        if (levels := known.categories.get(name)) is None:
            encoded[name] = to_floats(_without_percent_signs(as_index(cells)), name)
            if not np.isfinite(encoded[name]).all():
                raise InputError(f"{name} holds inf or NaN. Correct or remove those rows.")
            continue
        labels = pd.Index(np.asarray(cells, dtype=object)).map(str)
        codes = {label: find_label(label, levels) for label in labels.unique()}
        if new := [label for label, code in codes.items() if code is None]:
            raise InputError(
                f"The fit had no rows with {name} = {new[0]!r}, so its effect is not known. "
                f"It knows {listed(levels)}. Leave those rows out."
            )
        encoded |= _coded(name, levels, labels.map(codes).to_numpy())
    return known._replace(values=np.column_stack([encoded[name] for name in known.names]))


def _constant(cells: pd.Index, role: str) -> InputError:
    return InputError(
        f"{cells.name} is constant, so it can explain nothing. Leave it out of {role}."
    )


def _without_percent_signs(cells: pd.Index) -> pd.Index:
    """A column of "12%" holds 12. Mixed with 0.12, it is left for the error that follows."""
    if isinstance(cells, pd.CategoricalIndex) or cells.dtype.kind not in "OU":
        return cells
    texts = [plain_digits(str(cell)).strip() for cell in cells]
    bare = without_percent_signs(texts)
    numbers = None if bare == texts else plain_numbers(bare)
    return cells if numbers is None else pd.Index(numbers, name=cells.name)


def _is_categorical(cells: pd.Index) -> bool:
    if isinstance(cells, pd.CategoricalIndex):
        return True
    if cells.dtype.kind not in "OU" or all(isinstance(cell, Number) for cell in cells):
        return False
    distinct = pd.Series(cells.unique(), dtype=object)
    words = distinct[pd.to_numeric(distinct, errors="coerce").isna()]
    if sum(is_percentage(word) for word in words) > len(distinct) / 2:
        odd = next((cell for cell in distinct if not is_percentage(cell)), distinct[0])
        raise InputError(
            f"{cells.name} holds percentages, and also {quoted(odd)}. Write them all one way."
        )
    if 0 < len(words) < len(distinct) / 2:
        raise InputError(
            f"{cells.name} holds numbers, and also {quoted(words.iloc[0])}. Correct that cell or "
            "leave it empty. If the numbers are codes for categories, write them as words."
        )
    return len(words) > 0


def _dummies(cells: pd.Index, role: str) -> tuple[list[str], dict[str, np.ndarray]]:
    codes, levels = cells.factorize(sort=True)
    if len(levels) == 1:
        raise _constant(cells, role)
    if len(levels) > max(2, min(MAX_LEVELS, len(cells) // ROWS_PER_EFFECT)):
        raise InputError(
            f"{cells.name} has {len(levels):,} categories in {len(cells):,} rows, too many for "
            f"{role}: at most {MAX_LEVELS}, and one for every {ROWS_PER_EFFECT} rows. Merge the "
            "rare ones. If it names the firms, pass it as id."
        )
    if not isinstance(cells, pd.CategoricalIndex) and _seems_measured(levels):
        warn(
            "many_categories",
            f"{cells.name} is text, so each of its {len(levels)} values is a category with an "
            f"effect of its own: {listed(list(map(quoted, levels)), 3)}. If it is a measurement, "
            "write it as plain numbers. Otherwise, fewer categories give surer scores.",
        )
    if lone := levels[np.bincount(codes) == 1].tolist():
        warn(
            "lone_category",
            f"Only one row has {cells.name} = {listed(list(map(quoted, lone)))}, so the effect of "
            "that category cannot be told from the row's own efficiency. Merge it with another.",
        )
    names = list(map(str, levels))
    return names, _coded(str(cells.name), names, codes)


def _seems_measured(levels: pd.Index) -> bool:
    """Many texts, or a few such as "12 km"."""
    found = [_MEASUREMENT.fullmatch(str(level)) for level in levels]
    units = {one and one[1] for one in found}
    return len(levels) > _MANY_LEVELS or (len(levels) > 3 and len(units) == 1 and all(found))


def _coded(name: str, levels: Sequence[str], codes: np.ndarray) -> dict[str, np.ndarray]:
    return {f"{name}={levels[j]}": (codes == j).astype(float) for j in range(1, len(levels))}


def _explained(values: np.ndarray, by: np.ndarray) -> bool:
    """Whether `values` is a constant plus a combination of the columns of `by`."""
    table = np.column_stack([values, by])
    table = table / np.maximum(np.abs(table).max(axis=0), np.finfo(float).tiny)
    table = table - table.mean(axis=0)
    target, others = table[:, 0], table[:, 1:]
    residual = target - others @ np.linalg.lstsq(others, target)[0]
    return bool(np.linalg.norm(residual) <= _COLLINEAR * np.linalg.norm(target))


def check_roles(
    context: Covariates,
    drivers: Covariates,
    quantities: dict[str, np.ndarray],
    period_name: str | None,
) -> None:
    """Look for a column that, under any name or in logs, already has another role."""
    for name, values in zip(context.names, context.values.T, strict=True):
        if twin := _twin(values, quantities):
            raise InputError(
                f"The context {name} repeats the input or output {twin}, which already shapes "
                "the frontier. Give it one role."
            )
        if name.partition("=")[0] == period_name:
            raise InputError(
                f"{period_name} is both the period and context. The frontier already moves with "
                "the period, so leave it out of context."
            )
    conditions = dict(zip(context.names, context.values.T, strict=True))
    for name, values in zip(drivers.names, drivers.values.T, strict=True):
        if twin := _twin(values, quantities | conditions):
            warn(
                "two_roles",
                f"The driver {name} also shapes the frontier, as {twin}. Only the model's "
                "assumptions tell its two effects apart, so read them with care.",
            )


def _twin(values: np.ndarray, others: dict[str, np.ndarray]) -> str | None:
    for name, other in others.items():
        forms = [other, np.log(other)] if (other > 0).all() else [other]
        if any(_explained(values, form) for form in forms):
            return name
    return None
