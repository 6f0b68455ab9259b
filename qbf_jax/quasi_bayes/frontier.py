"""The main estimator: the frontier at many points."""

from dataclasses import replace
from typing import Any, Literal, cast

import numpy as np
from numpyro.distributions import Distribution

from qbf_jax.arguments import Column, Columns, Kind, Marks, Missing, Orientation, Points, Table
from qbf_jax.chains.devices import find_devices
from qbf_jax.findings import announce
from qbf_jax.options import Device, Precision
from qbf_jax.quasi_bayes.fit import FrontierFit
from qbf_jax.quasi_bayes.options import (
    Bounds,
    Integral,
    Likelihood,
    Method,
    Preset,
    PriorOnXi,
    RankRule,
    Run,
    Sampler,
    make_run,
)
from qbf_jax.quasi_bayes.refits import ENDS, TailFit
from qbf_jax.quasi_bayes.result import notes
from qbf_jax.quasi_bayes.result.provenance import describe_method
from qbf_jax.quasi_bayes.samplers.solve import CHAINS, NO_BUDGET, check_memory
from qbf_jax.quasi_bayes.screen import mark_found, name_outliers, unmarked_outliers
from qbf_jax.quasi_bayes.stages import Parts
from qbf_jax.quasi_bayes.tails.default_points import default_points, slice_points
from qbf_jax.quasi_bayes.tails.tails import Tails, make_tails
from qbf_jax.quasi_bayes.tails.top import rows_ahead
from qbf_jax.sample.points import read_points
from qbf_jax.sample.sample import KIND_OF_ORIENTATION, Sample, make_sample
from qbf_jax.status import TOO_FEW_ROWS
from qbf_jax.version import library_versions

_UNINFORMATIVE_RATIO = 0.5  # of an interval's ends


def fit_frontier(
    x: Columns,
    y: Columns,
    at: Points | Literal["slices"] | None = None,
    data: Table | None = None,
    kind: Kind | None = None,
    outliers: Marks | None = None,
    preset: Preset | None = None,
    likelihood: Likelihood | None = None,
    integral: Integral = "reduced",
    xi_prior: PriorOnXi = None,
    xi_bounds: Bounds = None,
    frontier_prior: Distribution | None = None,
    k0: RankRule = None,
    spacing: int = 5,
    k_max: RankRule = None,
    sampler: Sampler = "nuts",
    seed: int = 0,
    *,
    orientation: Orientation | None = None,
    id: Columns | None = None,
    by: Column | None = None,
    missing: Missing = "raise",
    replications: int | None = None,
    chains: int | None = None,
    draws: int | None = None,
    warmup: int | None = None,
    precision: Precision = "float64",
    device: Device | None = None,
    memory_mb: float = 2048,
    progress: bool | None = None,
) -> FrontierFit:
    """Estimate a production or cost frontier, with an interval at each point.

    A point that cannot be estimated gets a status and NaN, and the others go on. All statuses
    and caveats are counted in one `FrontierWarning`.

    Args:
        x: Inputs: an (n,) or (n, p) array, or column names of `data`. One cost, for `"cost"`.
        y: The output, likewise. A cost frontier may have several.
        at: Input levels, or output levels for `"cost"`. By default, a grid over the range that
            has enough comparable rows. `"slices"` runs along each column in turn, for
            `plot(slices=True)`.
        data: A pandas or Polars frame, or a dict of columns.
        kind: `"production"`, the default: the most y from inputs of at most `at`. `"cost"`: the
            least x that yields at least `at`.
        outliers: A row mask, row positions, index labels (as a pandas Index) or a column name;
            `"auto"` to search for them; or a bare count, for "at most this many".
        preset: `"paper"` for the published recipe. Explicit arguments override it.
        likelihood: `"full"`, the default, or the paper's `"ratio"`.
        integral: The ratio likelihood's form: `"reduced"`, or the paper's much slower `"grid"`.
        xi_prior: By default `"borrowed"`: learnt from the tails along the group's whole frontier.
            `"separate"`: log(-1/xi) is normal around the log of the number of inputs plus one.
            Or `"pickands"` (the paper's), a NumPyro distribution, or a fixed negative value.
            `"line"` is the former default, which wrong rows and humps in xi mislead.
        xi_bounds: `(low, high)`, both negative. (-1, -1/3) for the paper's prior.
        frontier_prior: A NumPyro distribution in the data's units, for all points or batched
            over them. Flat by default.
        k0: The first rank read, or a function from counts of outliers in the sample to ranks.
        spacing: The distance between the ratio likelihood's two normalising ranks.
        k_max: The last rank read, or a function from counts of comparable rows to ranks.
        sampler: `"nuts"`, `"mh"`, or `"quadrature"`, which is deterministic and much faster.
        seed: Seeds the chains and the paper's bootstrap.
        orientation: `"output"` or `"input"`, in place of `kind`. As in the other models, it may
            also stand third.
        id: Column names or labels that name the firms, in the notes too. Where a few firms fill
            the top ranks, as in a panel, the note and the warning say so.
        by: A column name or labels. Each group gets its own frontier.
        missing: `"drop"` leaves out rows with missing values, and warns which.
        replications: Of the bootstrap behind the paper's prior; 200 by default. More make its
            intervals depend less on the seed.
        chains: Chains per point.
        draws: Draws kept per chain.
        warmup: Steps discarded per chain.
        precision: `"float64"`, or `"float32"` for GPUs.
        device: `"cpu"` or `"gpu"`; JAX's choice by default. All its local devices are used.
        memory_mb: The budget for draws and working arrays.
        progress: Show a progress bar. By default, only on a terminal and for long runs.

    Examples:
        Simulated firms under the frontier sqrt(x), which is 1.73, 2 and 2.24 at these points.

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> fit = qbf.fit_frontier(x, y, at=[3, 4, 5], sampler="quadrature")
        >>> fit.summary()[["x", "estimate", "lower", "upper", "status"]].round(2)
             x  estimate  lower  upper status
        0  3.0      1.76   1.68   1.95     ok
        1  4.0      1.94   1.89   2.09     ok
        2  5.0      2.22   2.14   2.49     ok
    """
    priors, ranks = (xi_prior, xi_bounds, frontier_prior), (k0, spacing, k_max)
    method = Method(preset, likelihood, integral, *priors, *ranks, replications).completed()
    run = Run(sampler, seed, precision, device, memory_mb, progress)
    run = run.with_lengths(method.paper, chains=chains, draws=draws, warmup=warmup)
    if isinstance(at, str) and at in KIND_OF_ORIENTATION and orientation is None:
        at, orientation = None, cast(Orientation, at)
    sample = make_sample(
        x,
        y,
        data,
        kind=kind,
        orientation=orientation,
        outliers=outliers,
        id=id,
        by=by,
        missing=missing,
    )
    fit = fit_frontier_sample(sample, at, method, run)
    announce(fit.own_findings, together=True)
    return fit


