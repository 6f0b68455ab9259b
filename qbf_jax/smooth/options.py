"""The options of a smooth fit, checked once."""

from dataclasses import dataclass

import numpy as np

from qbf_jax.errors import InputError, check_choice, check_count, check_seed
from qbf_jax.sample.sample import Sample

MAX_ROWS = 50_000
MAX_COLUMNS = 20
MAX_COVARIATES = 40
MAX_PERIODS = 60
MAX_SCORE_DRAWS = 250_000_000


@dataclass(frozen=True, kw_only=True)
class Options:
    noise: bool = True
    returns: str = "vrs"
    seed: int = 0
    chains: int = 4
    draws: int = 500
    warmup: int = 300
    precision: str = "float32"
    device: str | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.noise, bool | np.bool_):
            raise InputError(f"noise must be True or False; got {self.noise!r}.")
        check_choice("returns", self.returns, ("vrs", "crs"))
        check_choice("precision", self.precision, ("float32", "float64"))
        check_choice("device", self.device, (None, "cpu", "gpu"))
        check_seed(self.seed)
        for name, least in (("chains", 1), ("draws", 4), ("warmup", 0), ("seed", 0)):
            check_count(name, getattr(self, name), least)
            object.__setattr__(self, name, int(getattr(self, name)))
        object.__setattr__(self, "noise", bool(self.noise))


def check_sample(sample: Sample, options: Options) -> None:
    """Refuse at once what the model cannot take."""
    if sample.unidentified:
        raise InputError(
            "The smooth model finds outliers itself. Name the rows, or drop the count."
        )
    n_periods = 1 if sample.period is None else len(sample.period_labels)
    cells = len(sample) if sample.period is None else n_periods * len(np.unique(sample.firm))
    covariates = len(sample.context.names) + len(sample.drivers.names)
    for count, limit, what, remedy in (
        (n_periods, MAX_PERIODS, "periods", "Merge periods, or fit fewer at a time."),
        (cells, MAX_ROWS, "rows (in a panel, firms times periods)",
         "Fit a random part, and score the rest with predict."),
        (sample.x.shape[1] + sample.y.shape[1], MAX_COLUMNS, "inputs and outputs",
         "Merge or drop some columns."),
        (covariates, MAX_COVARIATES, "columns of context and drivers",
         "Merge rare categories, or drop some columns."),
    ):  # fmt: skip
        if count > limit:
            raise InputError(
                f"The smooth model's limit is {limit:,} {what}; got {count:,}. {remedy}"
            )
    check_score_draws(cells * options.chains * options.draws)


def check_score_draws(count: int) -> None:
    if count > MAX_SCORE_DRAWS:
        raise InputError(
            f"The smooth model keeps at most {MAX_SCORE_DRAWS:,} draws of scores, and this asks "
            f"for {count:,}. Use fewer draws, or fewer units at a time."
        )
