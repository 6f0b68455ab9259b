"""The search for outliers, as a report on every unit."""

from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.arguments import Column, Columns, Kind, Missing, Orientation, Table
from qbf_jax.options import Device
from qbf_jax.quasi_bayes.options import MAX_OUTLIERS, Search, SearchPrior, make_run
from qbf_jax.quasi_bayes.screen import MOST_PROBABILITY, screen
from qbf_jax.sample.points import labelled_table
from qbf_jax.sample.sample import make_sample
from qbf_jax.status import ADVICE

_APART = (
    "Its peers alone would not show it, but once size is allowed for, a wide gap parts this unit "
    "from the rest of the table. In noisy data that may be luck."
)


def find_outliers(
    x: Columns,
    y: Columns,
    data: Table | None = None,
    kind: Kind | None = None,
    *,
    orientation: Orientation | None = None,
    max_outliers: int = MAX_OUTLIERS,
    by: Column | None = None,
    id: Columns | None = None,
    missing: Missing = "raise",
    device: Device | None = None,
    xi_prior: SearchPrior = "borrowed",
) -> pd.DataFrame:
    """Find the units that lie beyond the frontier of their peers.

    Each unit is judged at its own inputs and left out of its own sample. The best
    `max_outliers - 1` of its peers count but are not read, so they cannot mask it. It is also
    compared with a rough frontier through all the rows, which allows for its size.

    Args:
        x: Inputs, as in `fit_frontier`.
        y: Outputs. Several are allowed.
        data: The table that holds named columns.
        kind: `"production"` looks for too much output, and `"cost"` for too little cost.
        orientation: `"output"` or `"input"`, in place of `kind`.
        max_outliers: The largest cluster of outliers that peers can reveal. One of up to twice
            that many is found if it stands well apart from all the rows.
        by: Judge each unit within its group.
        id: Column names or labels for the index of the result.
        missing: `"drop"` leaves out rows with missing values, and warns which.
        device: `"cpu"` or `"gpu"`.
        xi_prior: `"borrowed"`, `"line"` or `"separate"`, as in `fit_frontier`. The last two judge
            by peers alone: they miss more, and may flag the largest firms.

    Returns:
        A row per unit: its data, `outlier`, and the evidence. `frontier` is the peers' estimated
        frontier (with several outputs, as a multiple of the unit's own), and `probability` the
        posterior probability that it reaches the unit. Both are NaN for units that plainly lie
        among their peers. A unit that stands apart from all the rows is flagged at any
        probability under a half. A `status` other than ok says why a unit could not be judged,
        and `note` says it in words.

    Examples:
        One firm's output is entered ten times too large.

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> y[7] *= 10
        >>> table = qbf.find_outliers(x, y)
        >>> table.index[table["outlier"]].tolist()
        [7]
    """
    search = Search(max_outliers=max_outliers, xi_prior=xi_prior, device=device)
    sample = make_sample(
        x, y, data, kind=kind, orientation=orientation, by=by, id=id, missing=missing
    )
    evidence = screen(sample, make_run(device=search.device), search.xi_prior, search.max_outliers)
    labels: list[tuple[str, Any]] = sample.columns
    if sample.group_name is not None:
        labels.insert(0, (sample.group_name, pd.Index(sample.group_labels)[sample.group]))
    by_trend = evidence.outlier & (evidence.probability >= MOST_PROBABILITY)
    notes = np.where(by_trend, _APART, np.array([ADVICE[s] for s in evidence.status], dtype=object))
    results = evidence._asdict() | {"note": notes.tolist()}
    return labelled_table(labels, results, "data_").set_axis(sample.index)
