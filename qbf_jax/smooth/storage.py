"""A smooth fit's part of the saved file.

The names on the left of each table are the format, and those on the right are the code's.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qbf_jax.saving import SavedFit
from qbf_jax.smooth.basis import Basis
from qbf_jax.smooth.chart import Chart
from qbf_jax.smooth.density import Parameters
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.sampling import Posterior
from qbf_jax.smooth.terms import Terms


def _same(*names: str) -> dict[str, str]:
    return dict(zip(names, names, strict=True))


_OPTIONS = _same("noise", "returns", "seed", "chains", "draws", "warmup", "precision", "device")
_GROUPS = {
    "chart": _same("sign", "constant_returns", "x_unit", "y_unit", "x_shift", "y_shift"),
    "basis": _same("place_centre", "to_place", "dimension", "trend_centre", "anchors")
    | _same("to_linear", "anchor_fit", "to_features"),
    "terms": _same("context_centre", "context_scale", "driver_centre", "driver_scale")
    | _same("period_shares", "period_times")
    | {"residual_scale": "scale", "pilot_weights": "pilot"},
    "parameters": _same("curvature", "rho", "kappa", "inefficiency", "noise", "outlier_share")
    | _same("persistence", "slopes", "weights"),
    "results": _same("wall", "outlier_probability", "r_hat", "ess_bulk", "parameters_mixed")
    | _same("thinning"),
}


def pack_options(options: SmoothOptions) -> dict[str, Any]:
    return {stored: getattr(options, name) for stored, name in _OPTIONS.items()}


def unpack_options(record: Mapping[str, Any]) -> SmoothOptions:
    return SmoothOptions(**{name: record[stored] for stored, name in _OPTIONS.items()})


def pack_posterior(posterior: Posterior) -> dict[str, dict[str, np.ndarray]]:
    """The scores' draws and the sampler's statistics are in ArviZ's groups."""
    terms = posterior.terms
    owners = terms.basis.chart, terms.basis, terms, posterior.parameters, posterior
    return {
        group: {stored: np.asarray(getattr(owner, name)) for stored, name in names.items()}
        for (group, names), owner in zip(_GROUPS.items(), owners, strict=True)
    }


def unpack_posterior(saved: SavedFit) -> Posterior:
    def fields(group: str) -> dict[str, Any]:
        found = {name: saved.arrays[group][stored] for stored, name in _GROUPS[group].items()}
        return {name: value if value.ndim else value.item() for name, value in found.items()}

    basis = Basis(chart=Chart(**fields("chart")), **fields("basis"))
    return Posterior(
        terms=Terms(basis=basis, **fields("terms")),
        parameters=Parameters(**fields("parameters")),
        scores=saved.arviz["posterior"]["score"].values,
        statistics={str(name): v.values for name, v in saved.arviz["sample_stats"].items()},
        **fields("results"),
    )
