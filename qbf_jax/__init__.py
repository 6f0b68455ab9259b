"""Production and cost frontiers with confidence intervals that withstand a few outliers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qbf_jax.errors import FrontierWarning as FrontierWarning
from qbf_jax.errors import InputError as InputError
from qbf_jax.findings import Finding as Finding
from qbf_jax.version import __version__ as __version__

if TYPE_CHECKING:
    from qbf_jax import datasets as datasets
    from qbf_jax import simulation as simulation
    from qbf_jax.envelope.dea import fit_dea as fit_dea
    from qbf_jax.envelope.malmquist import malmquist as malmquist
    from qbf_jax.envelope.partial import fit_partial as fit_partial
    from qbf_jax.envelope.partial import partial_efficiency as partial_efficiency
    from qbf_jax.envelope.result.fit import DeaFit as DeaFit
    from qbf_jax.envelope.result.partial import PartialFit as PartialFit
    from qbf_jax.loading import load as load
    from qbf_jax.plots.efficiency import plot_efficiency as plot_efficiency
    from qbf_jax.quasi_bayes.fit import FrontierFit as FrontierFit
    from qbf_jax.quasi_bayes.frontier import extract_tails as extract_tails
    from qbf_jax.quasi_bayes.frontier import fit_frontier as fit_frontier
    from qbf_jax.quasi_bayes.joint.distribution import FrontierTail as FrontierTail
    from qbf_jax.quasi_bayes.joint.estimator import fit_joint as fit_joint
    from qbf_jax.quasi_bayes.joint.exceedances import Exceedances as Exceedances
    from qbf_jax.quasi_bayes.joint.extraction import extract_exceedances as extract_exceedances
    from qbf_jax.quasi_bayes.joint.model import joint_model as joint_model
    from qbf_jax.quasi_bayes.joint.result.fit import JointFit as JointFit
    from qbf_jax.quasi_bayes.likelihood.distributions import ExtremeQuantiles as ExtremeQuantiles
    from qbf_jax.quasi_bayes.likelihood.distributions import (
        TopOrderStatistics as TopOrderStatistics,
    )
    from qbf_jax.quasi_bayes.outliers import find_outliers as find_outliers
    from qbf_jax.quasi_bayes.plots import plot_sensitivity as plot_sensitivity
    from qbf_jax.quasi_bayes.pointwise.estimator import efficiency as efficiency
    from qbf_jax.quasi_bayes.pointwise.estimator import fit_pointwise as fit_pointwise
    from qbf_jax.quasi_bayes.pointwise.fit import PointwiseFit as PointwiseFit
    from qbf_jax.quasi_bayes.posterior.model import frontier_model as frontier_model
    from qbf_jax.quasi_bayes.rivals import classical_frontier as classical_frontier
    from qbf_jax.quasi_bayes.rivals import tail_index as tail_index
    from qbf_jax.quasi_bayes.samplers.mh_kernel import RandomWalkMH as RandomWalkMH
    from qbf_jax.quasi_bayes.sensitivity import sensitivity as sensitivity
    from qbf_jax.quasi_bayes.tails.tails import Tails as Tails
    from qbf_jax.report.writing import write_report as write_report
    from qbf_jax.smooth.estimator import fit_smooth as fit_smooth
    from qbf_jax.smooth.model import smooth_model as smooth_model
    from qbf_jax.smooth.result.fit import SmoothFit as SmoothFit
    from qbf_jax.smooth.result.sensitivity_plot import (
        plot_noise_sensitivity as plot_noise_sensitivity,
    )
    from qbf_jax.stochastic.estimator import fit_sfa as fit_sfa
    from qbf_jax.stochastic.fit import SfaFit as SfaFit

# Names are imported on first use, since JAX takes seconds and `qbf --help` needs none of it.
_HOMES = {
    "DeaFit": "envelope.result.fit",
    "Exceedances": "quasi_bayes.joint.exceedances",
    "ExtremeQuantiles": "quasi_bayes.likelihood.distributions",
    "FrontierFit": "quasi_bayes.fit",
    "FrontierTail": "quasi_bayes.joint.distribution",
    "JointFit": "quasi_bayes.joint.result.fit",
    "RandomWalkMH": "quasi_bayes.samplers.mh_kernel",
    "SfaFit": "stochastic.fit",
    "SmoothFit": "smooth.result.fit",
    "Tails": "quasi_bayes.tails.tails",
    "TopOrderStatistics": "quasi_bayes.likelihood.distributions",
    "classical_frontier": "quasi_bayes.rivals",
    "efficiency": "quasi_bayes.pointwise.estimator",
    "fit_pointwise": "quasi_bayes.pointwise.estimator",
    "PointwiseFit": "quasi_bayes.pointwise.fit",
    "PartialFit": "envelope.result.partial",
    "fit_partial": "envelope.partial",
    "extract_exceedances": "quasi_bayes.joint.extraction",
    "extract_tails": "quasi_bayes.frontier",
    "find_outliers": "quasi_bayes.outliers",
    "fit_dea": "envelope.dea",
    "fit_frontier": "quasi_bayes.frontier",
    "fit_joint": "quasi_bayes.joint.estimator",
    "fit_sfa": "stochastic.estimator",
    "fit_smooth": "cross_check",
    "frontier_model": "quasi_bayes.posterior.model",
    "joint_model": "quasi_bayes.joint.model",
    "load": "loading",
    "malmquist": "envelope.malmquist",
    "partial_efficiency": "envelope.partial",
    "plot_efficiency": "plots.efficiency",
    "plot_noise_sensitivity": "smooth.result.sensitivity_plot",
    "plot_sensitivity": "quasi_bayes.plots",
    "sensitivity": "quasi_bayes.sensitivity",
    "smooth_model": "smooth.model",
    "tail_index": "quasi_bayes.rivals",
    "write_report": "report.writing",
}
_PACKAGES = ("datasets", "simulation")
__all__ = ["Finding", "FrontierWarning", "InputError", "__version__", *_HOMES, *_PACKAGES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in (*_PACKAGES, "tails"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
