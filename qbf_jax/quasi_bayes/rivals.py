"""The established estimators, with the arguments of `fit_frontier`."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qbf_jax.arguments import Column, Columns, Kind, Marks, Missing, Orientation, Points, Table
from qbf_jax.errors import InputError, check_choice, check_seed
from qbf_jax.quasi_bayes.classical.frontier import FRONTIER_METHODS
from qbf_jax.quasi_bayes.classical.index import INDEX_METHODS
from qbf_jax.quasi_bayes.classical.tables import Rival, effective_samples, estimate_xi, rival_table
from qbf_jax.quasi_bayes.frontier import choose_points
from qbf_jax.quasi_bayes.options import Bounds, check_xi_bounds, make_method, make_run
from qbf_jax.quasi_bayes.samplers.solve import NO_BUDGET
from qbf_jax.sample.sample import Sample, make_sample


def tail_index(
    x: Columns,
    y: Columns,
    at: Points | None = None,
    method: Literal["pickands", "moment", "pwm"] = "pickands",
    xi_bounds: Bounds = None,
    *,
    data: Table | None = None,
    kind: Kind | None = None,
    orientation: Orientation | None = None,
    outliers: Marks | None = None,
    missing: Missing = "raise",
) -> np.ndarray:
    """Estimate the extreme-value index xi at each point, with automatic tuning.

    Args:
        x: Inputs, as in `fit_frontier`; so are `y`, `at`, `data`, `kind`, `orientation` and
            `missing`.
        y: The output.
        method: `"pickands"`, `"moment"` or `"pwm"`.
        xi_bounds: Only estimates strictly inside count. By default, (-1, 0).
        outliers: Rows to leave out.

    Returns:
        xi for each point, or NaN where no estimate lies within the bounds.

    Examples:
        The true index of these simulated firms is -0.5. Even with 4,000 rows, the classical
        estimates of it are rough.

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(4000)
        >>> qbf.tail_index(x, y, at=[3, 4, 5]).round(2).tolist()
        [-0.93, -0.58, -0.63]
    """
    check_choice("method", method, INDEX_METHODS)
    bounds = check_xi_bounds(xi_bounds)
    sample = make_sample(
        x, y, data, kind=kind, orientation=orientation, outliers=outliers, missing=missing
    )
    sample, points = _prepare(sample, at)
    tops = effective_samples(sample.unmarked(), points, method)
    return np.array([estimate_xi(top, method, bounds) for top in tops])


def classical_frontier(
    x: Columns,
    y: Columns,
    at: Points | None = None,
    method: Literal["moment", "pickands", "pwm", "fdh"] = "moment",
    xi: ArrayLike | None = None,
    *,
    data: Table | None = None,
    kind: Kind | None = None,
    orientation: Orientation | None = None,
    level: float = 0.95,
    interval: Literal["asymptotic", "estimated_index", "bootstrap"] = "asymptotic",
    xi_bounds: Bounds = None,
    outliers: Marks | None = None,
    by: Column | None = None,
    missing: Missing = "raise",
    seed: int = 0,
) -> pd.DataFrame:
    """Estimate the frontier by a classical method, with automatic tuning.

    Args:
        x: Inputs, as in `fit_frontier`; so are `y`, `at`, `data`, `kind`, `orientation`, `by`
            and `missing`.
        y: The output.
        method: `"moment"`, `"pickands"`, `"pwm"` (probability-weighted moments) or `"fdh"`, the
            free disposal hull (FDH), which is the best value among the comparable rows.
        xi: The index, for all points or for each. By default, `tail_index` of the same method.
        level: The intervals' nominal coverage. FDH has no interval.
        interval: `"asymptotic"`, as in npbr; `"bootstrap"`, for PWM; or `"estimated_index"`, the
            wider Pickands interval that allows for estimating xi.
        xi_bounds: Bounds for the estimated index.
        outliers: Rows to leave out.
        seed: Seeds the bootstrap.

    Returns:
        A row per point: `estimate`, `lower`, `upper`, `xi`, the chosen rank or PWM order `k`,
        `n_effective`, `status` and `note`.

    Examples:
        The true frontier is 2 at this point, and the true index is -0.5. The free disposal hull can
        only fall short of the frontier.

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(4000)
        >>> table = qbf.classical_frontier(x, y, at=4, method="moment", xi=-0.5)
        >>> table[["estimate", "lower", "upper"]].round(2)
           estimate  lower  upper
        0      2.01   1.97   2.05
        >>> qbf.classical_frontier(x, y, at=4, method="fdh")["estimate"].round(2).tolist()
        [1.99]
    """
    check_choice("method", method, FRONTIER_METHODS)
    check_seed(seed)
    rival = Rival(
        method, xi_bounds=check_xi_bounds(xi_bounds), interval=interval, level=level, seed=seed
    )
    sample = make_sample(
        x, y, data, kind=kind, orientation=orientation, outliers=outliers, by=by, missing=missing
    )
    sample, points = _prepare(sample, at)
    indices = None if xi is None else _check_xi(xi, len(points))
    return rival_table(sample.unmarked(), points, rival, indices)


def _prepare(sample: Sample, at: Any) -> tuple[Sample, np.ndarray]:
    if sample.unidentified:
        raise InputError("The classical estimators cannot use a count of outliers. Name the rows.")
    return choose_points(sample, at, make_method(), make_run(memory_mb=NO_BUDGET))


def _check_xi(xi: Any, n_points: int) -> np.ndarray:
    try:
        indices = np.broadcast_to(np.asarray(xi, dtype=float), n_points)
    except (TypeError, ValueError):
        raise InputError(f"xi must be one number, or one for each of {n_points} points.") from None
    if np.any(indices >= 0):
        raise InputError("xi must be negative, such as -0.5. For a given rho, use xi = -1/rho.")
    return indices
