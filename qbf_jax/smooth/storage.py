"""A smooth fit's part of the saved file."""

from typing import Any

import numpy as np

from qbf_jax.saving.schema import Layout, SavedFit
from qbf_jax.smooth.basis import Basis
from qbf_jax.smooth.chart import Chart
from qbf_jax.smooth.density import Parameters
from qbf_jax.smooth.sampling import Posterior
from qbf_jax.smooth.terms import Terms

OPTIONS = Layout("noise returns seed chains draws warmup precision device")
_GROUPS = {
    "chart": Layout("sign constant_returns x_unit y_unit x_shift y_shift"),
    "basis": Layout(
        "place_centre to_place dimension trend_centre anchors to_linear anchor_fit to_features"
    ),
    "terms": Layout(
        "context_centre context_scale driver_centre driver_scale period_shares period_times",
        residual_scale="scale",
        pilot_weights="pilot",
    ),
    "parameters": Layout(
        "curvature rho kappa inefficiency noise outlier_share persistence slopes weights"
    ),
    "results": Layout("wall outlier_probability r_hat ess_bulk parameters_mixed thinning"),
}


def pack_posterior(posterior: Posterior) -> dict[str, dict[str, np.ndarray]]:
    """The scores' draws and the sampler's statistics are in ArviZ's groups."""
    terms = posterior.terms
    owners = terms.basis.chart, terms.basis, terms, posterior.parameters, posterior
    return {name: _GROUPS[name].pack(one) for name, one in zip(_GROUPS, owners, strict=True)}


def unpack_posterior(saved: SavedFit) -> Posterior:
    def fields(group: str) -> dict[str, Any]:
        found = _GROUPS[group].unpack(saved.arrays[group])
        return {name: value if value.ndim else value.item() for name, value in found.items()}

    basis = Basis(chart=Chart(**fields("chart")), **fields("basis"))
    return Posterior(
        terms=Terms(basis=basis, **fields("terms")),
        parameters=Parameters(**fields("parameters")),
        scores=saved.arviz["posterior"]["score"].values,
        statistics={str(name): v.values for name, v in saved.arviz["sample_stats"].items()},
        **fields("results"),
    )
