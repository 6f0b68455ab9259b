"""A joint fit as the groups of datasets that ArviZ expects."""

from typing import TYPE_CHECKING

import numpy as np

from qbf_jax.chains.arviz_bridge import by_draw
from qbf_jax.chains.devices import own_jax_settings
from qbf_jax.quasi_bayes.joint import law
from qbf_jax.quasi_bayes.joint.priors import OUTLIER_SHARE
from qbf_jax.quasi_bayes.joint.result.group import GroupFit
from qbf_jax.quasi_bayes.joint.result.tail import FittedTail, tail_at
from qbf_jax.scores.summary import as_variables, unit_coordinate

if TYPE_CHECKING:
    import xarray as xr


def draw_groups(fit: GroupFit) -> "dict[str, xr.Dataset]":
    statistics = fit.posterior.statistics
    variables = as_variables(fit.quantities(), statistics["lp"].shape)
    return {"posterior": by_draw(variables), "sample_stats": by_draw(statistics)}


def tail_of_the_best(fit: GroupFit) -> tuple[np.ndarray, FittedTail]:
    """The excess of each row above the threshold, in spreads, and its law as it was sampled."""
    posterior = fit.posterior
    shape = posterior.terms.at(fit.sample, posterior.rows)
    excess = (shape.height - shape.columns @ posterior.threshold) / posterior.spread
    return excess, tail_at(posterior.parameters, shape, posterior.rho_scales, posterior.least_blur)


def simulate_excess(tail: FittedTail, seed: int) -> np.ndarray:
    """Of firms that are no outliers."""
    return tail.excess(1 - np.random.default_rng(seed).random(tail.gap.shape))


def predictive_groups(fit: GroupFit, seed: int) -> "dict[str, xr.Dataset]":
    """`excess` is how far a row passes the threshold, in logs."""
    import xarray as xr

    (excess, tail), spread = tail_of_the_best(fit), fit.posterior.spread
    with own_jax_settings("float64"):
        density = np.asarray(law.log_density(law.make_tail(*tail, OUTLIER_SHARE), excess))
    shape = fit.posterior.chains, -1, len(excess)
    units = unit_coordinate(fit.sample)[fit.posterior.rows]
    found = {
        "log_likelihood": density - np.log(spread),
        "posterior_predictive": spread * simulate_excess(tail, seed),
    }
    groups = {name: by_draw({"excess": v.reshape(shape)}, unit=units) for name, v in found.items()}
    observed = xr.Dataset({"excess": ("unit", spread * excess)}, {"unit": units})
    return groups | {"observed_data": observed}
