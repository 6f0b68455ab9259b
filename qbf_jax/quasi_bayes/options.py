"""The options of a fit, checked once and completed from the defaults or the paper's recipe."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, nan
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from qbf_jax.errors import InputError, check_choice, check_count
from qbf_jax.options import (
    CHAINS,
    DEVICE,
    DRAWS,
    PRECISION,
    PROGRESS,
    SEED,
    WARMUP,
    Device,
    Options,
    Precision,
    count,
    name_or_number,
    option,
)

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

BORROWING = ("borrowed", "line")
PAPER_XI_BOUNDS = (-1.0, -1 / 3)
MAX_OUTLIERS = 5
PAPER_REPLICATIONS, _MOST_REPLICATIONS = 200, 100_000

Bounds = tuple[float, float] | None  # on xi
RankRule = int | Callable[[Any], Any] | None  # A function maps an array of counts to ranks.
Preset = Literal["paper"]
Likelihood = Literal["ratio", "full"]
Integral = Literal["reduced", "grid"]
Sampler = Literal["nuts", "mh", "quadrature"]
SearchPrior = Literal["borrowed", "line", "separate"]
PriorOnXi: TypeAlias = "SearchPrior | Literal['pickands', 'default'] | float | Distribution | None"


@dataclass(frozen=True, eq=False)
class Method(Options):
    """What is estimated. `completed` fills in what depends on the preset."""

    preset: Preset | None = option(None, "the published recipe", Preset)
    likelihood: Likelihood | None = option(None, "full, or under the preset, ratio", Likelihood)
    integral: Integral = option("reduced", "of the ratio likelihood", Integral)
    # A name, a float or a NumPyro distribution.
    xi_prior: Any = option(
        None,
        "borrowed (the default), separate, line, pickands, or a fixed negative xi",
        type=name_or_number,
        metavar="NAME|XI",
    )
    xi_bounds: Bounds = option(
        None, "on the tail index, such as -1 -0.25", type=float, metavar=("LOW", "HIGH")
    )
    frontier_prior: Any = None  # a NumPyro distribution, which no flag can give
    k0: RankRule = option(None, "the first rank read", type=int, metavar="N")
    spacing: int = count(5, "of the ratio likelihood's normalising ranks", 1).field()
    k_max: RankRule = option(None, "the last rank read", type=int, metavar="N")
    replications: int | None = count(
        None, f"of a bootstrap; the paper's prior has {PAPER_REPLICATIONS}", 20
    ).field()

    @property
    def paper(self) -> bool:
        return self.preset == "paper"

    @property
    def estimates_xi_prior(self) -> bool:
        return isinstance(self.xi_prior, str) and self.xi_prior == "pickands"

    @property
    def borrows_xi(self) -> bool:
        return isinstance(self.xi_prior, str) and self.xi_prior in BORROWING

    @property
    def looks_for_strays(self) -> bool:
        return isinstance(self.xi_prior, str) and self.xi_prior == "borrowed"

    def completed(self) -> Self:
        paper, xi_prior = self.paper, self.xi_prior
        likelihood = self.likelihood or ("ratio" if paper or self.integral == "grid" else "full")
        if (likelihood, self.integral) == ("full", "grid"):
            raise InputError(
                "The full likelihood has no integral. Drop integral='grid', or use 'ratio'."
            )
        if xi_prior is None:
            xi_prior = "pickands" if paper else "default"
        xi_prior = _check_xi_prior(xi_prior)
        if isinstance(xi_prior, str) and xi_prior == "default":
            xi_prior = "separate" if paper else "borrowed"
        bounds = check_xi_bounds(self.xi_bounds)
        if isinstance(xi_prior, float):
            if bounds and not bounds[0] <= xi_prior <= bounds[1]:
                raise InputError(f"The fixed xi = {xi_prior} lies outside xi_bounds = {bounds}.")
            bounds = (xi_prior, xi_prior)
        elif bounds is None and (paper or (isinstance(xi_prior, str) and xi_prior == "pickands")):
            bounds = PAPER_XI_BOUNDS
        if self.frontier_prior is not None:
            check_prior("frontier_prior", self.frontier_prior)
        _check_ranks(likelihood, self.k0, self.spacing, self.k_max)
        method = replace(self, likelihood=likelihood, xi_prior=xi_prior, xi_bounds=bounds)
        if method.estimates_xi_prior:
            if (replications := self.replications or PAPER_REPLICATIONS) > _MOST_REPLICATIONS:
                raise InputError(f"replications can be at most {_MOST_REPLICATIONS:,}. Lower it.")
            return replace(method, replications=replications)
        if self.replications is not None:
            raise InputError(
                "replications is for the bootstrap of the paper's prior. Drop it, or use that "
                "prior: preset='paper', or xi_prior='pickands'."
            )
        return method


@dataclass(frozen=True)
class Run(Options):
    """How the posterior is computed. `with_lengths` fills in those that suit the sampler."""

    sampler: Sampler = option("quadrature", "of the posterior", Sampler)
    seed: int = SEED.field()
    precision: Precision = PRECISION.field()
    device: Device | None = DEVICE.field()
    memory_mb: float = option(2048, "the memory budget", type=float, metavar="MB")
    progress: bool | None = PROGRESS.field()
    chains: int = CHAINS.field()
    draws: int = DRAWS.field()
    warmup: int = WARMUP.field()

    def with_lengths(self, paper: bool = False, **lengths: int | None) -> Self:
        given = replace(self, **lengths)  # type: ignore[arg-type]
        if not isinstance(self.memory_mb, Real) or not 0 < self.memory_mb < inf:
            raise InputError(f"memory_mb must be a positive number; got {self.memory_mb!r}.")
        chains, draws, warmup = {
            "nuts": (4, 1000, 100),
            "mh": (2, 10_000, 4000) if paper else (4, 5000, 1000),
            "quadrature": (4, 1000, 0),
        }[self.sampler]
        return replace(
            self,
            chains=given.chains or chains,
            draws=given.draws or draws,
            warmup=warmup if given.warmup is None else given.warmup,
            memory_mb=float(self.memory_mb),
        )


@dataclass(frozen=True, eq=False)
class PointwiseOptions(Method, Run):
    ordered: bool | None = option(None, "score no unit above one that dominates it", type=bool)

    @classmethod
    def of(cls, method: Method, run: Run, ordered: bool | None = None) -> Self:
        method = method.completed()
        return cls(**vars(method), **vars(run.with_lengths(method.paper)), ordered=ordered)


@dataclass(frozen=True, kw_only=True)
class Search(Options):
    max_outliers: int = count(MAX_OUTLIERS, "the largest cluster to find", 1).field()
    xi_prior: SearchPrior = option("borrowed", "on the tail index", SearchPrior)
    device: Device | None = DEVICE.field()


def make_method(**options: Any) -> Method:
    return Method(**options).completed()


def make_run(**options: Any) -> Run:
    return Run(**options).with_lengths()


def check_xi_bounds(bounds: Any) -> Bounds:
    if bounds is None:
        return None
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = nan
    if not -inf < low < high < 0:
        raise InputError(
            "xi_bounds must be (low, high) with low < high < 0, such as (-1, -0.25); "
            f"got {bounds!r}. For bounds on rho, use xi = -1/rho."
        )
    return low, high


def check_prior(name: str, prior: Any) -> None:
    from numpyro.distributions import Distribution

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
        if not -inf < prior < 0:
            raise InputError(f"A fixed xi_prior must be negative, such as -0.5; got {prior}.")
    else:
        check_prior("xi_prior", prior)
    return prior


def _check_ranks(likelihood: str, k0: RankRule, spacing: int, k_max: RankRule) -> None:
    least_k0 = 1
    if k0 is not None and not callable(k0):
        check_count("k0", k0, 1)
        least_k0 = k0
    if k_max is not None and not callable(k_max):
        if likelihood == "ratio":
            check_count("k_max, which must exceed k0 + spacing,", k_max, least_k0 + spacing + 1)
        else:
            check_count("k_max, which must exceed k0,", k_max, least_k0 + 1)
