"""A smooth fit as the groups of datasets that ArviZ expects."""

import numpy as np
import xarray as xr

from qbf_jax.curves.inputs import inputs_of
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.posterior import Posterior
from qbf_jax.smooth.problem import make_grid
from qbf_jax.smooth.quantities import summary_quantities
from qbf_jax.smooth.units import draw_residuals, draw_units

_ATTRIBUTES = {"inference_library": "qbf_jax"}


def unit_coordinate(sample: Sample) -> np.ndarray:
    """The ids where they can serve as labels, and otherwise the positions."""
    index = sample.index
    if index.nlevels == 1 and index.is_unique and index.dtype.kind in "iu":
        return index.to_numpy()
    names = [", ".join(map(str, label)) if index.nlevels > 1 else str(label) for label in index]
    return np.array(names) if len(set(names)) == len(names) else np.arange(len(names))


def _by_draw(posterior: Posterior, variables: dict, **labels: np.ndarray) -> xr.Dataset:
    """Variables of three axes run along the one dimension in `labels`."""
    chains, draws = posterior.scores.shape[:2]
    axes = {"chain": np.arange(chains), "draw": np.arange(draws), **labels}
    named = {name: (tuple(axes)[: value.ndim], value) for name, value in variables.items()}
    return xr.Dataset(named, axes, _ATTRIBUTES)


def draw_groups(sample: Sample, posterior: Posterior) -> dict[str, xr.Dataset]:
    shape = posterior.scores.shape[:2]
    variables = {
        # A slash would start a new group in a netCDF file.
        quantity.name.replace("/", " per "): quantity.draws.reshape(shape)
        for quantity in summary_quantities(sample, posterior)
        if quantity.varies
    }
    variables["score"] = posterior.scores
    return {
        "posterior": _by_draw(posterior, variables, unit=unit_coordinate(sample)),
        "sample_stats": _by_draw(posterior, posterior.statistics),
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
        "log_likelihood": _by_draw(
            posterior, {"log_size": log_likelihood.reshape(shape)}, **owners
        ),
        "posterior_predictive": _by_draw(
            posterior, {"log_size": predicted.reshape(shape)}, unit=labels[read]
        ),
        "observed_data": xr.Dataset({"log_size": ("unit", observed)}, {"unit": labels[read]}),
    }
