"""Efficiency scores: how far each unit is from the frontier, along its own ray."""

import pandas as pd

from qbf_jax.arguments import Column, Columns, Marks, Missing, Orientation, Reference, Table
from qbf_jax.errors import check_level
from qbf_jax.findings import announce
from qbf_jax.options import Device, Precision, Signs
from qbf_jax.quasi_bayes.options import (
    Bounds,
    Likelihood,
    Method,
    PointwiseOptions,
    Preset,
    PriorOnXi,
    RankRule,
    Run,
    Sampler,
)
from qbf_jax.quasi_bayes.pointwise.fit import PointwiseFit
from qbf_jax.quasi_bayes.pointwise.scoring import score_units
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units


def efficiency(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    reference: Reference | None = None,
    id: Columns | None = None,
    by: Column | None = None,
    outliers: Marks | None = None,
    level: float = 0.95,
    ordered: bool | None = None,
    missing: Missing = "raise",
    preset: Preset | None = None,
    likelihood: Likelihood | None = None,
    xi_prior: PriorOnXi = None,
    xi_bounds: Bounds = None,
    k0: RankRule = None,
    spacing: int = 5,
    k_max: RankRule = None,
    replications: int | None = None,
    sampler: Sampler = "quadrature",
    seed: int = 0,
    precision: Precision = "float64",
    device: Device | None = None,
    memory_mb: float = 2048,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Score every unit, with an interval: 1 is efficient, and less is worse.

    A unit is left out of its own sample. That it exists then shows that the frontier reaches it,
    so its posterior is cut at a score of 1, unless it is marked or plainly beyond its peers.
    The interval is that posterior's.

    The score starts from the free disposal hull (FDH) score, which compares the unit with its best
    peer that is not marked as an outlier. The true frontier usually lies beyond that peer, so the
    FDH score is multiplied by a factor of at most 1. A group has one factor: the median, over its
    units, of the posterior's own estimate of the score divided by the FDH score. The product is
    kept within the unit's 95% interval. A unit keeps its posterior's own estimate if it is marked
    or plainly beyond its peers, or if its best peer is itself very probably beyond the frontier.
    Last, the scores are put in the order that `ordered` describes.

    Args:
        x: Inputs: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"`: the share of the attainable outputs that the unit makes.
            `"input"`: the share of its inputs that would suffice.
        data: The table that holds named columns.
        reference: Score the units against another sample: a table with the same column names,
            or a pair `(x, y)`.
        id: Column names or labels for the index of the result. By default, the data's index.
        by: A column name or labels. Each unit is scored within its group, of `reference` too.
        outliers: As in `fit_frontier`, like all later arguments. With `reference`, its rows.
        level: The intervals' coverage.
        ordered: Settle the point scores together, so that none exceeds that of a unit which uses
            no more and makes no less. `False` takes each from its own posterior alone. By
            default it is on with the default `xi_prior`, and off with any other.

    Returns:
        A row per unit: `score`, `lower`, `upper`, `rank` within its group, the FDH score `fdh`
        (for which marked outliers count as peers), the number of other comparable units
        `n_effective`, `xi`, `status` and `note`. With one output (or one input, for that
        orientation) also its `attainable` level, with an interval. Marked outliers have no rank.

    Examples:
        The smallest of these simulated firms have too few peers for a score, and a warning says so.

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> scores = qbf.efficiency(x, y)
        >>> scores[["score", "lower", "upper", "fdh", "status"]].head(3).round(2)
           score  lower  upper   fdh        status
        0   0.67   0.61   0.69  0.69            ok
        1   0.97   0.82   1.00  1.00            ok
        2    NaN    NaN    NaN  0.80  too_few_rows
    """
    check_level(level)
    fit = fit_pointwise(
        x,
        y,
        orientation,
        data=data,
        reference=reference,
        id=id,
        by=by,
        outliers=outliers,
        ordered=ordered,
        missing=missing,
        preset=preset,
        likelihood=likelihood,
        xi_prior=xi_prior,
        xi_bounds=xi_bounds,
        k0=k0,
        spacing=spacing,
        k_max=k_max,
        replications=replications,
        sampler=sampler,
        seed=seed,
        precision=precision,
        device=device,
        memory_mb=memory_mb,
        progress=progress,
    )
    table = fit.scores(level)
    table.attrs["findings"] = list(fit.findings)
    return table


def fit_pointwise(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    reference: Reference | None = None,
    id: Columns | None = None,
    by: Column | None = None,
    outliers: Marks | None = None,
    ordered: bool | None = None,
    missing: Missing = "raise",
    preset: Preset | None = None,
    likelihood: Likelihood | None = None,
    xi_prior: PriorOnXi = None,
    xi_bounds: Bounds = None,
    k0: RankRule = None,
    spacing: int = 5,
    k_max: RankRule = None,
    replications: int | None = None,
    sampler: Sampler = "quadrature",
    seed: int = 0,
    precision: Precision = "float64",
    device: Device | None = None,
    memory_mb: float = 2048,
    progress: bool | None = None,
) -> PointwiseFit:
    """The fit behind `efficiency`, with its arguments. It can also predict, plot and save.

    Examples:
        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> qbf.fit_pointwise(x, y).predict([4], [1])["score"].round(1).tolist()
        [0.5]
    """
    priors, ranks = (xi_prior, xi_bounds, None), (k0, spacing, k_max)
    method = Method(preset, likelihood, "reduced", *priors, *ranks, replications)
    run = Run(sampler, seed, precision, device, memory_mb, progress)
    options, roles = PointwiseOptions.of(method, run, ordered), Roles(id, by, outliers, missing)
    units, other = read_units(x, y, orientation, data, roles, Signs.RANKS, reference)
    fit = fit_pointwise_sample(units, options, other)
    announce(fit.own_findings, together=True)
    return fit


def fit_pointwise_sample(
    units: Sample, options: PointwiseOptions, reference: Sample | None = None
) -> PointwiseFit:
    return PointwiseFit(options, *score_units(units, reference, options))
