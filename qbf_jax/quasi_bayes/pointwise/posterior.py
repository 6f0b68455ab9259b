"""From the posterior of the frontier on a unit's ray to its efficiency score.

The frontier is a multiple of the unit's own outputs or inputs, so the unit itself stands at 1.
"""

import numpy as np

from qbf_jax.quasi_bayes.result.solution import Solution
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.dominance import respect_dominance
from qbf_jax.scores.table import central, rank_scores
from qbf_jax.status import ABOVE_FRONTIER, OK, OUTLIER

# Below this probability that the frontier reaches a unit, it is not assumed to.
_LEAST_REACH = 0.01
_STRATA = 32
_RANKED_DIGITS = 9
# The point score rests on the best peer only if the frontier reaches it with this probability.
_CREDIBLE_PEER = 0.05


class ScorePosterior:
    """Each unit's posterior, cut at a score of 1 unless it is marked or plainly beyond."""

    def __init__(self, units: Sample, solution: Solution) -> None:
        self.units, self.solution = units, solution
        reach = self.reach(np.ones(len(units)))
        beyond = reach < _LEAST_REACH
        self.is_cut = ~(beyond | units.marked)[:, None]
        self.kept_mass = np.where(self.is_cut, reach[:, None], 1)
        labels = np.where(units.marked, OUTLIER, np.where(beyond, ABOVE_FRONTIER, OK))
        self.status = np.where(solution.status == OK, labels, solution.status)

    def reach(self, multiples: np.ndarray) -> np.ndarray:
        below = self.solution.cdf(multiples)
        return 1 - below if self.units.sign > 0 else below

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        # Probabilities count from the far end, where scores are low, towards the unit.
        from_far_end, sign = probabilities * self.kept_mass, self.units.sign
        multiples = self.solution.quantile(1 - from_far_end if sign > 0 else from_far_end)
        return np.minimum(to_scores(multiples, sign), np.where(self.is_cut, 1, np.inf))

    def own_scores(self) -> np.ndarray:
        """The median of each posterior, when weighted by the squared score.

        The posterior has a long tail towards low scores, which leaves its plain median too low
        for most units, and in the input orientation less accurate than the FDH score.
        """
        strata = np.minimum(self.quantiles((np.arange(_STRATA) + 0.5) / _STRATA), 1)
        weights = np.nan_to_num(strata) ** 2 + 1e-300
        before = np.cumsum(weights, axis=1) - weights
        shares = np.clip((weights.sum(axis=1, keepdims=True) / 2 - before) / weights, 0, 1)
        return self.quantiles(np.where(self.is_cut, shares.mean(axis=1, keepdims=True), 0.5))[:, 0]

    def ordered_scores(
        self, scores: np.ndarray, best: np.ndarray, discounts: np.ndarray
    ) -> np.ndarray:
        """Point scores that are fit to rank by. `best` is the best unmarked peer's multiple.

        How far one unit's posterior reaches past its best peer depends on how the peers' sizes
        happen to fall, and says little of the unit. So every unit takes its group's typical step.
        """
        credible = (self.status == OK) & (self.reach(best) > _CREDIBLE_PEER)
        shared = discounts[self.units.group] * np.minimum(to_scores(best, self.units.sign), 1)
        shared = np.clip(shared, *self.quantiles(central(0.95)[1:]).T)
        scores = np.where(credible, shared, scores)
        return respect_dominance(self.units, scores, doubtful=~self.is_cut[:, 0])

    def columns(self, score: np.ndarray, best: np.ndarray, level: float) -> dict[str, np.ndarray]:
        """`best` is the best peer's multiple."""
        units = self.units
        lower, upper = self.quantiles(central(level)[1:]).T
        # The point score can fall outside the equal-tailed interval, above all at a low level.
        lower, upper = np.minimum(lower, score), np.maximum(upper, score)
        rank = rank_scores(np.where(units.marked, np.nan, score.round(_RANKED_DIGITS)), units.group)
        columns = {"score": score, "lower": lower, "upper": upper, "rank": rank}
        columns["fdh"] = to_scores(best, units.sign)
        if len(units.measured_names) == 1:
            own = units.sign * units.measured[:, 0]
            middle, *ends = (own / s if units.sign > 0 else own * s for s in (score, lower, upper))
            low, high = np.sort(ends, axis=0)
            columns |= {"attainable": middle, "attainable_lower": low, "attainable_upper": high}
        return columns


def typical_discounts(units: Sample, scores: np.ndarray, best: np.ndarray) -> np.ndarray:
    """For each group, the median of `scores` over the FDH scores. It is at most 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.minimum(scores / np.minimum(to_scores(best, units.sign), 1), 1)
    known = [
        ratios[(units.group == code) & (scores <= 1)] for code in range(len(units.group_labels))
    ]
    return np.array([np.median(part) if len(part) else 1.0 for part in known])


def to_scores(multiples: np.ndarray, sign: int) -> np.ndarray:
    """Or back. Peers with negative values can carry a multiple past zero: that gives inf or 0."""
    with np.errstate(divide="ignore"):
        return (np.maximum(multiples, 0) + 0.0) ** -float(sign)
