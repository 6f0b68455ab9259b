"""The options of a smooth fit."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from qbf_jax.errors import InputError
from qbf_jax.options import FITTED_RETURNS, ChainOptions, FittedReturns, option

Lasting = Literal["unknown", "inefficiency"]
Slopes = Literal["between", "common"]
MOST_NOISE = 2.0
SLOPES_IN_WORDS = {
    "between": (
        "The slopes compare units. No score counts the short-run response to a unit's own moves."
    ),
    "common": "The same slopes serve between units, and for a unit's own moves.",
}


@dataclass(frozen=True, kw_only=True)
class SmoothOptions(ChainOptions):
    noise: bool = option(True, "allow for noise; --no-noise takes the data as exact", type=bool)
    noise_sd: Any = option(
        None,
        "what you know of the noise's standard deviation, in logs: one number, or a range",
        type=float,
        metavar="SD",
        several=True,
    )
    noise_by_size: bool = option(True, "let the noise vary with a firm's size", type=bool)
    exactly_efficient: bool = option(True, "let some units be exactly efficient", type=bool)
    lasting: Lasting = option("unknown", "what a panel's lasting gaps are taken for", Lasting)
    slopes: Slopes = option(
        "between", "in a panel, slopes compare firms, or serve a firm's own moves too", Slopes
    )
    returns: FittedReturns = FITTED_RETURNS.field()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.noise_sd is not None:
            object.__setattr__(self, "noise_sd", _checked_noise(self.noise_sd))
            if not self.noise and self.noise_range != (0, 0):
                raise InputError("noise=False takes the data as exact. Drop it, or drop noise_sd.")

    @property
    def noise_range(self) -> tuple[float, float] | None:
        return (self.noise_sd,) * 2 if isinstance(self.noise_sd, float) else self.noise_sd

    @property
    def has_noise(self) -> bool:
        return self.noise and self.noise_range != (0, 0)


def _checked_noise(given: Any) -> float | tuple[float, float]:
    plain = given.tolist() if hasattr(given, "tolist") else given
    ends: list[Any] = list(plain) if isinstance(plain, list | tuple) else [plain]
    are_numbers = all(isinstance(end, Real) and not isinstance(end, bool) for end in ends)
    if not (len(ends) in (1, 2) and are_numbers and 0 <= ends[0] <= ends[-1] <= MOST_NOISE):
        raise InputError(
            f"noise_sd is a standard deviation in logs, from 0 to {MOST_NOISE:g}: write 0.05 for "
            f"5%, or a range with its lower end first, as (0.02, 0.08). Got {given!r}."
        )
    return float(ends[0]) if ends[0] == ends[-1] else (float(ends[0]), float(ends[1]))
