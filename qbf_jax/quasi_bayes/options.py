"""The options of a fit, checked once and completed from the defaults or the paper's recipe."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpyro.distributions import Distribution

from qbf_jax.errors import InputError, check_choice, check_count, check_seed

SAMPLERS = ("nuts", "mh", "quadrature")
BORROWING = ("borrowed", "line")
PAPER_XI_BOUNDS = (-1.0, -1 / 3)

RankRule = int | Callable[[np.ndarray], np.ndarray] | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    """What is estimated: the likelihood, the priors and the ranks."""

    paper: bool
    likelihood: str
    integral: str
    xi_prior: Any  # a name, a float or a NumPyro distribution
    xi_bounds: tuple[float, float] | None
    frontier_prior: Distribution | None
    k0: RankRule
    spacing: int
    k_max: RankRule

    @property
    def estimates_xi_prior(self) -> bool:
        return isinstance(self.xi_prior, str) and self.xi_prior == "pickands"

    @property
    def borrows_xi(self) -> bool:
        return isinstance(self.xi_prior, str) and self.xi_prior in BORROWING

    @property
    def looks_for_strays(self) -> bool:
        return isinstance(self.xi_prior, str) and self.xi_prior == "borrowed"


@dataclass(frozen=True, kw_only=True)
class Run:
    """How the posterior is computed."""

    sampler: str = "quadrature"
    chains: int = 4
    draws: int = 1000
    warmup: int = 0
    seed: int = 0
    precision: str = "float64"
    device: str | None = None
    memory_mb: float = 2048
    progress: bool | None = None


def make_method(
    *,
    preset: str | None = None,
    likelihood: str | None = None,
    integral: str = "reduced",
    xi_prior: Any = None,
    xi_bounds: Any = None,
    frontier_prior: Any = None,
    k0: RankRule = None,
    spacing: int = 5,
    k_max: RankRule = None,
) -> Method:
    check_choice("preset", preset, (None, "paper"))
    check_choice("likelihood", likelihood, (None, "ratio", "full"))
    check_choice("integral", integral, ("reduced", "grid"))
    paper = preset == "paper"
    likelihood = likelihood or ("ratio" if paper or integral == "grid" else "full")
    if (likelihood, integral) == ("full", "grid"):
        raise InputError(
            "The full likelihood has no integral. Drop integral='grid', or use 'ratio'."
        )
    if xi_prior is None:
        xi_prior = "pickands" if paper else "default"
    xi_prior = _check_xi_prior(xi_prior)
    if isinstance(xi_prior, str) and xi_prior == "default":
        xi_prior = "separate" if paper else "borrowed"
    bounds = check_xi_bounds(xi_bounds)
    if isinstance(xi_prior, float):
        if bounds and not bounds[0] <= xi_prior <= bounds[1]:
            raise InputError(f"The fixed xi = {xi_prior} lies outside xi_bounds = {bounds}.")
        bounds = (xi_prior, xi_prior)
    elif bounds is None and (paper or (isinstance(xi_prior, str) and xi_prior == "pickands")):
        bounds = PAPER_XI_BOUNDS
    if frontier_prior is not None:
        check_prior("frontier_prior", frontier_prior)
    _check_ranks(likelihood, k0, spacing, k_max)
    return Method(
        paper=paper,
        likelihood=likelihood,
        integral=integral,
        xi_prior=xi_prior,
        xi_bounds=bounds,
        frontier_prior=frontier_prior,
        k0=k0,
        spacing=spacing,
        k_max=k_max,
    )


def make_run(
    *,
    paper: bool = False,
    sampler: str = "quadrature",
    chains: int | None = None,
    draws: int | None = None,
    warmup: int | None = None,
    seed: int = 0,
    precision: str = "float64",
    device: str | None = None,
    memory_mb: float = 2048,
    progress: bool | None = None,
) -> Run:
    check_choice("sampler", sampler, SAMPLERS)
    check_choice("precision", precision, ("float64", "float32"))
    check_choice("device", device, (None, "cpu", "gpu"))
    usual = {
        "nuts": (4, 1000, 100),
        "mh": (2, 10_000, 4000) if paper else (4, 5000, 1000),
        "quadrature": (4, 1000, 0),
    }[sampler]
    chains, draws, warmup = (
        default if given is None else given
        for given, default in zip((chains, draws, warmup), usual, strict=True)
    )
    check_count("chains", chains, 1)
    check_count("draws", draws, 4)
    check_count("warmup", warmup, 0)
    check_seed(seed)
    if not isinstance(memory_mb, Real) or not 0 < memory_mb < np.inf:
        raise InputError(f"memory_mb must be a positive number; got {memory_mb!r}.")
    return Run(
        sampler=sampler,
        chains=int(chains),
        draws=int(draws),
        warmup=int(warmup),
        seed=int(seed),
        precision=precision,
        device=device,
        memory_mb=float(memory_mb),
        progress=progress,
    )


def check_xi_bounds(bounds: Any) -> tuple[float, float] | None:
    if bounds is None:
        return None
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < 0:
        raise InputError(
            "xi_bounds must be (low, high) with low < high < 0, such as (-1, -0.25); "
            f"got {bounds!r}. For bounds on rho, use xi = -1/rho."
        )
    return low, high


def check_prior(name: str, prior: Any) -> None:
    if not isinstance(prior, Distribution) or prior.event_shape or prior.is_discrete:
        raise InputError(
            f"{name} must be a continuous NumPyro distribution of one number, "
            f"such as Normal(loc, scale); got {prior!r}."
        )


def _check_xi_prior(prior: Any) -> Any:
    if isinstance(prior, str):
        check_choice("xi_prior, as a name,", prior, (*BORROWING, "separate", "pickands", "default"))
    elif isinstance(prior, Real) or getattr(prior, "ndim", None) == 0:
        prior = float(prior)
        if not -np.inf < prior < 0:
            raise InputError(f"A fixed xi_prior must be negative, such as -0.5; got {prior}.")
    else:
        check_prior("xi_prior", prior)
    return prior


def _check_ranks(likelihood: str, k0: RankRule, spacing: int, k_max: RankRule) -> None:
    check_count("spacing", spacing, 1)
    least_k0 = 1
    if k0 is not None and not callable(k0):
        check_count("k0", k0, 1)
        least_k0 = k0
    if k_max is not None and not callable(k_max):
        if likelihood == "ratio":
            check_count("k_max, which must exceed k0 + spacing,", k_max, least_k0 + spacing + 1)
        else:
            check_count("k_max, which must exceed k0,", k_max, least_k0 + 1)
