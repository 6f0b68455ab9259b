"""The largest tables that the smooth model takes."""

import numpy as np

from qbf_jax.curves.inputs import column_names
from qbf_jax.errors import InputError
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import require_cost_function
from qbf_jax.smooth.options import SmoothOptions

MAX_ROWS = 50_000
MAX_COLUMNS = 20
MAX_COVARIATES = 40
MAX_PERIODS = 60
MAX_SCORE_DRAWS = 250_000_000


def check_sample(sample: Sample, options: SmoothOptions) -> None:
    """Refuse at once what the model cannot take."""
    require_cost_function(sample)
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
        (len(column_names(sample)), MAX_COLUMNS, "inputs and outputs",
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
