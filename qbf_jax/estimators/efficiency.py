"""Efficiency scores: how far each unit is from the frontier, along its own ray."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpyro.distributions import Distribution

from qbf_jax.errors import InputError, check_choice, check_level, warn
from qbf_jax.estimators.screen import mark_found
from qbf_jax.estimators.stages import solve
from qbf_jax.posterior.priors import XiPrior, data_free_xi_prior, pickands_xi_prior
from qbf_jax.result.notes import find_caveats, summarise, write_notes
from qbf_jax.result.scores import score_columns
from qbf_jax.sample.points import check_point_count
from qbf_jax.sample.sample import Sample, make_sample
from qbf_jax.samplers.solve import CHAINS, check_memory
from qbf_jax.settings import Method, RankRule, make_method, make_run
from qbf_jax.status import ZERO_DENOMINATOR
from qbf_jax.tails.tails import Tails, make_tails
from qbf_jax.tails.top import top_scores

_KINDS = {"output": "production", "input": "cost"}


def efficiency(
    x: Any,
    y: Any,
    orientation: str = "output",
    *,
    data: Any = None,
    reference: Any = None,
    id: Any = None,
    outliers: Any = None,
    level: float = 0.95,
    missing: str = "raise",
    preset: str | None = None,
    likelihood: str | None = None,
    xi_prior: str | float | Distribution | None = None,
    xi_bounds: tuple[float, float] | None = None,
    k0: RankRule = None,
    spacing: int = 5,
    k_max: RankRule = None,
    sampler: str = "quadrature",
    seed: int = 0,
    precision: str = "float64",
    device: str | None = None,
    memory_mb: float = 2048,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Score every unit, with an interval: 1 is efficient, and less is worse.

    A unit is left out of its own sample. That it exists then shows that the frontier reaches it,
    so its posterior is cut at a score of 1, unless it is marked or plainly beyond its peers.
    The interval is that posterior's, and the score its median when weighted by the squared score.

    Args:
        x: Inputs: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"`: the share of the attainable outputs that the unit makes.
            `"input"`: the share of its inputs that would suffice.
        data: The table that holds named columns.
        reference: Score the units against another sample: a table with the same column names,
            or a pair `(x, y)`.
        id: A column name or labels for the index of the result. By default, the data's index.
        outliers: As in `fit_frontier`, like all later arguments. With `reference`, its rows.
        level: The intervals' coverage.

    Returns:
        A row per unit: `score`, `lower`, `upper`, the free disposal hull's score `fdh`, the number
        of other comparable units `n_effective`, `xi`, `status` and `note`. With one output (or
        one input, for that orientation) also its `attainable` level, with an interval.
    """
    check_choice("orientation", orientation, tuple(_KINDS))
    check_level(level)
    method = make_method(
        preset=preset,
        likelihood=likelihood,
        xi_prior=xi_prior,
        xi_bounds=xi_bounds,
        k0=k0,
        spacing=spacing,
        k_max=k_max,
    )
    run = make_run(
        paper=method.paper,
        sampler=sampler,
        seed=seed,
        precision=precision,
        device=device,
        memory_mb=memory_mb,
        progress=progress,
    )
    own_marks = outliers if reference is None else None
    kind = _KINDS[orientation]
    units = make_sample(x, y, data, kind=kind, outliers=own_marks, id=id, missing=missing)
    check_point_count(len(units))
    check_memory(len(units), run, with_draws=sampler in CHAINS, with_joint=sampler in CHAINS)
    if reference is None:
        units = peers = mark_found(units, run)
    else:
        peers = mark_found(_read_reference(reference, units, outliers, missing), run)

    values = units.sign * units.scores
    defined = np.all(values > 0, axis=1)
    divisors = np.where(defined[:, None], values, 1)
    own_rows = np.arange(len(units)) if reference is None else None
    tails = make_tails(peers, units.conditions, method, own_rows=own_rows, divisors=divisors)
    tails = replace(tails, status=np.where(defined, tails.status, ZERO_DENOMINATOR))
    prior = _xi_prior(peers, units, tails, method, seed)
    solution = solve(tails, prior, method, run)
    best = top_scores(peers, np.arange(len(peers)), units.conditions, 1, divisors=divisors)[:, 0]
    columns = score_columns(units, solution, np.where(defined, best, np.nan), level)

    status = columns.pop("status")
    findings = find_caveats(tails, prior, None, solution)
    if warning := summarise(status, findings, "units"):
        scored = np.isfinite(columns["score"]).sum()
        warn(f"Scored {scored:,} of {len(units):,} units. {warning}")
    columns |= {"n_effective": tails.n_effective, "xi": solution.xi_quantile(np.array([0.5]))[:, 0]}
    table = pd.DataFrame(columns | {"status": status, "note": write_notes(status, findings)})
    table.attrs = {"level": level, "orientation": orientation}
    return table.set_axis(units.index)


def _read_reference(reference: Any, units: Sample, outliers: Any, missing: str) -> Sample:
    if isinstance(reference, tuple | list) and len(reference) == 2:
        columns = (*reference, None)
    elif hasattr(reference, "columns") or isinstance(reference, dict):
        columns = (list(units.x_names), list(units.y_names), reference)
    else:
        raise InputError("reference must be a table with the same columns, or a pair (x, y).")
    x, y, data = columns
    peers = make_sample(x, y, data, kind=units.kind, outliers=outliers, missing=missing)
    for mine, theirs in ((units.x_names, peers.x_names), (units.y_names, peers.y_names)):
        if len(mine) != len(theirs) or (mine != theirs and set(mine) == set(theirs)):
            raise InputError(
                f"The units have the columns {list(mine)} and the reference {list(theirs)}. "
                "Give both the same columns, in the same order."
            )
    return peers


def _xi_prior(peers: Sample, units: Sample, tails: Tails, method: Method, seed: int) -> XiPrior:
    if not method.estimates_xi_prior:
        return data_free_xi_prior(tails, method.xi_prior, method.xi_bounds)
    if len(peers.score_names) > 1:
        raise InputError(
            f"The paper's prior on xi cannot score {', '.join(peers.score_names)} together. "
            "Drop the preset, or pass another xi_prior."
        )
    return pickands_xi_prior(peers, units.conditions, tails, method, seed)