def choose_points(sample: Sample, at: Any, method: Method, run: Run) -> tuple[Sample, np.ndarray]:
    """The sample with its outliers marked, and the points. What cannot be run is refused first."""
    sample.require_one_measured()
    find_devices(run.device)
    grid = default_points if at is None else None
    if isinstance(at, str) and at == "slices":
        grid = slice_points
    points = grid(sample, method) if grid else read_points(at, sample)
    check_memory(len(points) * len(sample.group_labels), run, with_draws=run.sampler in CHAINS)
    if sample.search:
        sample = mark_found(sample, method, run)
        points = grid(sample, method) if grid else points
    return sample, points


def fit_frontier_sample(sample: Sample, at: Any, method: Method, run: Run) -> FrontierFit:
    sample, points = choose_points(sample, at, method, run)
    fitted = TailFit(Parts.of_groups(sample, points, method), method, run)
    tails, solution = fitted.tails, fitted.solution
    standing_out = unmarked_outliers(sample, method, run)
    estimates = sample.sign * solution.quantile(np.array([0.5])).reshape(-1, len(points))
    places, groups = sample.sign * points, [group for _, group in sample.groups()]
    ahead = [rows_ahead(group, places, one) for group, one in zip(groups, estimates, strict=True)]
    caveats = fitted.caveats(lambda one: one.quantile(ENDS))
    caveats |= notes.firm_caveats(sample, places, tails)
    codes = np.repeat(range(len(groups)), len(points))
    caveats |= notes.place_caveats(sample, standing_out, np.tile(places, (len(groups), 1)), codes)
    findings = notes.summarise(solution.status, caveats, "point")
    findings += name_outliers(sample, standing_out)
    if findings:
        lower, upper = solution.quantile(ENDS).T
        wanting = (solution.status == TOO_FEW_ROWS) | (lower < _UNINFORMATIVE_RATIO * upper)
        findings += notes.suggest_smooth(sample, wanting)
    said = solution.status, caveats, np.concatenate(ahead)
    return FrontierFit(
        sample=replace(sample, memo={}),
        points=points,
        tails=tails,
        solution=solution,
        notes=notes.write_notes(*said),
        remarks=notes.find_remarks(*said),
        own_findings=findings,
        settings=describe_method(method, fitted.xi_prior, tails.dimension),
        run=run,
        versions=dict(library_versions()),
    )


def extract_tails(
    x: Columns,
    y: Columns,
    at: Points | None = None,
    data: Table | None = None,
    kind: Kind | None = None,
    outliers: Marks | None = None,
    *,
    orientation: Orientation | None = None,
    preset: Preset | None = None,
    likelihood: Likelihood | None = None,
    k0: RankRule = None,
    spacing: int = 5,
    k_max: RankRule = None,
    by: Column | None = None,
    missing: Missing = "raise",
    xi_prior: PriorOnXi = None,
) -> Tails:
    """The top order statistics at each point, for `frontier_model`.

    The arguments are those of `fit_frontier`, and the points are in the order of its summary:
    group by group, with the groups sorted. `xi_prior` matters only to `outliers="auto"`: the
    tails carry no prior.

    Examples:
        The number of firms with an input of at most 4, and their three best outputs.

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> tails = qbf.extract_tails(x, y, at=4)
        >>> tails.n_effective.tolist()
        [310]
        >>> tails.values[0, :3].round(2).tolist()
        [1.89, 1.89, 1.88]
    """
    ranks = k0, spacing, k_max
    method = Method(preset, likelihood, "reduced", xi_prior or "default", None, None, *ranks)
    method = method.completed()
    sample = make_sample(
        x, y, data, kind=kind, orientation=orientation, outliers=outliers, by=by, missing=missing
    )
    sample, points = choose_points(sample, at, method, make_run(memory_mb=NO_BUDGET))
    places = sample.sign * points
    return Tails.concatenate([make_tails(group, places, method) for _, group in sample.groups()])
