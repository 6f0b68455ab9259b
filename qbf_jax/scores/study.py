"""What a study may ask of a fit, beside its tables."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.phrases import Statement
from qbf_jax.sample.sample import Sample

NOISE, LASTING = "noise", "lasting"  # kinds of assumption


class Assumption(NamedTuple):
    """Other options for the same model."""

    kind: str
    title: str
    options: Mapping[str, Any]
    instead_of: str = ""  # the title of the fit's own assumption


class Studied:
    """Every fit has these, most of them empty. A model's description lists any of the verbs:

    - `score_draws()`: joint draws, for the intervals of ranks and of total savings.
    - `residuals()`: each row's `distance` from the frontier in logs, and any short-run `response`.
    - `influence(usable, level)`: for each firm's code, how much it moves the others' results.
    - `relative_draws(quantile)`, `level_draws()`: behind `relative` and `technical_change`.
    """

    sample: Sample
    qualifier = ""  # which of the model's curves this is, for a legend

    @property
    def has_lasting_terms(self) -> bool:
        """Whether firms may differ for good through no fault of theirs."""
        return False

    def outlier_rows(self) -> np.ndarray:
        """A flag for the units that were marked or found."""
        return self.sample.marked

    def assumptions(self) -> list[str]:
        """As sentences, for a reader who is no statistician."""
        return []

    def fallback(self) -> Assumption | None:
        """What can serve where this fit cannot. Its title tells the reader why."""
        return None

    def refits(self) -> Iterable[Assumption]:
        """The other assumptions on which the level of the scores turns."""
        return ()

    def answers(self, summary: pd.DataFrame) -> Iterable[Statement]:
        """Questions about the fit, with their answers."""
        return ()

    def saving_shares(self) -> dict[str, np.ndarray] | None:
        """By column, what each unit could save or add, unless its score tells that."""
        return None
