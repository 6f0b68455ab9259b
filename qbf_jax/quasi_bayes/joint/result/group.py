"""One joint frontier: a group's posterior, and the tables that it gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qbf_jax.curves.elasticities import Slopes
from qbf_jax.quasi_bayes.joint.priors import MOST_RHO
from qbf_jax.quasi_bayes.joint.result import frontier
from qbf_jax.quasi_bayes.joint.result.curves import CurveDraws
from qbf_jax.quasi_bayes.joint.result.posterior import Posterior, is_past
from qbf_jax.quasi_bayes.joint.terms import CHUNK_ROWS
from qbf_jax.sample.peers import spans
from qbf_jax.sample.requests import beyond_the_data
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.dominance import respect_dominance
from qbf_jax.scores.draws import quantiles
from qbf_jax.scores.summary import Quantity, context_effects, mean_elasticities
from qbf_jax.scores.table import central
from qbf_jax.scores.units import frontier_table, rank_columns, with_verdicts
from qbf_jax.status import NO_EDGE, NOT_CONVERGED
from qbf_jax.threads import in_threads, one_blas_thread

MOST_DRAWN_VALUES = 100_000_000
_MOST_ORDERED = 50_000  # The time to compare all the units grows with their square.


@dataclass(frozen=True, eq=False)
class GroupFit:
    sample: Sample  # the group alone
    posterior: Posterior
    set_aside: np.ndarray  # a mask of the outliers that the search found
    quantile: float | None

    @property
    def curve(self) -> CurveDraws:
        return self.posterior.quantile_curve if self.quantile else self.posterior.end_point

    @property
    def doubts(self) -> dict[str, bool]:
        lacks_edge = not (self.quantile or self.posterior.has_edge)
        is_unsettled = not (lacks_edge or self.curve.is_mixed(self.posterior.chains))
        return {NO_EDGE: lacks_edge, NOT_CONVERGED: is_unsettled}

    @property
    def context_effects(self) -> np.ndarray:
        """On the curve's height, for one unit of each context. Positive is favourable."""
        return self.posterior.terms.split(self.curve.weights)[1]

    def is_past_the_edge(self, units: Sample) -> np.ndarray:
        """A mask of the rows that the likelihood takes for outliers."""
        posterior = self.posterior
        shapes = (posterior.terms.at(units, part) for part in spans(len(units), CHUNK_ROWS))
        return np.hstack([is_past(posterior.end_point, posterior.reach, one) for one in shapes])

    @cached_property
    def outliers(self) -> np.ndarray:
        """The rows that were marked or found."""
        found, best = self.sample.marked | self.set_aside, self.posterior.rows
        found[best] = self.is_past_the_edge(self.sample.take(best))
        return found

    @one_blas_thread()
    def _ratios(self, units: Sample) -> np.ndarray:
        """Shape (draws, units): each unit over the curve. A huge table gets fewer draws."""
        count = len(self.curve.weights)
        step = -(-len(units) * count // MOST_DRAWN_VALUES)
        found = np.empty((-(-count // step), len(units)), np.float32)

        def fill(part: slice) -> None:
            leads = self.curve.leads(self.posterior.terms.at(units, part), step)
            found[:, part] = np.exp(-np.clip(leads, -80, 80)).T

        in_threads(fill, spans(len(units), CHUNK_ROWS))
        return found

    @property
    def score_draws(self) -> np.ndarray:
        ratios = self._ratios(self.sample)
        return np.minimum(ratios, self._ceiling(self.outliers), out=ratios)

    def _ceiling(self, outliers: np.ndarray) -> np.ndarray:
        return np.where(outliers | bool(self.quantile), np.inf, 1).astype(np.float32)

    def _score_columns(
        self, units: Sample, ratios: np.ndarray, outliers: np.ndarray, level: float
    ) -> dict[str, np.ndarray]:
        ends = quantiles(ratios, central(level))
        scores, lower, upper = np.minimum(ends, self._ceiling(outliers))
        if len(units) <= _MOST_ORDERED:
            hardships = -units.context.values @ self.context_effects.mean(axis=0)[:, None]
            scores = respect_dominance(units, scores, hardships=hardships, doubtful=outliers)
        lower, upper = np.minimum(lower, scores), np.maximum(upper, scores)
        return {"score": scores, "lower": lower, "upper": upper}

    def scores(self, level: float) -> pd.DataFrame:
        sample, ratios = self.sample, self._ratios(self.sample)
        columns = self._score_columns(sample, ratios, self.outliers, level)
        ranked = np.where(sample.marked | self.set_aside, np.nan, columns["score"])
        ranks = rank_columns(ratios, ranked, sample, level)
        return with_verdicts(sample, columns | ranks, self.outliers, self.doubts)

    def score_new(self, units: Sample, level: float) -> pd.DataFrame:
        outliers = self.is_past_the_edge(units)
        columns = self._score_columns(units, self._ratios(units), outliers, level)
        return with_verdicts(units, columns, outliers, self.doubts)

    def _in_units(self, places: Sample, leads: np.ndarray) -> np.ndarray:
        """Those of the one measured column, which is 1 at each place."""
        leads = np.where(np.any(places.sign * places.given < 0, axis=1), np.nan, leads)
        is_beyond = beyond_the_data(self.sample, places.alone(places.group[0]))
        with np.errstate(over="ignore"):
            return np.exp(places.sign * frontier.never_falling(places, leads, is_beyond))

    def frontier(self, places: Sample, level: float, simultaneous: bool) -> pd.DataFrame:
        ends = frontier.ends_at(self.posterior.terms, self.curve, places, level, simultaneous)
        order = [0, 1, 2] if places.sign > 0 else [0, 2, 1]
        return frontier_table(self._in_units(places, ends)[order], self.doubts)

    def frontier_draws(self, places: Sample) -> np.ndarray:
        terms, parts = self.posterior.terms, spans(len(places), CHUNK_ROWS)
        leads = np.vstack([self.curve.leads(terms.at(places, part)) for part in parts])
        return self._in_units(places, leads.T.astype(float))

    @property
    def slopes(self) -> Slopes:
        terms = self.posterior.terms
        return Slopes(terms.basis, terms.split(self.curve.weights)[0])

    def quantities(self) -> Iterator[Quantity]:
        sample, posterior = self.sample, self.posterior
        has_ray = np.isfinite(posterior.terms.basis.chart.locate(sample.x, sample.y).height)
        yield from mean_elasticities(sample, has_ray & ~self.outliers, self.slopes)
        yield from context_effects(sample, self.context_effects)
        found, spread = posterior.parameters, posterior.spread
        meaning = "at a typical size: -1 where firms crowd at the edge, near 0 where they thin out"
        yield Quantity("xi", -1 / found.rho.level - 1 / MOST_RHO, meaning)
        meaning = "how far the very best firms lead the good ones: 0.11 at a sharp edge"
        yield Quantity("softness", posterior.softness, meaning)
        yield Quantity("blur", spread * found.blur, "of the edge, as by slight noise, in logs")
        meaning = "how far the frontier bends, in logs"
        yield Quantity("curvature", spread * found.frontier.curvature, meaning)
