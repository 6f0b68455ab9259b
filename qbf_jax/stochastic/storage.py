"""A stochastic frontier's part of the saved file."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.saving.schema import Layout, SavedFit
from qbf_jax.scores.fit import fit_each_group
from qbf_jax.stochastic.frontier import Frontier
from qbf_jax.stochastic.group import fit_group, positive_rows
from qbf_jax.stochastic.options import SfaOptions
from qbf_jax.stochastic.outcomes import Estimate, Rows

_OPTIONS = Layout("form inefficiency returns panel driver_form trend")
_ROWS = Layout("centres chances spread status wrong_slope")
_ESTIMATES = Layout("parameter meaning estimate std_error p_value degrees positive group")
_FRONTIER = Layout(
    "status law unit noise ratio coefficients covariances degrees effects shifts firm_spread"
)


def pack(
    options: SfaOptions, rows: Rows, lines: Sequence[Estimate], frontiers: Sequence[Frontier | None]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The records and the arrays."""
    packed = [one and _FRONTIER.pack(one) for one in frontiers]
    arrays = {"rows": _ROWS.pack(rows), "estimates": _ESTIMATES.pack(pd.DataFrame(lines))}
    return _OPTIONS.pack(options) | {"frontiers": packed}, arrays


def unpack(saved: SavedFit) -> tuple[SfaOptions, Rows, list[Estimate], list[Frontier | None]]:
    options, arrays = SfaOptions(**_OPTIONS.unpack(saved.records)), saved.arrays
    lines = pd.DataFrame(_ESTIMATES.unpack(arrays["estimates"])).to_dict("records")
    estimates = [Estimate(**line) for line in lines]
    return options, Rows(**_ROWS.unpack(arrays["rows"])), estimates, _frontiers(saved, options)


def _frontiers(saved: SavedFit, options: SfaOptions) -> list[Frontier | None]:
    sample, records = saved.sample, saved.records
    if "frontiers" in records:
        return [one and _unpack_frontier(one) for one in records["frontiers"]]
    # Format version 2 did not keep them. Its own search is deterministic, and finds them again.
    fit = partial(fit_group, options=options, from_contained=False)
    parts, _ = fit_each_group(sample, lambda code: fit(sample.take(positive_rows(sample, code))))
    return [part and part.frontier for part in parts]


def _unpack_frontier(record: Mapping[str, Any]) -> Frontier:
    fields = _FRONTIER.unpack(record)
    fields |= {name: np.array(one) for name, one in fields.items() if isinstance(one, list)}
    return Frontier(**fields)
