"""Production and cost frontiers with confidence intervals that withstand a few outliers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qbf_jax.errors import FrontierWarning, InputError
from qbf_jax.version import __version__

if TYPE_CHECKING:
    from qbf_jax import datasets, simulation
    from qbf_jax.estimators.classical import classical_frontier, tail_index
    from qbf_jax.estimators.efficiency import efficiency
    from qbf_jax.estimators.frontier import extract_tails, fit_frontier
    from qbf_jax.estimators.outliers import find_outliers
    from qbf_jax.estimators.sensitivity import sensitivity
    from qbf_jax.likelihood.distributions import ExtremeQuantiles, TopOrderStatistics
    from qbf_jax.plots.efficiency import plot_efficiency
    from qbf_jax.plots.sensitivity import plot_sensitivity
    from qbf_jax.posterior.model import frontier_model
    from qbf_jax.result.fit import FrontierFit
    from qbf_jax.result.storage import load
    from qbf_jax.samplers.mh_kernel import RandomWalkMH

__all__ = [
    "ExtremeQuantiles",
    "FrontierFit",
    "FrontierWarning",
    "InputError",
    "RandomWalkMH",
    "TopOrderStatistics",
    "__version__",
    "classical_frontier",
    "datasets",
    "efficiency",
    "extract_tails",
    "find_outliers",
    "fit_frontier",
    "frontier_model",
    "load",
    "plot_efficiency",
    "plot_sensitivity",
    "sensitivity",
    "simulation",
    "tail_index",
]

# Names are imported on first use, since JAX takes seconds and `qbf --help` needs none of it.
_HOMES = {
    "ExtremeQuantiles": "likelihood.distributions",
    "FrontierFit": "result.fit",
    "RandomWalkMH": "samplers.mh_kernel",
    "TopOrderStatistics": "likelihood.distributions",
    "classical_frontier": "estimators.classical",
    "efficiency": "estimators.efficiency",
    "extract_tails": "estimators.frontier",
    "find_outliers": "estimators.outliers",
    "fit_frontier": "estimators.frontier",
    "frontier_model": "posterior.model",
    "load": "result.storage",
    "plot_efficiency": "plots.efficiency",
    "plot_sensitivity": "plots.sensitivity",
    "sensitivity": "estimators.sensitivity",
    "tail_index": "estimators.classical",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
