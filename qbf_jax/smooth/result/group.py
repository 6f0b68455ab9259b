"""One smooth frontier: a group's posterior, and the tables that it gives."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.chains.programs import keeping_programs
from qbf_jax.curves.elasticities import Slopes
from qbf_jax.curves.order import first_twins
from qbf_jax.sample.peers import spans
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.summary import ENDS, Quantity, intervals
from qbf_jax.scores.table import central
from qbf_jax.scores.units import LIKELY, frontier_table, rank_columns, score_columns, with_verdicts
from qbf_jax.smooth.limits import check_sample
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.result import quantities, scoring
from qbf_jax.smooth.result.relative import relative_columns
from qbf_jax.smooth.sampler.posterior import Posterior, score_new_units
from qbf_jax.smooth.sampler.sampling import sample_posterior
from qbf_jax.status import NOT_CONVERGED, OK

_CHUNK_POINTS = 2000


class GroupFit(NamedTuple):
    """Its tables count their rows from 0, in the order of `sample` or of the units asked about."""

    sample: Sample  # the group alone
    posterior: Posterior
    point_scores: np.ndarray

    @property
    def score_draws(self) -> np.ndarray:
        return self.posterior.scores.reshape(-1, len(self.sample))

    @property
    def outliers(self) -> np.ndarray:
        """The rows that were marked or found."""
        return self.sample.marked | (self.posterior.outlier_probability > LIKELY)

    @property
    def doubts(self) -> dict[str, np.ndarray]:
        return {NOT_CONVERGED: self.posterior.poorly_mixed()}

    def scores(self, level: float) -> pd.DataFrame:
        sample, posterior, scores = self
        draws, p_outlier = self.score_draws, posterior.outlier_probability
        columns = score_columns(draws, scores, p_outlier, level)
        columns |= rank_columns(draws, np.where(sample.marked, np.nan, scores), sample, level)
        columns |= scoring.probability_columns(posterior, draws, p_outlier)
        if len(sample.period_labels) > 1:
            columns |= scoring.part_columns(sample, posterior, scores, self.outliers, level)
        return with_verdicts(sample, columns, self.outliers, self.doubts)

    def relative(self, benchmark: float, level: float) -> pd.DataFrame:
        columns = relative_columns(self.sample, self.posterior, benchmark, level)
        return with_verdicts(self.sample, columns, self.outliers, self.doubts)

    def score_new(self, units: Sample, level: float, seed: int) -> pd.DataFrame:
        # Rows inform each other only where they are one firm's, in different periods.
        if pd.MultiIndex.from_arrays([units.firm, units.period_codes]).has_duplicates:
            units = replace(units, firm=np.arange(len(units)))
        draws, p_outlier = score_new_units(units, self.posterior, seed)
        scores, _ = scoring.point_scores(units, self.posterior, draws, p_outlier)
        poor = np.full(len(units), self.posterior.poorly_mixed().any())
        columns = score_columns(draws, scores, p_outlier, level)
        columns |= scoring.probability_columns(self.posterior, draws, p_outlier)
        return with_verdicts(units, columns, p_outlier > LIKELY, {NOT_CONVERGED: poor})

    def frontier(self, places: Sample, level: float) -> pd.DataFrame:
        points, found = places.sign * places.given, np.empty((3, len(places)))
        for part in spans(len(places), _CHUNK_POINTS):
            chunk = places.take(np.arange(len(places))[part])
            draws = quantities.frontier_draws(chunk, self.posterior)
            found[:, part] = np.quantile(draws, central(level), axis=0)
        found[:, np.any(points < 0, axis=1)] = np.nan
        return frontier_table(found, {NOT_CONVERGED: self.posterior.poorly_mixed().any()})

    @property
    def slopes(self) -> Slopes:
        return quantities.slopes_of(self.posterior)

    def quantities(self) -> Iterator[Quantity]:
        return quantities.summary_quantities(self.sample, self.posterior)

    def technical_change(self, level: float) -> pd.DataFrame:
        periods = pd.Index(self.sample.period_labels, name=self.sample.period_name)
        return intervals(np.exp(quantities.frontier_levels(self.posterior)), level, periods)

    def changes(self, level: float, scores: pd.DataFrame) -> pd.DataFrame:
        """For the rows that have an earlier one. `scores` gives their statuses and notes."""
        sample, last = self.sample, self.sample.earlier_rows()
        later, earlier = np.flatnonzero(last >= 0), last[last >= 0]
        period, levels = sample.period_codes, quantities.frontier_levels(self.posterior)
        twins = first_twins(sample)
        efficiency = self.score_draws[:, twins[later]] / self.score_draws[:, twins[earlier]]
        technical = np.exp(levels[:, period[later]] - levels[:, period[earlier]])
        previous = pd.Index(sample.period_labels)[period[earlier]]
        table = pd.DataFrame({"since": previous, "previous": previous}, later)
        kinds = {"efficiency": efficiency, "technical": technical}
        for kind, draws in (kinds | {"productivity": efficiency * technical}).items():
            names = [f"{kind}_change{suffix}" for suffix in ENDS]
            table[names] = np.quantile(draws, central(level), axis=0).T.astype(float)
        worse = np.where(scores["status"].to_numpy()[later] == OK, earlier, later)
        return table.assign(**{name: scores[name].to_numpy()[worse] for name in ("status", "note")})


def fit_group(sample: Sample, options: SmoothOptions) -> tuple[GroupFit, np.ndarray]:
    """The fit, and what dominance added to each score."""
    check_sample(sample, options)
    with keeping_programs():
        posterior = sample_posterior(sample, options)
    draws = posterior.scores.reshape(-1, len(sample))
    scores, moves = scoring.point_scores(sample, posterior, draws, posterior.outlier_probability)
    return GroupFit(sample, posterior, scores), moves
