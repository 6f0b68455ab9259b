"""How much the interval owes to the choice of ranks and prior."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.arguments import Column, Columns, Kind, Marks, Missing, Orientation, Points, Table
from qbf_jax.errors import check_level
from qbf_jax.options import Device
from qbf_jax.quasi_bayes.frontier import choose_points
from qbf_jax.quasi_bayes.options import Method, make_method, make_run
from qbf_jax.quasi_bayes.posterior.priors import XiPrior, default_xi_prior
from qbf_jax.quasi_bayes.result.notes import WIDE_BOUND
from qbf_jax.quasi_bayes.stages import first_stage, solve
from qbf_jax.quasi_bayes.tails.ranks import first_rank, last_rank
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.sample.points import labelled_table, point_labels
from qbf_jax.sample.sample import make_sample
from qbf_jax.scores.table import central

_DEFAULT_POINTS = 3
_MOST_RHO_FACTOR = 1.5


def sensitivity(
    x: Columns,
    y: Columns,
    at: Points | None = None,
    data: Table | None = None,
    kind: Kind | None = None,
    outliers: Marks | None = None,
    *,
    orientation: Orientation | None = None,
    level: float = 0.95,
    by: Column | None = None,
    missing: Missing = "raise",
    seed: int = 0,
    device: Device | None = None,
    memory_mb: float = 2048,
    **options: Any,
) -> pd.DataFrame:
    """Refit by quadrature with one choice changed at a time: k0, k_max, or xi's prior or bounds.

    The arguments are those of `fit_frontier`; `options` are `preset`, `likelihood`, the priors
    and the ranks, and set the baseline. Without `at`, three points of the default grid are used.

    Returns:
        A row per variant and point: the `setting` that was changed, the `variant`, `estimate`,
        `lower`, `upper`, `xi`, `k0`, `k_max` and `status`. `prior_rho` and `prior_sd` are the
        centre of a prior on log rho, as rho, and its spread: what a borrowed prior has learnt.
        `plot_sensitivity` draws it.

    Examples:
        The estimate hardly depends on how many of the top values are read.

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> table = qbf.sensitivity(x, y, at=4)
        >>> table.query("setting == 'k_max'")[["k_max", "estimate", "lower", "upper"]].round(2)
           k_max  estimate  lower  upper
        4     18      1.92   1.89   2.04
        5     54      1.93   1.89   2.06
        6     72      1.95   1.90   2.11
    """
    check_level(level)
    baseline, run = make_method(**options), make_run(seed=seed, device=device, memory_mb=memory_mb)
    sample = make_sample(
        x, y, data, kind=kind, orientation=orientation, outliers=outliers, by=by, missing=missing
    )
    sample, points = choose_points(sample, at, baseline, run)
    if at is None:
        inner = np.linspace(0, len(points) - 1, _DEFAULT_POINTS + 2)[1:-1]
        points = points[np.unique(inner.round().astype(int))]
    stage = partial(first_stage, sample, points, seed=seed)
    tails, prior = stage(baseline)
    fits = [("baseline", "as fitted", baseline, tails, prior)]
    for setting, variant, method in _other_ranks(baseline):
        fits.append((setting, variant, method, *stage(method)))
    bounded = [("bounds", name, one, *stage(one)) for name, one in _other_bounds(baseline, prior)]
    for variant, method, prior in _other_priors(baseline, tails):
        fits.append(("prior", variant, method, tails, prior))
    other = replace(baseline, xi_prior="separate" if baseline.borrows_xi else "borrowed")
    fits.append(("prior", other.xi_prior, other, *stage(other)))
    tables = []
    for setting, variant, method, tails, prior in fits + bounded:
        solution = solve(tails, prior, method, run)
        estimate, lower, upper = solution.quantile(central(level)).T
        results = {
            "setting": setting,
            "variant": variant,
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
            "xi": solution.xi_quantile(np.array([0.5]))[:, 0],
            "prior_rho": np.where(prior.on_xi > 0, np.nan, np.exp(prior.loc)),
            "prior_sd": np.where(prior.on_xi > 0, np.nan, prior.scale),
            "k0": tails.k0,
            "k_max": tails.k_max,
            "status": solution.status,
        }
        tables.append(labelled_table(point_labels(sample, points), results))
    table = pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
    table.attrs = {"level": level, "quantity": sample.measured_names[0]}
    return table


def _other_ranks(baseline: Method) -> Iterator[tuple[str, str, Method]]:
    def shifted(step: int, n_outliers: np.ndarray) -> np.ndarray:
        return np.maximum(first_rank(baseline, n_outliers) + step, 1)

    def scaled(factor: float, n_rows: np.ndarray) -> np.ndarray:
        return np.minimum(np.ceil(factor * last_rank(baseline, n_rows, 0 * n_rows)), n_rows)

    for step in (-1, 1, 3):
        yield "k0", f"k0 {step:+d}", replace(baseline, k0=partial(shifted, step))
    for factor in (0.5, 1.5, 2):
        yield "k_max", f"k_max x {factor:g}", replace(baseline, k_max=partial(scaled, factor))


def _other_bounds(baseline: Method, prior: XiPrior) -> Iterator[tuple[str, Method]]:
    """The upper bound halfway to zero and next to it, then the lower one twice as far out."""
    if isinstance(baseline.xi_prior, float):
        return
    low, high = prior.low.min(), prior.high.max()
    for wider in sorted({high / 2, WIDE_BOUND}):
        if high < wider <= WIDE_BOUND:
            yield f"xi up to {wider:.2g}", replace(baseline, xi_bounds=(low, wider))
    yield f"xi down to {2 * low:.2g}", replace(baseline, xi_bounds=(2 * low, high))


def _other_priors(baseline: Method, tails: Tails) -> Iterator[tuple[str, Method, XiPrior]]:
    """Variants of the separate prior, whatever the baseline's is."""
    method, usual = replace(baseline, xi_prior="separate"), default_xi_prior(tails.dimension)
    rho = float(tails.dimension[0])
    for centre in (rho / _MOST_RHO_FACTOR, rho * _MOST_RHO_FACTOR):
        yield f"rho near {centre:.3g}", method, default_xi_prior(np.full(len(tails), centre))
    for factor in (0.5, 2):
        spread = factor * usual.scale
        yield f"log rho sd {spread[0]:.2g}", method, usual._replace(scale=spread)
