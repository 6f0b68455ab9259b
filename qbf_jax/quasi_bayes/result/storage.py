"""A fit of the quasi-Bayesian method as a `SavedFit`, and back."""

from collections.abc import Mapping
from typing import Any, TypeVar

from qbf_jax.quasi_bayes.options import Run
from qbf_jax.quasi_bayes.posterior.computed import Draws, Tabulation
from qbf_jax.quasi_bayes.posterior.coordinates import Coordinates
from qbf_jax.quasi_bayes.result.fit import FrontierResult
from qbf_jax.quasi_bayes.result.inference_data import arviz_groups, read_chains
from qbf_jax.quasi_bayes.result.solution import Convergence, Solution
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.saving import SavedFit

Fit = TypeVar("Fit", bound=FrontierResult)

MODEL = "tail"
# The file format: by group, each name in the file and the field that it holds. A field that is
# renamed in the code changes on the right only.
SCHEMA = {
    "run": {
        "sampler": "sampler",
        "chains": "chains",
        "draws": "draws",
        "warmup": "warmup",
        "seed": "seed",
        "precision": "precision",
        "device": "device",
        "memory_mb": "memory_mb",
        "progress": "progress",
    },
    "tails": {
        "scores": "scores",
        "sign": "sign",
        "ceiling": "ceiling",
        "dimension": "dimension",
        "n_effective": "n_effective",
        "n_outliers": "n_outliers",
        "k0": "k0",
        "k_max": "k_max",
        "spacing": "spacing",
        "n_distinct": "n_distinct",
        "n_at_top": "n_at_top",
        "status": "status",
    },
    "coordinates": {
        "origin": "origin",
        "scale": "scale",
        "start": "start",
        "stretch": "stretch",
        "closeness": "closeness",
        "log_rho_low": "log_rho_low",
        "log_rho_high": "log_rho_high",
    },
    "tables": {
        "box": "box",
        "a_density": "a_density",
        "b_density": "b_density",
        "joint": "joint",
        "prior_moments": "prior_moments",
    },
    "convergence": {"r_hat": "r_hat", "ess_bulk": "ess_bulk", "divergences": "divergences"},
}


def pack_fit(fit: FrontierResult, draws: Draws) -> SavedFit:
    solution = fit.solution
    records = {
        "settings": dict(fit.settings),
        "run": _pack("run", fit.run),
        "versions": dict(fit.versions),
    }
    arrays = {
        "fit": {"points": fit.points, "status": solution.status, "notes": fit.notes},
        "tails": _pack("tails", fit.tails),
        "coordinates": _pack("coordinates", solution.tabulated.coordinates),
        "tables": _pack("tables", solution.tabulated.tables),
        "convergence": _pack("convergence", solution.convergence),
    }
    return SavedFit(MODEL, fit.sample, records, arrays, arviz_groups(fit, draws), fit.own_findings)


def unpack_fit(make: type[Fit], saved: SavedFit) -> Fit:
    arrays, run = saved.arrays, Run(**_unpack("run", saved.records))
    draws, statistics = (None, {}) if run.sampler == "quadrature" else read_chains(saved.arviz)
    solution = Solution(
        tabulated=TabulatedPosterior(
            Coordinates(**_unpack("coordinates", arrays)), Tabulation(**_unpack("tables", arrays))
        ),
        draws=draws,
        convergence=Convergence(**_unpack("convergence", arrays)),
        status=arrays["fit"]["status"],
        statistics=statistics,
    )
    return make(
        sample=saved.sample,
        points=arrays["fit"]["points"],
        tails=Tails(**_unpack("tails", arrays)),
        solution=solution,
        notes=arrays["fit"]["notes"],
        own_findings=saved.findings,
        settings=saved.records["settings"],
        run=run,
        versions=saved.records["versions"],
    )


def _pack(group: str, holder: Any) -> dict[str, Any]:
    return {name: getattr(holder, field) for name, field in SCHEMA[group].items()}


def _unpack(group: str, stored: Mapping[str, Any]) -> dict[str, Any]:
    return {field: stored[group][name] for name, field in SCHEMA[group].items()}
