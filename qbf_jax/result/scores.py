"""From the posterior of the frontier on a unit's ray to its efficiency score.

The frontier is a multiple of the unit's own outputs or inputs, so the unit itself stands at 1.
"""

import numpy as np

from qbf_jax.result.solution import Solution, central
from qbf_jax.sample.sample import Sample
from qbf_jax.status import ABOVE_FRONTIER, OK, OUTLIER

# Below this probability that the frontier reaches a unit, it is not assumed to.
_LEAST_REACH = 0.01
_STRATA = 32


def score_columns(
    units: Sample, solution: Solution, best: np.ndarray, level: float
) -> dict[str, np.ndarray]:
    """`best` is the best peer's multiple, on the scale of `units.scores`."""
    below = solution.cdf(np.ones(len(units)))
    reach = 1 - below if units.sign > 0 else below
    beyond = reach < _LEAST_REACH
    is_cut = ~(beyond | units.marked)[:, None]

    def quantiles(probabilities: np.ndarray) -> np.ndarray:
        # Probabilities count from the far end, where scores are low, towards the unit.
        from_far_end = probabilities * np.where(is_cut, reach[:, None], 1)
        multiples = solution.quantile(1 - from_far_end if units.sign > 0 else from_far_end)
        return np.minimum(_to_scores(multiples, units.sign), np.where(is_cut, 1, np.inf))

    lower, upper = quantiles(central(level)[1:]).T
    strata = quantiles((np.arange(_STRATA) + 0.5) / _STRATA)
    middle = np.where(is_cut, _weighted_middle(np.minimum(strata, 1)), 0.5)
    score = quantiles(middle)[:, 0]
    # At a low level the score can fall outside the equal-tailed interval.
    lower, upper = np.minimum(lower, score), np.maximum(upper, score)
    labels = np.where(units.marked, OUTLIER, np.where(beyond, ABOVE_FRONTIER, OK))
    columns = {
        "score": score,
        "lower": lower,
        "upper": upper,
        "fdh": _to_scores(units.sign * best, units.sign),
        "status": np.where(solution.status == OK, labels, solution.status),
    }
    if len(units.score_names) == 1:
        own = units.sign * units.scores[:, 0]
        middle, *ends = (own / s if units.sign > 0 else own * s for s in (score, lower, upper))
        low, high = np.sort(ends, axis=0)
        columns |= {"attainable": middle, "attainable_lower": low, "attainable_upper": high}
    return columns


def _weighted_middle(strata: np.ndarray) -> np.ndarray:
    """The probability at which a posterior, weighted by the squared score, is halved.

    The posterior has a long tail towards low scores, which leaves its plain median too low for
    most units, and in the input orientation less accurate than the FDH score.
    """
    weights = np.nan_to_num(strata) ** 2 + 1e-300
    before = np.cumsum(weights, axis=1) - weights
    shares = np.clip((weights.sum(axis=1, keepdims=True) / 2 - before) / weights, 0, 1)
    return shares.mean(axis=1, keepdims=True)


def _to_scores(multiples: np.ndarray, sign: int) -> np.ndarray:
    """Peers with negative values can carry a multiple past zero; the score stops at inf or 0."""
    with np.errstate(divide="ignore"):
        return (np.maximum(multiples, 0) + 0.0) ** -float(sign)
