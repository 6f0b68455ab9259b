"""Production and cost frontiers with confidence intervals that withstand a few outliers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qbf_jax.errors import FrontierWarning, InputError
from qbf_jax.findings import Finding
from qbf_jax.version import __version__

if TYPE_CHECKING:
    from qbf_jax import datasets, simulation
    from qbf_jax.envelope.dea import fit_dea
    from qbf_jax.envelope.fit import DeaFit
    from qbf_jax.envelope.malmquist import malmquist
    from qbf_jax.envelope.partial import partial_efficiency
    from qbf_jax.loading import load
    from qbf_jax.plots.efficiency import plot_efficiency
    from qbf_jax.quasi_bayes.efficiency import efficiency
    from qbf_jax.quasi_bayes.fit import FrontierFit
    from qbf_jax.quasi_bayes.frontier import extract_tails, fit_frontier
    from qbf_jax.quasi_bayes.likelihood.distributions import ExtremeQuantiles, TopOrderStatistics
    from qbf_jax.quasi_bayes.outliers import find_outliers
    from qbf_jax.quasi_bayes.plots import plot_sensitivity
    from qbf_jax.quasi_bayes.posterior.model import frontier_model
    from qbf_jax.quasi_bayes.rivals import classical_frontier, tail_index
    from qbf_jax.quasi_bayes.samplers.mh_kernel import RandomWalkMH
    from qbf_jax.quasi_bayes.sensitivity import sensitivity
    from qbf_jax.quasi_bayes.tails.tails import Tails
    from qbf_jax.report.page import write_report
    from qbf_jax.smooth.estimator import fit_smooth
    from qbf_jax.smooth.fit import SmoothFit
    from qbf_jax.smooth.model import smooth_model
    from qbf_jax.stochastic.estimator import fit_sfa
    from qbf_jax.stochastic.fit import SfaFit

__all__ = [
    "DeaFit",
    "ExtremeQuantiles",
    "Finding",
    "FrontierFit",
    "FrontierWarning",
    "InputError",
    "RandomWalkMH",
    "SfaFit",
    "SmoothFit",
    "Tails",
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
    "ExtremeQuantiles": "quasi_bayes.likelihood.distributions",
    "FrontierFit": "quasi_bayes.fit",
    "RandomWalkMH": "quasi_bayes.samplers.mh_kernel",
    "SfaFit": "stochastic.fit",
    "SmoothFit": "smooth.fit",
    "Tails": "quasi_bayes.tails.tails",
    "TopOrderStatistics": "quasi_bayes.likelihood.distributions",
    "classical_frontier": "quasi_bayes.rivals",
    "efficiency": "quasi_bayes.efficiency",
    "extract_tails": "quasi_bayes.frontier",
    "find_outliers": "quasi_bayes.outliers",
    "fit_dea": "envelope.dea",
    "fit_frontier": "quasi_bayes.frontier",
    "fit_sfa": "stochastic.estimator",
    "fit_smooth": "cross_check",
    "frontier_model": "quasi_bayes.posterior.model",
    "load": "loading",
    "malmquist": "envelope.malmquist",
    "partial_efficiency": "envelope.partial",
    "plot_efficiency": "plots.efficiency",
    "plot_sensitivity": "quasi_bayes.plots",
    "sensitivity": "quasi_bayes.sensitivity",
    "smooth_model": "smooth.model",
    "tail_index": "quasi_bayes.rivals",
    "write_report": "report.page",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in (*__all__, "tails"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
