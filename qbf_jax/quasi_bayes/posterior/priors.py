"""The prior on xi at each point: the separate one, the paper's, a fixed value or the user's own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpyro.distributions import Distribution

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.classical.paper_prior import paper_priors
from qbf_jax.quasi_bayes.options import Method
from qbf_jax.quasi_bayes.posterior.support import support_bounds
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.sample.peers import peer_values
from qbf_jax.sample.sample import Sample
from qbf_jax.status import OK
from qbf_jax.threads import usable_cores

# The separate prior is centred on rho = inputs + outputs, which holds where the density jumps at
# the frontier. Its spread and bounds come from studies/tuning.py.
LOG_RHO_SD = 0.55
LEAST_RHO = 0.7
_MOST_RHO_PER_DIMENSION = 3.0
_WIDEST_XI = (-20.0, -0.005)


class XiPrior(NamedTuple):
    """A normal law on log rho, or on xi, cut to bounds. Each field has a value per point.

    An infinite scale is flat, which is the base for a distribution of the user's own.
    """

    low: np.ndarray  # bounds on xi
    high: np.ndarray
    loc: np.ndarray
    scale: np.ndarray
    on_xi: np.ndarray

    @staticmethod
    def concatenate(parts: Sequence["XiPrior"]) -> "XiPrior":
        return XiPrior(*map(np.concatenate, zip(*parts, strict=True)))


def check_batch(name: str, prior: Distribution | None, n_points: int) -> None:
    if prior is not None and prior.batch_shape not in ((), (1,), (n_points,)):
        raise InputError(
            f"{name} has batch shape {prior.batch_shape}. "
            f"Give one prior, or one for each of the {n_points} points."
        )


def default_xi_prior(dimension: np.ndarray, bounds: tuple[float, float] | None = None) -> XiPrior:
    low, high = bounds or (-1 / LEAST_RHO, -1 / (_MOST_RHO_PER_DIMENSION * dimension))
    return _per_point(len(dimension), low, high, np.log(dimension), LOG_RHO_SD, False)


def data_free_xi_prior(tails: Tails, xi_prior: Any, bounds: tuple[float, float] | None) -> XiPrior:
    """The priors that need no sample. Any name stands for the separate one here."""
    if isinstance(xi_prior, str):
        return default_xi_prior(tails.dimension, bounds)
    if not isinstance(xi_prior, Distribution):
        return _per_point(len(tails), xi_prior, xi_prior, 0.0, np.inf, True)
    check_batch("xi_prior", xi_prior, len(tails))
    low, high = bounds or _WIDEST_XI
    least, most = (np.asarray(end, dtype=float) for end in support_bounds(xi_prior))
    low, high = np.maximum(low, least), np.minimum(high, most)
    if np.any(low >= high):
        raise InputError(
            "xi_prior gives no weight to xi within its bounds. xi is negative, and rho = -1/xi."
        )
    return _per_point(len(tails), low, high, 0.0, np.inf, True)


def pickands_xi_prior(
    sample: Sample, points: np.ndarray, tails: Tails, method: Method, seed: int
) -> XiPrior:
    """The paper's prior. `points` are on the scale of `sample.given`."""
    assert method.xi_bounds is not None
    if not method.paper:
        sample = sample.unmarked()
    loc, scale = np.full(len(points), np.nan), np.full(len(points), np.inf)
    usable = np.flatnonzero(tails.status == OK)
    samples = peer_values(sample.given, sample.measured[:, 0], points[usable])
    priors = paper_priors(
        samples, len(sample), method.xi_bounds, seed, usable_cores(), method.replications or 0
    )
    for point, prior in zip(usable, priors, strict=True):
        loc[point], scale[point] = prior.xi, prior.sigma
    unknown = np.isnan(loc)
    loc[unknown], scale[unknown] = np.mean(method.xi_bounds), np.inf
    return _per_point(len(points), *method.xi_bounds, loc, scale, True)


def _per_point(n_points: int, *values: Any) -> XiPrior:
    return XiPrior(*(np.broadcast_to(np.asarray(v, dtype=float), n_points) for v in values))
