"""What the fits of DEA and of the partial frontiers share."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.sample.covariates import no_covariates
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.fit import ScoredFit
from qbf_jax.scores.table import rank_scores

_RANKED_DIGITS = 10


@dataclass(eq=False, repr=False)
class EnvelopeFit(ScoredFit):
    _comparison: Comparison
    _HAS_INTERVALS = _HAS_COST_FUNCTION = False

    @property
    def sample(self) -> Sample:  # type: ignore[override]
        return self._comparison.units

    @property
    def _shaping(self) -> Sample:
        own = self.sample
        names = {"x_names": own.x_names, "y_names": own.y_names, "drivers": no_covariates()}
        reference = self._comparison.reference
        # New units bring prices as the fit's units did. The reference's own are never read.
        prices = own.prices.take(np.zeros(len(reference), np.intp))
        return replace(reference, prices=prices, **names)  # type: ignore[arg-type]

    def _ranks(self, score: np.ndarray) -> pd.arrays.IntegerArray:
        """Scores that differ by rounding errors alone share a rank."""
        ranked = np.where(self.sample.marked, np.nan, np.round(np.log(score), _RANKED_DIGITS))
        return rank_scores(ranked, self._comparison.block_codes)

    def _against_the_fit(self, units: Sample) -> Comparison:
        return Comparison(units, self._shaping, self._comparison.refused, is_new=True)

    def _describe_rows(self) -> list[str]:
        lines, other = [], self._comparison.other
        if other is not None:
            lines.append(f"The frontier is that of a reference sample of {len(other):,} rows.")
        elif self.sample.period_name is not None:
            lines.append(f"Each {self.sample.period_name} has its own frontier.")
        if marked := self._comparison.reference.marked.sum():
            lines.append(f"Rows marked as outliers, which shape no frontier: {marked:,}.")
        return lines
