"""A fit of the quasi-Bayesian method as a `SavedFit`, and back."""

from typing import TypeVar

import numpy as np

from qbf_jax.quasi_bayes.options import Run
from qbf_jax.quasi_bayes.posterior.coordinates import Coordinates
from qbf_jax.quasi_bayes.posterior.problem import Draws, Tabulation
from qbf_jax.quasi_bayes.result.fit import FrontierResult
from qbf_jax.quasi_bayes.result.inference_data import arviz_groups, read_chains
from qbf_jax.quasi_bayes.result.solution import Convergence, Solution
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.saving.schema import Layout, SavedFit

_Made = TypeVar("_Made", bound=FrontierResult)

_RUN = Layout("sampler chains draws warmup seed precision device memory_mb progress")
_TAILS = Layout(
    "scores sign ceiling dimension n_effective n_outliers k0 k_max spacing n_distinct n_at_top "
    "status"
)
_COORDINATES = Layout("origin scale start stretch closeness log_rho_low log_rho_high")
_TABLES = Layout("box a_density b_density joint prior_moments")
_CONVERGENCE = Layout("r_hat ess_bulk divergences")


def pack_fit(fit: FrontierResult, draws: Draws) -> SavedFit:
    solution = fit.solution
    records = {
        "settings": dict(fit.settings),
        "run": _RUN.pack(fit.run),
        "versions": dict(fit.versions),
    }
    arrays = {
        "fit": {"points": fit.points, "status": solution.status, "notes": fit.notes},
        "tails": _TAILS.pack(fit.tails),
        "coordinates": _COORDINATES.pack(solution.tabulated.coordinates),
        "tables": _TABLES.pack(solution.tabulated.whole_tables),
        "convergence": _CONVERGENCE.pack(solution.convergence),
    }
    return SavedFit("tail", fit.sample, records, arrays, arviz_groups(fit, draws), fit.own_findings)


def unpack_fit(make: type[_Made], saved: SavedFit) -> _Made:
    arrays, run = saved.arrays, Run(**_RUN.unpack(saved.records["run"]))
    draws, statistics = (None, {}) if run.sampler == "quadrature" else read_chains(saved.arviz)
    solution = Solution(
        tabulated=TabulatedPosterior(
            Coordinates(**_COORDINATES.unpack(arrays["coordinates"])),
            Tabulation(**_TABLES.unpack(arrays["tables"])),
        ),
        draws=draws,
        convergence=Convergence(**_CONVERGENCE.unpack(arrays["convergence"])),
        status=arrays["fit"]["status"],
        statistics=statistics,
    )
    group = np.arange(len(solution.status)) // len(arrays["fit"]["points"])
    return make(
        sample=saved.sample,
        points=arrays["fit"]["points"],
        tails=Tails(**_TAILS.unpack(arrays["tails"]), group=group),
        solution=solution,
        notes=arrays["fit"]["notes"],
        own_findings=saved.findings,
        settings=saved.records["settings"],
        run=run,
        versions=saved.records["versions"],
    )
