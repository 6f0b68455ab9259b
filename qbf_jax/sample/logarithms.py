"""Inputs and outputs that hold logarithms, of which a ratio is no score."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from qbf_jax.findings import warn
from qbf_jax.phrases import listed
from qbf_jax.sample.arrays import plain_values
from qbf_jax.sample.columns import column_names
from qbf_jax.sample.sample import Sample

_LOG_NAME = re.compile(
    r"(^|[\W_])(ln|log|log2|log10|log1p|logged|logarithm)($|[\W_])"
    r"|^ln(?!g($|[\W_\d]))|^log(?!s($|[\W_])|i[nsct]|g|o[nfu]|book)",
    re.IGNORECASE,
)
# No quantity exceeds e^40, so a column of timber logs that does is not one of logarithms.
_LARGEST_LOG = 40
_FEWEST_VALUES, _MOST_ROWS = 6, 200
_ROUNDING = 0.05  # of the logs' own spread


def find_logarithms(sample: Sample, data: Any) -> dict[str, str | None]:
    """Their names, each with the column of `data` that holds its levels, if there is one."""
    small = [name for name, values in sample.columns if values.max() < _LARGEST_LOG]
    found: dict[str, str | None] = {name: None for name in small if _LOG_NAME.search(name)}
    if data is None or not small:
        return found
    logs = dict(_numeric_columns(data, small.__contains__))
    used = sample.x_names + sample.y_names
    for source, levels in _numeric_columns(data, lambda name: name not in used):
        for name in [name for name in logs if _are_logs(logs[name], levels)]:
            found[name] = found.get(name) or source
    return {name: found[name] for name in small if name in found}


def warn_of_logarithms(logged: Mapping[str, str | None]) -> None:
    if not logged:
        return
    sources = [f"{name} is the log of {source}" for name, source in logged.items() if source]
    warn(
        "logarithms",
        f"{listed(list(logged))} {'seems' if len(logged) == 1 else 'seem'} to hold logarithms"
        f"{f' ({listed(sources)})' if sources else ''}. A ratio of logs is no efficiency score, "
        "and changes with the units. Pass the quantities in levels: a model that needs logs takes "
        "them itself.",
    )


def _numeric_columns(data: Any, wanted: Callable[[str], bool]) -> Iterator[tuple[str, np.ndarray]]:
    """One at a time, since the table may be large."""
    for name in [name for name in column_names(data) if wanted(str(name))]:
        try:
            cells = np.asarray(plain_values(data[name]))
            values = cells.astype(float) if cells.dtype.kind in "iufO" else np.empty(())
        except (OverflowError, TypeError, ValueError):
            continue
        if values.ndim == 1:
            yield str(name), values


def _are_logs(logs: np.ndarray, levels: np.ndarray) -> bool:
    """To any usual base, in any units, and perhaps after adding 1."""
    if len(logs) != len(levels):
        return False
    rows = np.flatnonzero(np.isfinite(logs) & np.isfinite(levels) & (levels > 0))
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    logs, levels = logs[rows], levels[rows]
    if min(len(np.unique(logs)), len(np.unique(levels))) < _FEWEST_VALUES:
        return False
    forms = np.array([np.log(levels), np.log1p(levels)])
    misfit = min((logs - forms / np.log(base)).std(axis=1).min() for base in (np.e, 2, 10))
    if misfit > _ROUNDING * logs.std():
        return False
    # Over a narrow range a logarithm is a straight line, and a copy in other units would pass.
    correlation = np.corrcoef(logs, levels / levels.max())[0, 1]
    return bool(misfit < 0.5 * logs.std() * max(1 - correlation**2, 0) ** 0.5)
