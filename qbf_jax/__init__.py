"""Production and cost frontiers with confidence intervals that withstand a few outliers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qbf_jax.errors import FrontierWarning, InputError
from qbf_jax.version import __version__

if TYPE_CHECKING:
    from qbf_jax import datasets, simulation
    from qbf_jax.envelope.dea import fit_dea
    from qbf_jax.envelope.fit import DeaFit
    from qbf_jax.envelope.malmquist import malmquist
    from qbf_jax.envelope.partial import partial_efficiency
    from qbf_jax.estimators.classical import classical_frontier, tail_index
    from qbf_jax.estimators.efficiency import efficiency
    from qbf_jax.estimators.fit import FrontierFit
    from qbf_jax.estimators.frontier import extract_tails, fit_frontier
    from qbf_jax.estimators.loading import load
    from qbf_jax.estimators.outliers import find_outliers
    from qbf_jax.estimators.sensitivity import sensitivity
    from qbf_jax.estimators.smooth import fit_smooth
    from qbf_jax.likelihood.distributions import ExtremeQuantiles, TopOrderStatistics
    from qbf_jax.plots.efficiency import plot_efficiency
    from qbf_jax.plots.sensitivity import plot_sensitivity
    from qbf_jax.posterior.model import frontier_model
    from qbf_jax.report.page import write_report
    from qbf_jax.samplers.mh_kernel import RandomWalkMH
    from qbf_jax.smooth.fit import SmoothFit
    from qbf_jax.smooth.model import smooth_model
    from qbf_jax.stochastic.estimator import fit_sfa
    from qbf_jax.stochastic.fit import SfaFit

__all__ = [
    "DeaFit",
    "ExtremeQuantiles",
    "FrontierFit",
    "FrontierWarning",
    "InputError",
    "RandomWalkMH",
    "SfaFit",
    "SmoothFit",
    "TopOrderStatistics",
    "__version__",
    "classical_frontier",
    "datasets",
    "efficiency",
    "extract_tails",
    "find_outliers",
    "fit_dea",
    "fit_frontier",
    "fit_sfa",
    "fit_smooth",
    "frontier_model",
    "load",
    "malmquist",
    "partial_efficiency",
    "plot_efficiency",
    "plot_sensitivity",
    "sensitivity",
    "simulation",
    "smooth_model",
    "tail_index",
    "write_report",
]

# Names are imported on first use, since JAX takes seconds and `qbf --help` needs none of it.
_HOMES = {
    "DeaFit": "envelope.fit",
    "ExtremeQuantiles": "likelihood.distributions",
    "FrontierFit": "estimators.fit",
    "RandomWalkMH": "samplers.mh_kernel",
    "SfaFit": "stochastic.fit",
    "SmoothFit": "smooth.fit",
    "TopOrderStatistics": "likelihood.distributions",
    "classical_frontier": "estimators.classical",
    "efficiency": "estimators.efficiency",
    "extract_tails": "estimators.frontier",
    "find_outliers": "estimators.outliers",
    "fit_dea": "envelope.dea",
    "fit_frontier": "estimators.frontier",
    "fit_sfa": "stochastic.estimator",
    "fit_smooth": "estimators.smooth",
    "frontier_model": "posterior.model",
    "load": "estimators.loading",
    "malmquist": "envelope.malmquist",
    "partial_efficiency": "envelope.partial",
    "plot_efficiency": "plots.efficiency",
    "plot_sensitivity": "plots.sensitivity",
    "sensitivity": "estimators.sensitivity",
    "smooth_model": "smooth.model",
    "tail_index": "estimators.classical",
    "write_report": "report.page",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
