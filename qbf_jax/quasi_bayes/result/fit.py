"""The result of a frontier fit."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError, check_choice, check_level
from qbf_jax.findings import Finding
from qbf_jax.quasi_bayes.options import Run
from qbf_jax.quasi_bayes.result.band import MEASURES, contrast_columns, monotone_band
from qbf_jax.quasi_bayes.result.notes import Remark
from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.quasi_bayes.result.tail_tests import LEAST_SPACINGS, examine_tails
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.sample.points import labelled_table, point_labels
from qbf_jax.sample.requests import group_code
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.fit import Fit
from qbf_jax.scores.table import central
from qbf_jax.status import OK, TOO_FEW_ROWS

Measure = Literal["difference", "ratio"]
_SHOWN = ["estimate", "lower", "upper", "xi", "n_effective", "status"]


@dataclass(frozen=True, eq=False, repr=False)
class FrontierResult(Fit):
    """The part of `FrontierFit` that only holds numbers and presents them."""

    sample: Sample
    points: np.ndarray
    tails: Tails
    solution: Solution
    notes: np.ndarray
    remarks: Sequence[Remark]
    own_findings: Sequence[Finding]
    settings: Mapping[str, Any]
    run: Run
    versions: Mapping[str, str]
    _STYLE: ClassVar = {"index": False, "max_rows": 40, "float_format": "{:.5g}".format}

    @property
    def outliers(self) -> np.ndarray:
        """Which rows were marked, or found by `outliers="auto"`."""
        return self.sample.marked.copy()

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per point: the posterior median, its pointwise interval, and diagnostics.

        `r_hat` and `ess_bulk` are the worse of the frontier's and xi's, and NaN under quadrature.
        `divergences` counts NUTS's divergent transitions, and is NaN under the other samplers.
        """
        check_level(level)
        estimate, lower, upper = self.solution.quantile(central(level)).T
        xi, xi_lower, xi_upper = self.solution.xi_quantile(central(level)).T
        results = {
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
            "interval": "pointwise",
            "mean": self.solution.mean(),
            "mode": self.solution.tabulated.mean_and_mode[1],
            "xi": xi,
            "xi_lower": xi_lower,
            "xi_upper": xi_upper,
            "n_effective": self.tails.n_effective,
            "n_outliers": self.tails.n_outliers,
            "k0": self.tails.k0,
            "k_max": self.tails.k_max,
            **self.solution.convergence._asdict(),
            "status": self.solution.status,
            "note": self.notes,
        }
        return labelled_table(point_labels(self.sample, self.points), results)

    def diagnostics(self, level: float = 0.95) -> pd.DataFrame:
        """What each point's top values say by themselves, with no prior and no bound on xi.

        Returns:
            A row per point. `xi`, `xi_lower` and `xi_upper` are the tail index and its
            likelihood-ratio interval. `end_statistic` is the signed root of that ratio at xi = 0.
            A small `p_finite` rejects a finite end point, and a small `p_endless` shows one.
            `fit_statistic` is an Anderson-Darling distance, and a small `p_fit` rejects the power
            law. All are NaN with under 9 ranks.
        """
        check_level(level)
        tails = self.tails
        too_few = (tails.status == OK) & (tails.k_max - tails.k0 < LEAST_SPACINGS)
        results = {
            **examine_tails(tails, level)._asdict(),
            "k0": tails.k0,
            "k_max": tails.k_max,
            "status": np.where(too_few, TOO_FEW_ROWS, tails.status),
        }
        return labelled_table(point_labels(self.sample, self.points), results)

    def monotone(self, level: float = 0.95) -> pd.DataFrame:
        """An increasing curve, with a band that holds at all the fitted points at once."""
        check_level(level)
        results = monotone_band(self.points, self.solution, self.notes, level)
        return labelled_table(point_labels(self.sample, self.points), results)

    def contrast(
        self,
        first: Hashable,
        second: Hashable,
        measure: Measure = "difference",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The frontier of group `first` less, or with `"ratio"` over, that of group `second`."""
        check_choice("measure", measure, tuple(MEASURES))
        check_level(level)
        rows = self._rows_of(first), self._rows_of(second)
        if np.array_equal(*rows):
            raise InputError(f"Both groups are {first!r}. Name two different ones.")
        labels = list(zip(self.sample.given_names, self.points.T, strict=True))
        return labelled_table(labels, contrast_columns(self.solution, *rows, measure, level))

    def _rows_of(self, group: Any) -> np.ndarray:
        return group_code(self.sample, group) * len(self.points) + np.arange(len(self.points))

    def describe(self) -> str:
        """The data and the settings, in a few lines."""
        sample, settings = self.sample, self.settings
        groups = f", by {sample.group_name}" if sample.group_name is not None else ""
        recipe = " (the paper's recipe)" if settings["preset"] else ""
        return (
            f"{sample.kind.capitalize()} frontier of {sample.measured_names[0]} given "
            f"{', '.join(sample.given_names)}{groups}: {len(sample):,} rows, "
            f"{sample.marked.sum():,} marked as outliers\n"
            f"Likelihood: {settings['likelihood']}{recipe}. Sampler: {self.run.sampler}.\n"
            f"Prior on xi: {settings['xi_prior']}. On the frontier: {settings['frontier_prior']}."
        )

    def _overview(self) -> tuple[pd.DataFrame, list[str]]:
        table = self.summary()
        labels = list(table.columns[: list(table.columns).index("estimate")])
        notes = [
            f"At {len(one.points)} of {len(table)} points: {one.whole}" for one in self.remarks
        ]
        return table[labels + _SHOWN], ["Posterior medians with pointwise 95% intervals.", *notes]
