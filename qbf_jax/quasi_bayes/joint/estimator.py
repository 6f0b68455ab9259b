"""The joint frontier, from the user's table to its fit."""

from dataclasses import replace

import numpy as np

from qbf_jax.arguments import Column, Columns, Marks, Missing, Orientation, Table
from qbf_jax.chains.programs import keeping_programs
from qbf_jax.curves.order import canonical_order
from qbf_jax.errors import InputError
from qbf_jax.findings import Finding, announce
from qbf_jax.options import Device, Precision
from qbf_jax.quasi_bayes.joint import extraction
from qbf_jax.quasi_bayes.joint.options import JointOptions
from qbf_jax.quasi_bayes.joint.result.checks import find_faults, net_of_context
from qbf_jax.quasi_bayes.joint.result.fit import JointFit
from qbf_jax.quasi_bayes.joint.result.group import GroupFit
from qbf_jax.quasi_bayes.joint.result.posterior import sample_posterior
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import Roles, read_units
from qbf_jax.scores.fit import fit_each_group
from qbf_jax.threads import one_blas_thread
from qbf_jax.version import library_versions

_MOST_COLUMNS, _MOST_CONTEXTS = 20, 40
_ROWS_PER_PASSING = 3  # above the threshold, for each above a quantile curve


def fit_joint(
    x: Columns,
    y: Columns,
    orientation: Orientation = "output",
    *,
    data: Table | None = None,
    id: Columns | None = None,
    by: Column | None = None,
    outliers: Marks | None = "auto",
    context: Columns | None = None,
    quantile: float | None = None,
    missing: Missing = "raise",
    seed: int = 0,
    chains: int = 4,
    draws: int = 250,
    warmup: int = 300,
    precision: Precision = "float32",
    device: Device | None = None,
    progress: bool | None = None,
) -> JointFit:
    """Estimate the whole frontier at once, from the best firms alone, and score every unit.

    It is the quasi-Bayesian method with one likelihood for the whole curve. It assumes that the
    frontier is smooth, and nothing of the firms far from it. It needs 50 rows, and suits 500 or
    more. Where the data show no edge, as with noise, the status is `no_edge`: give `quantile`.

    Args:
        x: Inputs in levels: an (n,) or (n, p) array, or column names of `data`. Zeros are allowed.
        y: Outputs, likewise.
        orientation: `"output"` for the most output, or `"input"` for the least input or cost.
        data: The table that holds named columns.
        id: One or more column names, or labels, for the index of the results.
        by: A column name or labels. Each group is fitted by itself.
        outliers: `"auto"` searches for wrong rows. Or name them, as in `fit_frontier`, or give
            `None` for no search. The likelihood itself withstands one or two more.
        context: Numeric or categorical conditions that move the frontier. Scores are net of them.
        quantile: In place of the end point, 0.99 gives the curve that the best 1% of firms pass,
            in either orientation. They score above 1. It may be as low as 0.9.
        missing: `"drop"` leaves out rows with missing values, and warns which.
        seed: Seeds the chains.
        chains: The number of Markov chains.
        draws: Kept per chain. Chains that have not converged run on, and are thinned.
        warmup: Steps discarded per chain.
        precision: Of the sampler: `"float32"` or `"float64"`. The data are prepared in float64.
        device: `"cpu"` or `"gpu"`; JAX's choice by default.
        progress: Show a progress bar. By default, only on a terminal and for long runs.

    Examples:
        The true frontier is sqrt(x).

        >>> import qbf_jax as qbf
        >>> x, y, _ = qbf.simulation.DESIGNS["half-normal"].draw(500)
        >>> fit = qbf.fit_joint(x, y)
        >>> fit.frontier([1, 4])[["estimate", "status"]].round(1)
           estimate status
        0       1.0     ok
        1       2.0     ok
    """
    options = JointOptions(
        quantile=quantile,
        seed=seed,
        chains=chains,
        draws=draws,
        warmup=warmup,
        precision=precision,
        device=device,
        progress=progress,
    )
    roles = Roles(id, by, outliers, missing, context=context)
    fit = fit_joint_sample(read_units(x, y, orientation, data, roles)[0], options)
    announce(fit.own_findings)
    return fit


def fit_joint_sample(sample: Sample, options: JointOptions) -> JointFit:
    extraction.refuse_a_count(sample)
    for names, most, what in (
        (sample.quantity_names, _MOST_COLUMNS, "inputs and outputs"),
        (sample.context.names, _MOST_CONTEXTS, "columns of context"),
    ):
        if len(names) > most:
            raise InputError(
                f"The joint model's limit is {most} {what}; got {len(names)}. Merge or drop some."
            )
    with keeping_programs(), one_blas_thread():
        parts, findings = fit_each_group(sample, lambda code: _fit(sample.alone(code), options))
    return JointFit(sample, options, parts, findings, dict(library_versions()))


def _fit(sample: Sample, options: JointOptions) -> tuple[GroupFit, list[Finding]]:
    order = canonical_order(sample)
    usable = order[~(sample.marked | extraction.is_idle(sample))[order]]
    rows = replace(sample, position=np.arange(len(sample))).take(usable)
    standing_out = np.zeros(len(sample), dtype=bool)
    if not sample.marked.any() and len(rows) >= extraction.LEAST_ROWS:
        standing_out[usable] = extraction.search(_comparable(rows), options.device)
    set_aside = standing_out & sample.search
    rows = rows.take(np.flatnonzero(~set_aside[usable]))
    least_count = int(_ROWS_PER_PASSING * options.share_passing * len(rows))
    best, threshold = extraction.select_best(rows, None, least_count)
    aside = sample.take(np.flatnonzero(set_aside))
    posterior = sample_posterior(rows, best, threshold, aside, options)
    fit = GroupFit(sample, posterior, set_aside, options.quantile)
    return fit, [*extraction.few_rows(best), *find_faults(fit, standing_out, options.device)]


def _comparable(rows: Sample) -> Sample:
    """For the search, which knows nothing of context. Outliers hardly move a threshold."""
    if not rows.context.names:
        return rows
    terms, regression, _ = extraction.select_best(rows, None)[1]
    return net_of_context(rows, terms.split(regression.weights)[1], terms.context_centre)
