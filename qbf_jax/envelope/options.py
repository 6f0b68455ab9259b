"""The options of DEA, the partial frontiers and the Malmquist index."""

from dataclasses import dataclass
from numbers import Real

from qbf_jax.errors import InputError
from qbf_jax.options import PROGRESS, RETURNS, Options, count, option

USUAL_M = 25


@dataclass(frozen=True, kw_only=True)
class DeaOptions(Options):
    returns: str = RETURNS.field()
    super_efficiency: bool = option(False, "leave each unit out of its own frontier", type=bool)
    progress: bool | None = PROGRESS.field()


@dataclass(frozen=True, kw_only=True)
class MalmquistOptions(Options):
    returns: str = RETURNS._replace(default="crs").field()
    span_gaps: bool = option(False, "compare with a firm's latest earlier row", type=bool)
    progress: bool | None = PROGRESS.field()


@dataclass(frozen=True, kw_only=True)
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
