"""The options of DEA, the partial frontiers and the Malmquist index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import Any, Literal

from qbf_jax.errors import InputError
from qbf_jax.options import PROGRESS, RETURNS, Options, Returns, Signs, count, option

Measure = Literal["radial", "directional", "slacks"]
Benchmark = Literal["adjacent", "global"]
WeightRatios = Mapping[tuple[str, str], tuple[float | None, float | None]] | Sequence[Any]
USUAL_M = 25
USUAL_FENCE = 1.5
_RATIOS = (
    "weight_ratios bounds one column's weight over another's, as {('labour', 'capital'): (0.5, 2)}"
    " or, for the command, labour capital 0.5 2. The lower bound may be 0, and the upper inf."
)


@dataclass(frozen=True)
class DeaOptions(Options):
    returns: Returns = RETURNS.field()
    measure: Measure = option("radial", "of the distance from the frontier", Measure)
    fixed: Any = option(None, "columns that a unit cannot change", metavar="COL", several=True)
    weight_ratios: Any = option(
        None,
        "bounds on one column's weight over another's: COL COL LOW HIGH, as often as needed",
        metavar="BOUND",
        flatten=lambda given: _checked_ratios(given),
        several=True,
    )
    super_efficiency: bool = option(False, "leave each unit out of its own frontier", type=bool)
    fence: float = option(
        USUAL_FENCE,
        "with --outliers auto, the interquartile ranges above the upper quartile",
        type=float,
        metavar="K",
    )
    metafrontier: bool = option(False, "with --by, also score against all groups", type=bool)
    progress: bool | None = PROGRESS.field()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "fixed", _checked_names(self.fixed))
        object.__setattr__(self, "weight_ratios", _checked_ratios(self.weight_ratios))
        fence = self.fence
        if not isinstance(fence, Real) or isinstance(fence, bool) or not 0 <= fence < inf:
            raise InputError(f"fence must be a number of at least 0, such as 1.5; got {fence!r}.")
        if self.weight_ratios and self.returns == "fdh":
            raise InputError("The free disposal hull has no weights to bound. Use returns='vrs'.")
        if self.weight_ratios and self.measure == "slacks":
            raise InputError(
                "With weight_ratios a slack can exceed its input, so the slacks-based score has "
                "no meaning. Use the radial or the directional measure."
            )

    def signs(self, orientation: str, has_undesirable: bool) -> Signs:
        if has_undesirable or orientation == "both":
            return Signs.MOVES
        return Signs.COMPARES if self.returns in ("vrs", "fdh") else Signs.SCALES


def _checked_names(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    is_list = hasattr(given, "__iter__") and not isinstance(given, str)
    return tuple(map(str, given if is_list else [given]))


def _checked_ratios(given: Any) -> tuple[tuple[str, str, float, float], ...]:
    """From a mapping, from lists of four, or from one flat list."""
    try:
        if isinstance(given, Mapping):
            given = [
                (*[pair] * isinstance(pair, str), *pair, *ends) for pair, ends in given.items()
            ]
        items = [] if given is None else list(given)
        if items and isinstance(items[0], str):
            items = [items[start : start + 4] for start in range(0, len(items), 4)]
        found = tuple(
            (str(above), str(below), float(low or 0), inf if high is None else float(high))
            for above, below, low, high in items
        )
    except (TypeError, ValueError):
        raise InputError(f"{_RATIOS} Got {given!r}.") from None
    for above, below, low, high in found:
        if not (0 <= low <= high and low < inf and high > 0):
            raise InputError(f"{_RATIOS} For {above} over {below}, got {low:g} to {high:g}.")
    return found


@dataclass(frozen=True)
class MalmquistOptions(Options):
    returns: Returns = RETURNS._replace(default="crs").field()
    frontier: Benchmark = option("adjacent", "those of the two periods, or of all", Benchmark)
    span_gaps: bool = option(False, "compare with a firm's latest earlier row", type=bool)
    progress: bool | None = PROGRESS.field()


@dataclass(frozen=True)
class PartialOptions(Options):
    m: int | None = count(None, "how many peers a unit is compared with", 1).field()
    alpha: float | None = option(None, "the quantile of a unit's peers", type=float, metavar="P")
    progress: bool | None = PROGRESS.field()

    def __post_init__(self) -> None:
        alpha = self.alpha
        if self.m is not None and alpha is not None:
            raise InputError("Give m, for order-m scores, or alpha, for order-alpha; not both.")
        is_share = isinstance(alpha, Real) and not isinstance(alpha, bool) and 0 < alpha <= 1
        if alpha is not None and not is_share:
            raise InputError(f"alpha must be above 0 and at most 1, such as 0.95; got {alpha!r}.")
        super().__post_init__()
        object.__setattr__(self, "m", self.m or (None if alpha else USUAL_M))
