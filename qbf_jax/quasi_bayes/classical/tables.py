"""The classical estimators at many points of a sample, in the user's units."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.quasi_bayes.classical.frontier import estimate_frontier
from qbf_jax.quasi_bayes.classical.index import estimate_index
from qbf_jax.sample.peers import peer_values
from qbf_jax.sample.points import labelled_table, point_labels
from qbf_jax.sample.sample import Sample
from qbf_jax.status import ADVICE, TIED_TOP

RIVAL_TITLES = {"moment": "Moment", "pickands": "Pickands", "pwm": "PWM"}
RIVALS = tuple(RIVAL_TITLES)
_OWN_ADVICE = {TIED_TOP: "The top values are tied, so the interval would have no width."}


class Rival(NamedTuple):
    method: str
    xi_bounds: tuple[float, float] | None = None
    interval: str = "asymptotic"
    level: float = 0.95
    seed: int = 0


class RivalEstimate(NamedTuple):
    estimate: float
    lower: float
    upper: float
    xi: float
    k: int
    n_effective: int
    status: str


def effective_samples(sample: Sample, points: np.ndarray, method: str) -> Iterator[np.ndarray]:
    """Each point's values in descending order, as `method` needs them."""
    for top in peer_values(sample.given, sample.measured[:, 0], sample.sign * points):
        if not _inverts(sample, method):
            yield top
        else:  # Zeros stand for costs that have no logarithm, and are reported as such.
            yield -1 / top if np.all(top < 0) else np.zeros_like(top)


def _inverts(sample: Sample, method: str) -> bool:
    """The moment estimators take logs, so they see 1 / cost, whose index is that of -cost."""
    return method == "moment" and sample.sign < 0


def estimate_xi(top: np.ndarray, method: str, xi_bounds: tuple[float, float] | None) -> float:
    rho_bounds = (-1 / xi_bounds[0], -1 / xi_bounds[1]) if xi_bounds else (1.0, np.inf)
    return -1 / estimate_index(top, method, rho_bounds).rho


def rival_estimates(
    sample: Sample, points: np.ndarray, rival: Rival, xi: np.ndarray | None = None
) -> Iterator[RivalEstimate]:
    """Without `xi`, each estimator takes the index estimator of its own name."""
    for point, top in enumerate(effective_samples(sample, points, rival.method)):
        if rival.method == "fdh":
            index = np.nan
        else:
            index = estimate_xi(top, rival.method, rival.xi_bounds) if xi is None else xi[point]
        resamples = rival.interval == "bootstrap"
        estimate, lower, upper, k, status = estimate_frontier(
            top,
            rival.method,
            -1 / index,
            interval=rival.interval,
            level=rival.level,
            rng=np.random.default_rng([rival.seed, len(top)]) if resamples else None,
        )
        if _inverts(sample, rival.method):
            # The delta method keeps the interval symmetric and finite.
            margin = (upper - estimate) / estimate**2
            estimate, lower, upper = 1 / estimate, 1 / estimate - margin, 1 / estimate + margin
        elif sample.sign < 0:
            estimate, lower, upper = -estimate, -upper, -lower
        yield RivalEstimate(estimate, lower, upper, index, k, len(top), status)


def rival_table(
    sample: Sample, points: np.ndarray, rival: Rival, xi: np.ndarray | None = None
) -> pd.DataFrame:
    groups = (rival_estimates(group, points, rival, xi) for _, group in sample.groups())
    results = pd.DataFrame([found for group in groups for found in group])
    results["note"] = results["status"].map(ADVICE | _OWN_ADVICE)
    return labelled_table(point_labels(sample, points), dict(results))
