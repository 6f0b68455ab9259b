"""The methods that a study compares. Each turns a batch of samples into intervals."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpyro.distributions import Normal

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.classical.paper_prior import paper_index
from qbf_jax.quasi_bayes.classical.tables import Rival, rival_estimates
from qbf_jax.quasi_bayes.joint.estimator import fit_joint_sample
from qbf_jax.quasi_bayes.joint.options import JointOptions
from qbf_jax.quasi_bayes.options import make_method, make_run
from qbf_jax.quasi_bayes.posterior.priors import XiPrior
from qbf_jax.quasi_bayes.screen import mark_found
from qbf_jax.quasi_bayes.stages import first_stage, solve
from qbf_jax.quasi_bayes.tails.tails import Tails
from qbf_jax.sample.peers import peer_values
from qbf_jax.sample.sample import Sample, make_sample
from qbf_jax.scores.table import central
from qbf_jax.simulation.design import Design, Firms

_QUIET = make_run(progress=False)


class StudyMethod(Protocol):
    @property
    def name(self) -> str: ...

    def estimate(
        self, design: Design, samples: Sequence[Firms], level: float, seeds: Sequence[int]
    ) -> np.ndarray:
        """Shape (samples, points, 3): estimate, lower and upper, with NaN for a failed fit."""


@dataclass(frozen=True)
class QuasiBayes:
    """`fit_frontier` by quadrature, with all replications in one batch.

    Attributes:
        name: Labels the results.
        options: Arguments of `fit_frontier` that shape the posterior, such as `preset` or `k0`.
        outliers: `"marked"` tells it the design's outliers; or `"auto"`, a count, or `None`.
        true_bounds: Bound rho within 1 of its true value, as the paper does.
        prior_variance: Give the frontier a normal prior around the peers' best percentile.

    Examples:
        The default method beside a variant that passes over more of the best values.

        >>> from qbf_jax.simulation import QuasiBayes, simulate
        >>> methods = ["default", QuasiBayes("from rank 5", options={"k0": 5})]
        >>> table = simulate(["half-normal"], [500], methods, replications=20, workers=1)
        >>> table.groupby("method")["mean_length"].mean().round(2).to_dict()
        {'default': 0.31, 'from rank 5': 0.41}
    """

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    outliers: str | int | None = "marked"
    true_bounds: bool = False
    prior_variance: float | None = None

    def estimate(
        self, design: Design, samples: Sequence[Firms], level: float, seeds: Sequence[int]
    ) -> np.ndarray:
        options = dict(self.options)
        if self.true_bounds:
            options["xi_bounds"] = _true_bounds(design)
        method = make_method(**options)
        checked = [
            mark_found(_check(design, one, self.outliers), method, _QUIET) for one in samples
        ]
        if self.prior_variance is not None:
            centres = np.ravel([_best_percentiles(sample, design.at) for sample in checked])
            method = replace(method, frontier_prior=Normal(centres, self.prior_variance**0.5))
        stages = [
            first_stage(sample, design.at, method, seed)
            for sample, seed in zip(checked, seeds, strict=True)
        ]
        tails = Tails.concatenate([part for part, _ in stages])
        solution = solve(tails, XiPrior.concatenate([prior for _, prior in stages]), method, _QUIET)
        return solution.quantile(central(level)).reshape(len(samples), -1, 3)


@dataclass(frozen=True)
class Joint:
    """`fit_joint`'s end point, at about a second a sample. Its numbers count at any status.

    Attributes:
        name: Labels the results.
        outliers: `"auto"` searches, `"marked"` tells it the design's outliers, and `None` neither.

    Examples:
        Its intervals beside the pointwise ones, with both told the outliers.

        >>> from qbf_jax.simulation import Joint, simulate
        >>> methods = ["default", Joint("whole curve", outliers="marked")]
        >>> table = simulate(["dgp11"], [500], methods, replications=3, workers=1)
        >>> print(table.groupby("method")["mean_length"].mean().idxmin())
        whole curve
    """

    name: str
    outliers: str | None = "auto"

    def estimate(
        self, design: Design, samples: Sequence[Firms], level: float, seeds: Sequence[int]
    ) -> np.ndarray:
        results = np.full((len(samples), len(design.at), 3), np.nan)
        for result, firms, seed in zip(results, samples, seeds, strict=True):
            options = JointOptions(seed=seed, progress=False)
            with suppress(InputError):
                fit = fit_joint_sample(_check(design, firms, self.outliers), options)
                result[:] = fit.frontier(design.at, level)[["estimate", "lower", "upper"]]
        return results


@dataclass(frozen=True)
class Classical:
    """`classical_frontier`.

    Attributes:
        name: Labels the results.
        method: `"moment"`, `"pickands"`, `"pwm"` (probability-weighted moments) or `"fdh"` (the
            free disposal hull).
        interval: As in `classical_frontier`.
        outliers: `"marked"` removes the design's outliers, and `None` keeps them.
        true_bounds: Use the paper's estimate of the index, within 1 of the true rho.

    Examples:
        The free disposal hull lies below the true frontier, so its bias is negative.

        >>> from qbf_jax.simulation import Classical, simulate
        >>> hull = Classical("hull", method="fdh")
        >>> table = simulate(["half-normal"], [500], [hull], replications=20, workers=1)
        >>> table["bias"].round(2).tolist()
        [-0.05, -0.07, -0.06]
    """

    name: str
    method: str
    interval: str = "asymptotic"
    outliers: str | None = "marked"
    true_bounds: bool = False

    def estimate(
        self, design: Design, samples: Sequence[Firms], level: float, seeds: Sequence[int]
    ) -> np.ndarray:
        results = []
        for firms, seed in zip(samples, seeds, strict=True):
            sample = _check(design, firms, self.outliers).unmarked()
            xi = _paper_indices(sample, design) if self.true_bounds else None
            rival = Rival(self.method, interval=self.interval, level=level, seed=seed)
            results.append([found[:3] for found in rival_estimates(sample, design.at, rival, xi)])
        return np.array(results, dtype=float)


def _check(design: Design, firms: Firms, outliers: str | int | None) -> Sample:
    if outliers == "marked":
        return replace(make_sample(firms.x, firms.y, kind=design.kind), marked=firms.outlier)
    return make_sample(firms.x, firms.y, kind=design.kind, outliers=outliers)


def _true_bounds(design: Design) -> tuple[float, float]:
    if design.rho is None or design.rho <= 1:
        raise InputError(f"This method is told the index, so {design.name!r} needs a rho above 1.")
    return -1 / (design.rho - 1), -1 / (design.rho + 1)


def _peers(sample: Sample, points: np.ndarray) -> list[np.ndarray]:
    return list(peer_values(sample.given, sample.measured[:, 0], sample.sign * points))


def _best_percentiles(sample: Sample, points: np.ndarray) -> list[float]:
    return [sample.sign * top[len(top) // 100] if len(top) else 0 for top in _peers(sample, points)]


def _paper_indices(sample: Sample, design: Design) -> np.ndarray:
    bounds, tops = _true_bounds(design), _peers(sample, design.at)
    return np.array([paper_index(top, len(top) / len(sample), bounds).xi for top in tops])


_PAPER = {"preset": "paper"}
_PAPER_INTERVALS = {"moment": "asymptotic", "pickands": "estimated_index", "pwm": "bootstrap"}
_BUILT_IN: list[StudyMethod] = [
    QuasiBayes("default"),
    QuasiBayes("separate", {"xi_prior": "separate"}),
    QuasiBayes("unmarked", outliers=None),
    QuasiBayes("auto", outliers="auto"),
    QuasiBayes("paper", _PAPER, true_bounds=True),
    QuasiBayes("paper-blind", _PAPER),
    Joint("joint"),
    Classical("fdh", "fdh"),
    *(
        Classical(name, name, interval, outliers=None, true_bounds=True)
        for name, interval in _PAPER_INTERVALS.items()
    ),
    *(Classical(f"{name}-blind", name, interval) for name, interval in _PAPER_INTERVALS.items()),
]
METHODS = {method.name: method for method in _BUILT_IN}
