"""The classical frontier estimators (Daouia, Florens and Simar 2010, 2012), tuned automatically."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from qbf_jax.errors import InputError, check_choice, check_count, check_level
from qbf_jax.quasi_bayes.classical import weighted_moments
from qbf_jax.quasi_bayes.classical.stability import most_stable
from qbf_jax.status import NO_INDEX, NON_POSITIVE, OK, TIED_TOP, TOO_FEW_ROWS

FRONTIER_METHODS = ("moment", "pickands", "pwm", "fdh")
INTERVALS = ("asymptotic", "bootstrap", "estimated_index")
METHOD_OF_INTERVAL = {"bootstrap": "pwm", "estimated_index": "pickands"}

PWM_CANDIDATES = 10
LEAST_HALF_WIDTH = 3
# Windows tie when their deviations agree to this share of a typical candidate's distance from Y(1).
RELATIVE_RESOLUTION = 1e-10


class FrontierEstimate(NamedTuple):
    """`k` is the chosen rank, or the order m for PWM. Unless the status is "ok": NaN and 0.

    The other statuses are "too_few_rows", "non_positive" (the moment estimator would take the
    log of such a value), "no_index" (rho is not a positive number) and "tied_top" (ties would
    give an interval of zero width).
    """

    estimate: float
    lower: float
    upper: float
    k: int
    status: str


def estimate_frontier(
    top: np.ndarray,
    method: str,
    rho: float,
    *,
    interval: str = "asymptotic",
    level: float = 0.95,
    rng: np.random.Generator | None = None,
    replicates: int = 200,
) -> FrontierEstimate:
    """The upper end point of `top` given the index `rho`, at the most stable k or m.

    FDH is the maximum: it ignores `rho` and has no interval. For the others, `interval` is

    - "asymptotic": the normal interval for a known index, as in R's npbr. For PWM it has the
      standard error of phi_m alone, and so leaves out the noise of the bias correction.
    - "estimated_index", for Pickands only: the same with the larger variance that holds when rho
      is the Pickands estimate at the same k.
    - "bootstrap", for PWM only: the normal interval with the standard deviation of the estimate
      over `replicates` resamples, m and rho held fixed. Without `rng` the seed is 0.
    """
    check_choice("method", method, FRONTIER_METHODS)
    check_choice("interval", interval, INTERVALS)
    check_level(level)
    check_count("replicates", replicates, 2)
    if METHOD_OF_INTERVAL.get(interval, method) != method:
        raise InputError(
            f"interval={interval!r} needs method={METHOD_OF_INTERVAL[interval]!r}; got {method!r}. "
            "Use interval='asymptotic'."
        )
    if top.size < (1 if method == "fdh" else 2):
        return _failure(TOO_FEW_ROWS)
    if method == "fdh":
        return FrontierEstimate(float(top[0]), math.nan, math.nan, 1, OK)
    # This comes first because such values are also why the moment index would be missing.
    if method == "moment" and top[_count_candidates(top.size)] <= 0:
        return _failure(NON_POSITIVE)
    if not 0 < rho < math.inf:
        return _failure(NO_INDEX)

    with np.errstate(all="ignore"):
        if method == "moment":
            offset, error, k = _moment(top, rho)
        elif method == "pickands":
            offset, error, k = _pickands(top, rho, interval == "estimated_index")
        else:
            offset, k = _pwm(top, rho)
            if weighted_moments.sees_only_ties(top, k):
                return _failure(TIED_TOP)
            if interval == "bootstrap":
                rng = rng or np.random.default_rng(0)
                error = weighted_moments.bootstrap_offsets(top, k, rho, rng, replicates).std(ddof=1)
            else:
                error = weighted_moments.standard_error(top, k)
    estimate = float(top[0] + offset)
    margin = -NormalDist().inv_cdf((1 - level) / 2) * float(error)
    if estimate - margin == estimate + margin:
        return _failure(TIED_TOP)
    return FrontierEstimate(estimate, estimate - margin, estimate + margin, k, OK)


def _moment(top: np.ndarray, rho: float) -> tuple[float, float, int]:
    """The estimate less Y(1), its standard error, and k."""
    ranks = np.arange(1, _count_candidates(top.size) + 1)
    depth = np.log(top[0] / top[: ranks.size + 1])
    mean_excess = top[ranks] * (depth[1:] - depth[:-1].cumsum() / ranks)
    offsets = top[ranks] - top[0] + mean_excess * (1 + rho)
    chosen = _choose(offsets, _half_width(top.size))
    k = int(ranks[chosen])
    return offsets[chosen], mean_excess[chosen] * (1 + rho) / math.sqrt((1 + 2 / rho) * k), k


def _pickands(top: np.ndarray, rho: float, estimated_index: bool) -> tuple[float, float, int]:
    """The estimate less Y(1), its standard error, and k."""
    ranks = math.isqrt(top.size) - np.arange(_count_candidates(top.size))
    spacings = top[ranks - 1] - top[2 * ranks - 1]
    offsets = top[ranks - 1] - top[0] + spacings / np.expm1(math.log(2) / rho)
    chosen = _choose(offsets, _half_width(top.size))
    k = int(ranks[chosen])
    variance = pickands_variance(rho, estimated_index)
    return offsets[chosen], spacings[chosen] * math.sqrt(variance / (2 * k)), k


def pickands_variance(rho: float, estimated_index: bool) -> float:
    """The limiting variance of sqrt(2k) (estimate - frontier) / (Y(k) - Y(2k)).

    With rho estimated at the same k, the estimate is a smooth function of Y(k), Y(2k) and Y(4k),
    and the delta method gives 3 / (2 (1 - 2^(-1/rho))^2) times the variance for a known rho.
    """
    shrinkage = -np.expm1(-math.log(2) / rho)
    known = 2 ** (-2 / rho) / (rho * shrinkage**2) ** 2
    return float(known * 1.5 / shrinkage**2 if estimated_index else known)


def _pwm(top: np.ndarray, rho: float) -> tuple[float, int]:
    """The estimate less Y(1), and m."""
    orders = weighted_moments.candidate_orders(top.size, min(math.isqrt(top.size), PWM_CANDIDATES))
    at_m, at_2m, _ = weighted_moments.shortfalls(top, orders)
    offsets = weighted_moments.frontier_offset(at_m, at_2m, rho)
    chosen = _choose(offsets, LEAST_HALF_WIDTH)
    return offsets[chosen], int(orders[chosen])


def _half_width(n_rows: int) -> int:
    return max(math.isqrt(n_rows) // 20, LEAST_HALF_WIDTH)


def _count_candidates(n_rows: int) -> int:
    """How many of the floor(sqrt N) moment or Pickands candidates can affect the choice.

    As in npbr, no window reaches the last one, unless that leaves no window at all.
    """
    count, width = math.isqrt(n_rows), 2 * _half_width(n_rows) + 1
    return max(count - 1, width) if count >= width else 1


def _choose(offsets: np.ndarray, half_width: int) -> int:
    """The most stable candidate, or the first where no window fits."""
    if offsets.size <= 2 * half_width:
        return 0
    return most_stable(offsets, half_width, RELATIVE_RESOLUTION * abs(offsets[offsets.size // 2]))


def _failure(status: str) -> FrontierEstimate:
    return FrontierEstimate(math.nan, math.nan, math.nan, 0, status)
