"""The options of a joint fit."""

from dataclasses import dataclass
from numbers import Real

from qbf_jax.errors import InputError
from qbf_jax.options import DRAWS, ChainOptions, option

_LEAST_QUANTILE, _USUAL_QUANTILE = 0.9, 0.99


@dataclass(frozen=True, kw_only=True)
class JointOptions(ChainOptions):
    quantile: float | None = option(
        None,
        "in place of the end point, 0.99 gives the curve that the best 1%% of firms pass",
        type=float,
        metavar="Q",
    )
    draws: int = DRAWS._replace(default=250).field()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.quantile is None:
            return
        if not (isinstance(self.quantile, Real) and _LEAST_QUANTILE <= self.quantile < 1):
            raise InputError(
                f"quantile must be at least {_LEAST_QUANTILE} and under 1, in either orientation: "
                "0.99 is the curve that the best 1% of firms pass. For the end point, leave it "
                f"out. Got {self.quantile!r}."
            )
        object.__setattr__(self, "quantile", float(self.quantile))

    @property
    def share_passing(self) -> float:
        """Of the quantile curve, which a fit of the end point has too."""
        return 1 - (self.quantile or _USUAL_QUANTILE)
