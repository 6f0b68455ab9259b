"""A smooth fit as the groups of datasets that ArviZ expects."""

import numpy as np
import xarray as xr

from qbf_jax.chains.arviz_bridge import by_draw
from qbf_jax.curves.inputs import inputs_of
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.summary import as_variables, unit_coordinate
from qbf_jax.smooth.design.problem import make_grid
from qbf_jax.smooth.result.quantities import summary_quantities
from qbf_jax.smooth.sampler.inefficiency import draw_residuals, draw_units
from qbf_jax.smooth.sampler.posterior import Posterior


def draw_groups(sample: Sample, posterior: Posterior) -> dict[str, xr.Dataset]:
    variables = as_variables(summary_quantities(sample, posterior), posterior.scores.shape[:2])
    return {
        "posterior": by_draw(variables | {"score": posterior.scores}, unit=unit_coordinate(sample)),
        "sample_stats": by_draw(posterior.statistics),
    }


def predictive_groups(sample: Sample, posterior: Posterior, seed: int) -> dict[str, xr.Dataset]:
    """For the rows that the likelihood reads. `log_size` is the log of a unit's length on its ray.

    With one measured column, and variable returns, that is the column's log over its median.
    """
    terms = posterior.terms
    parameters = posterior.flat_parameters()
    rng = np.random.default_rng(seed)
    rows, grid = terms.rows(sample), make_grid(sample, len(terms.period_times))
    on_grid, shape = grid.spread(rows), (*posterior.scores.shape[:2], -1)
    setting = posterior.setting(on_grid)
    read, labels = rows.is_read, unit_coordinate(sample)

    observed = sample.sign * terms.basis.at(inputs_of(sample), sample.y).height[read]
    residual = parameters.weights @ rows.frontier_columns[:, read] - rows.height[read]
    new_residual = draw_residuals(setting, parameters, rng)[:, grid.cells[read]]
    predicted = observed + sample.sign * terms.scale * (residual - new_residual)

    n_read = on_grid.is_read.reshape(len(terms.period_times), -1).sum(axis=0)
    terms_of_firms = draw_units(setting, parameters, rng).log_likelihood
    log_likelihood = (terms_of_firms - n_read * np.log(terms.scale))[:, n_read > 0]
    owners = {"unit": labels[read]}
    if len(rows.gaps):
        first_rows = np.unique(grid.cells % len(n_read), return_index=True)[1]
        firms = sample.index.droplevel(-1)[first_rows[n_read > 0]]
        owners = {"firm": np.array(list(map(str, firms)))}
    return {
        "log_likelihood": by_draw({"log_size": log_likelihood.reshape(shape)}, **owners),
        "posterior_predictive": by_draw({"log_size": predicted.reshape(shape)}, unit=labels[read]),
        "observed_data": xr.Dataset({"log_size": ("unit", observed)}, {"unit": labels[read]}),
    }
