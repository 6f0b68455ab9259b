"""The table of scores that every model returns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.status import ADVICE, OK, TOO_FEW_ROWS
from qbf_jax.text import free_name

_UNFITTED = "Its group has no frontier here: it could not be fitted, or has no rows in this period."


def central(level: float) -> np.ndarray:
    """The probabilities of the median and of an equal-tailed interval's ends."""
    return np.array([0.5, (1 - level) / 2, (1 + level) / 2])


def with_interval(table: pd.DataFrame) -> np.ndarray:
    """Shape (3, rows): the scores of a model's table, and the ends of any intervals."""
    return table.reindex(columns=["score", "lower", "upper"]).to_numpy(float, na_value=np.nan).T


def rank_scores(scores: np.ndarray, blocks: np.ndarray) -> pd.arrays.IntegerArray:
    """1 is the best of its block. Equal scores share the better rank; a missing one has none."""
    ranks = pd.Series(scores).groupby(blocks).rank(method="min", ascending=False)
    return ranks.astype("Int64").array


def score_table(
    sample: Sample,
    columns: Mapping[str, Any],
    *,
    status: Any,
    notes: Any,
    model: str,
    level: float | None = None,
) -> pd.DataFrame:
    """A row per unit, in the data's order: its group if any, `columns`, `status` and `note`.

    `columns` holds `score`, and `lower` and `upper` if `level` is given. For ranks, add a column
    made by `rank_scores`.
    """
    table = pd.DataFrame({**columns, "status": status, "note": notes})
    if (name := sample.group_name) is not None and name not in sample.index.names:
        name = free_name(name, table, "group_{}")
        table.insert(0, name, pd.Index(sample.group_labels)[sample.group])
    table.attrs = {"model": model, "orientation": sample.orientation}
    if name is not None:
        table.attrs["group"] = name
    if level is not None:
        table.attrs["level"] = level
    return table.set_axis(sample.index)


def join_notes(size: int, sentences: Mapping[str, Any]) -> np.ndarray:
    """Each row's note, from sentences and the rows, as a mask or one flag, to which they apply."""
    notes = np.full(size, "", dtype=object)
    for sentence, applies in sentences.items():
        notes[np.broadcast_to(applies, size)] += f" {sentence}"
    return np.array([note.strip() for note in notes], dtype=object)


def add_notes(notes: pd.Series, sentences: dict[str, np.ndarray]) -> np.ndarray:
    both = zip(notes, join_notes(len(notes), sentences), strict=True)
    return np.array([" ".join(pair).strip() for pair in both], dtype=object)


def notes_of(
    findings: Sequence[Finding], units: Sample, known: np.ndarray
) -> dict[str, np.ndarray]:
    """The findings' notes, and the rows that each concerns among the `known` ones."""
    found: dict[str, np.ndarray] = {}
    for finding in filter(lambda one: one.note, findings):
        rows = known & (units.group == finding.group)
        found[finding.note] = found.get(finding.note, False) | rows
    return found


def status_notes(status: np.ndarray, own: Mapping[str, str]) -> dict[str, np.ndarray]:
    """The advice on each status, for `join_notes`. A model's `own` replaces the usual advice."""
    return {own.get(name, ADVICE[name]): status == name for name in set(status) - {OK}}


def gather_rows(tables: Sequence[tuple[np.ndarray, pd.DataFrame]], size: int) -> pd.DataFrame:
    """Tables of some rows each, in the data's order. A row that is in none has no frontier."""
    table = pd.concat([part.set_axis(rows) for rows, part in tables]).reindex(range(size))
    return table.fillna({"status": TOO_FEW_ROWS, "note": _UNFITTED})


def by_group(sample: Sample, tables: Sequence[pd.DataFrame | None]) -> pd.DataFrame:
    """Each group's table under its label, or the one table if there are no groups."""
    if sample.group_name is None:
        return tables[0]
    fitted = zip(sample.group_labels, tables, strict=True)
    found = {label: table for label, table in fitted if table is not None}
    return pd.concat(found, names=[sample.group_name])
