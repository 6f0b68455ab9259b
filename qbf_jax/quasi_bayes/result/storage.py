"""A fit of the quasi-Bayesian method as a `SavedFit`, and back."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from qbf_jax.quasi_bayes.options import Run
from qbf_jax.quasi_bayes.posterior.coordinates import Coordinates
from qbf_jax.quasi_bayes.posterior.problem import Draws, Statistics, Tabulation
from qbf_jax.quasi_bayes.result.fit import FrontierResult
from qbf_jax.quasi_bayes.result.inference_data import arviz_groups, read_chains
from qbf_jax.quasi_bayes.result.notes import Remark
from qbf_jax.quasi_bayes.result.solution import Convergence, Solution
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.saving.schema import Arrays, Layout, SavedFit

_Made = TypeVar("_Made", bound=FrontierResult)

RUN = Layout("sampler chains draws warmup seed precision device memory_mb progress")
_TAILS = Layout(
    "scores sign ceiling dimension n_effective n_outliers k0 k_max spacing n_distinct n_at_top "
    "status"
)
_COORDINATES = Layout("origin scale start stretch closeness log_rho_low log_rho_high")
_TABLES = Layout("box a_density b_density joint prior_moments")
_CONVERGENCE = Layout("r_hat ess_bulk divergences")
_REMARK = Layout("points footnote whole")


def pack_solution(solution: Solution, tables: Tabulation) -> dict[str, Arrays]:
    return {
        "coordinates": _COORDINATES.pack(solution.tabulated.coordinates),
        "tables": _TABLES.pack(tables),
        "convergence": _CONVERGENCE.pack(solution.convergence),
    }


def unpack_solution(
    arrays: Mapping[str, Arrays], draws: Draws | None, statistics: Statistics
) -> Solution:
    coordinates = Coordinates(**_COORDINATES.unpack(arrays["coordinates"]))
    tabulated = TabulatedPosterior(coordinates, Tabulation(**_TABLES.unpack(arrays["tables"])))
    convergence = Convergence(**_CONVERGENCE.unpack(arrays["convergence"]))
    return Solution(tabulated, draws, convergence, arrays["fit"]["status"], statistics)


def pack_fit(fit: FrontierResult, draws: Draws) -> SavedFit:
    solution = fit.solution
    records = {
        "settings": dict(fit.settings),
        "run": RUN.pack(fit.run),
        "versions": dict(fit.versions),
        "remarks": list(map(_REMARK.pack, fit.remarks)),
    }
    arrays = {
        "fit": {"points": fit.points, "status": solution.status, "notes": fit.notes},
        "tails": _TAILS.pack(fit.tails),
        **pack_solution(solution, solution.tabulated.whole_tables),
    }
    return SavedFit("tail", fit.sample, records, arrays, arviz_groups(fit, draws), fit.own_findings)


def unpack_fit(make: type[_Made], saved: SavedFit) -> _Made:
    arrays, run = saved.arrays, Run(**RUN.unpack(saved.records["run"]))
    draws, statistics = (None, {}) if run.sampler == "quadrature" else read_chains(saved.arviz)
    solution = unpack_solution(arrays, draws, statistics)
    group = np.arange(len(solution.status)) // len(arrays["fit"]["points"])
    return make(
        sample=saved.sample,
        points=arrays["fit"]["points"],
        tails=Tails(**_TAILS.unpack(arrays["tails"]), group=group),
        solution=solution,
        notes=arrays["fit"]["notes"],
        remarks=[Remark(**_REMARK.unpack(one)) for one in saved.records["remarks"]],
        own_findings=saved.findings,
        settings=saved.records["settings"],
        run=run,
        versions=saved.records["versions"],
    )
