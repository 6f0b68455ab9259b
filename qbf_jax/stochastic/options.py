"""The options of a stochastic frontier."""

from dataclasses import dataclass

from qbf_jax.errors import InputError
from qbf_jax.options import DEVICE, PROGRESS, RETURNS, Options, option

LAWS = ("half-normal", "exponential", "truncated-normal")
PANELS = ("pooled", "constant", "decaying", "random-effects")


@dataclass(frozen=True, kw_only=True)
class SfaOptions(Options):
    form: str = option("cobb-douglas", "of the frontier", "cobb-douglas", "translog")
    inefficiency: str = option(
        None, "its distribution (half-normal; truncated-normal for drivers in the mean)", *LAWS
    )
    returns: str = RETURNS._replace(choices=("vrs", "crs")).field()
    panel: str = option("pooled", "how a firm's rows are linked", *PANELS)
    driver_form: str = option("scale", "what of inefficiency the drivers move", "scale", "mean")
    trend: bool = option(True, "in a panel, let the frontier move steadily with time", type=bool)
    device: str | None = DEVICE.field()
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
