"""What the top values say of xi by themselves, free of the prior and of a finite frontier.

This is the profile likelihood of the generalised Pareto law, which also has heavy tails.
"""

from typing import NamedTuple

import numpy as np

from qbf_jax.quasi_bayes.posterior.priors import XiPrior
from qbf_jax.quasi_bayes.tails.tails import Tails

# theta is xi over the Pareto scale, in units of Y(k0) - Y(k_max). Below 0 the tail has an end.
_THETA = np.expm1(np.sinh(np.linspace(-2.4, 2.4, 29) - 0.005))
_CHUNK = 16  # points, whose terms stay in the processor's cache


class TailShape(NamedTuple):
    xi: np.ndarray  # the best value overall
    against_bounds: np.ndarray  # the likelihood-ratio statistic of the bounds on xi
    against_finite: np.ndarray  # and that of xi < 0


def tail_shape(tails: Tails, bounds: XiPrior) -> TailShape:
    first, last = tails.score_at(tails.k0), tails.score_at(tails.k_max)
    ranks = np.arange(1, tails.scores.shape[1] + 1)
    is_read = (ranks >= tails.k0[:, None]) & (ranks < tails.k_max[:, None])
    with np.errstate(all="ignore"):
        excess = np.where(is_read, (tails.scores - last[:, None]) / (first - last)[:, None], 0)
        read = np.concatenate(
            [_sum_of_logs(excess[start : start + _CHUNK]) for start in range(0, len(tails), _CHUNK)]
        )
        count = (tails.k_max - tails.k0)[:, None]
        total = read + (tails.k0 - 1)[:, None] * np.log1p(_THETA)

        def log_likelihood(xi: np.ndarray) -> np.ndarray:
            return np.nan_to_num(count * np.log(_THETA / xi) - total / xi - read, nan=-np.inf)

        # Below -1 the likelihood is unbounded, so the free fit goes no further than the bounds.
        free_xi = np.maximum(total / count, np.minimum(bounds.low, -1)[:, None])
        free = log_likelihood(free_xi)
        bounded = log_likelihood(np.clip(free_xi, bounds.low[:, None], bounds.high[:, None]))
        best_xi = free_xi[np.arange(len(tails)), free.argmax(axis=1)]
        best, within, finite = (v.max(axis=1) for v in (free, bounded, free[:, _THETA < 0]))
        return TailShape(best_xi, 2 * (best - within), 2 * (best - finite))


def _sum_of_logs(excess: np.ndarray) -> np.ndarray:
    terms = _THETA.astype(np.float32)[:, None] * excess.astype(np.float32)[:, None]
    terms += 1
    return np.log(terms, out=terms).sum(axis=2)
