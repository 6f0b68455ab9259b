"""The result of `fit_pointwise`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, check_level
from qbf_jax.findings import Finding
from qbf_jax.options import Signs
from qbf_jax.quasi_bayes.frontier import fit_frontier_sample
from qbf_jax.quasi_bayes.options import PointwiseOptions
from qbf_jax.quasi_bayes.pointwise.posterior import ScorePosterior
from qbf_jax.quasi_bayes.pointwise.scoring import Scored, score_units
from qbf_jax.quasi_bayes.posterior.problem import Draws
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import Layout, SavedFit
from qbf_jax.scores.fit import ScoredFit
from qbf_jax.scores.spread import spreads
from qbf_jax.scores.table import by_group, score_table

_METHOD = Layout("preset likelihood xi_prior xi_bounds k0 spacing k_max replications ordered")
_UNITS, _DRAWS = Layout("scores best n_effective notes"), Layout("frontier xi diverging")


@dataclass(eq=False, repr=False)
class PointwiseFit(ScoredFit):
    """Each unit's own quasi-Bayesian posterior. Made by `fit_pointwise` and `load`."""

    _options: PointwiseOptions
    _scored: Scored
    own_findings: Sequence[Finding]
    _signs = Signs.RANKS

    @property
    def sample(self) -> Sample:  # type: ignore[override]
        return self._scored.units

    def scores(self, level: float = 0.95) -> pd.DataFrame:
        """The table of `efficiency`."""
        check_level(level)
        units, _, solution, scores, best, n_effective, notes = self._scored
        posterior = ScorePosterior(units, solution)
        columns = posterior.columns(scores, best, level)
        columns |= {"n_effective": n_effective, "xi": solution.xi_quantile(np.array([0.5]))[:, 0]}
        status = posterior.status
        return score_table(units, columns, status=status, notes=notes, model="tail", level=level)

    def summary(self) -> pd.DataFrame:
        """The spread of the scores, without those of marked outliers."""
        return by_group(self.sample, spreads(self.sample, self.scores()))

    @property
    def _shaping(self) -> Sample:
        own, peers = self.sample, self._scored.reference or self.sample
        return replace(peers, x_names=own.x_names, y_names=own.y_names, search=False)

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        scored, _ = score_units(units, self._shaping, self._options)
        return PointwiseFit(self._options, scored, ()).scores(level).drop(columns="rank")

    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        points, options = places.sign * places.given[places.group == 0], self._options
        table = fit_frontier_sample(self._shaping, points, options, options).summary(level)
        return table[["estimate", "lower", "upper", "status", "note"]].copy()

    def assumptions(self) -> list[str]:
        return [
            "It assumes no shape, no particular returns to scale and no noise.",
            "It reads only the best of the units that are comparable with each one (Liu, Yang and "
            "Zhang, Quasi-Bayesian Inference for Production Frontiers).",
            *["It follows the paper's recipe."] * self._options.paper,
        ]

    def _describe_model(self) -> list[str]:
        return ["Quasi-Bayesian scores, unit by unit", *self.assumptions()]

    def _saved(self) -> SavedFit:
        from qbf_jax.quasi_bayes.result.storage import RUN, pack_solution

        options, solution = self._options, self._scored.solution
        if any(map(callable, (options.xi_prior, options.k0, options.k_max))):
            raise InputError(
                "A file cannot hold a prior that is a distribution, or ranks that are a function. "
                "Fit with a prior's name and whole numbers, or write scores() to a table."
            )
        arrays = pack_solution(solution, solution.tabulated.tables)
        arrays["fit"] = _UNITS.pack(self._scored) | {"status": solution.status}
        arrays |= {"draws": _DRAWS.pack(solution.draws)} if solution.draws else {}
        records = _METHOD.pack(options) | RUN.pack(options)
        saved = SavedFit("pointwise", self.sample, records, arrays, {}, self.own_findings)
        return saved.with_reference(self._scored.reference)

    @classmethod
    def restore(cls, saved: SavedFit) -> "PointwiseFit":
        from qbf_jax.quasi_bayes.result.storage import RUN, unpack_solution

        arrays, given = saved.arrays, _METHOD.unpack(saved.records) | RUN.unpack(saved.records)
        given["xi_bounds"] = given["xi_bounds"] and tuple(given["xi_bounds"])
        draws = Draws(**_DRAWS.unpack(arrays["draws"])) if "draws" in arrays else None
        solution = unpack_solution(arrays, draws, {})
        scored = Scored(saved.sample, saved.reference, solution, **_UNITS.unpack(arrays["fit"]))
        return cls(PointwiseOptions(**given), scored, saved.findings)
