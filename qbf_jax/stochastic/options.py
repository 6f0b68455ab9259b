"""The options of a stochastic frontier."""

from dataclasses import dataclass
from typing import Literal

from qbf_jax.errors import InputError
from qbf_jax.options import DEVICE, FITTED_RETURNS, PROGRESS, Device, FittedReturns, Options, option

Form = Literal["cobb-douglas", "translog"]
Law = Literal["half-normal", "exponential", "truncated-normal"]
Panel = Literal["pooled", "constant", "decaying", "random-effects"]
DriverForm = Literal["scale", "mean"]


@dataclass(frozen=True)
class SfaOptions(Options):
    form: Form = option("cobb-douglas", "of the frontier", Form)
    inefficiency: Law = option(
        None, "its distribution (half-normal; truncated-normal for drivers in the mean)", Law
    )
    returns: FittedReturns = FITTED_RETURNS.field()
    panel: Panel = option("pooled", "how a firm's rows are linked", Panel)
    driver_form: DriverForm = option("scale", "what of inefficiency the drivers move", DriverForm)
    trend: bool = option(True, "in a panel, let the frontier move steadily with time", type=bool)
    device: Device | None = DEVICE.field()
    progress: bool | None = PROGRESS.field()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.inefficiency is None:
            usual = "truncated-normal" if self.driver_form == "mean" else "half-normal"
            object.__setattr__(self, "inefficiency", usual)
        if (self.inefficiency, self.driver_form) == ("exponential", "mean"):
            raise InputError(
                "The mean of the exponential distribution is its scale. Drop driver_form, or use "
                "the truncated normal."
            )

    @property
    def lasts(self) -> bool:
        """Whether one draw of inefficiency serves all of a firm's rows."""
        return self.panel in ("constant", "decaying")
