"""Which units are measured against which rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import require_named_outliers


def quantities(sample: Sample) -> np.ndarray:
    """The inputs, then the outputs. Adding 0 turns -0.0 into 0.0."""
    return np.hstack([sample.x, sample.y]) + 0.0


class Block(NamedTuple):
    """Units that share a frontier."""

    units: np.ndarray  # positions in the sample
    rows: np.ndarray  # positions in the reference, of the rows that shape it
    own: np.ndarray  # each unit's place in `rows`, or -1


@dataclass(frozen=True, eq=False)
class Comparison:
    """The units, and the other sample that they are measured against, if there is one."""

    units: Sample
    other: Sample | None = None
    shares_periods: bool = False  # whether the other sample has a frontier for each period

    def __post_init__(self) -> None:
        require_named_outliers(self.reference)

    @property
    def reference(self) -> Sample:
        return self.units if self.other is None else self.other

    @property
    def inside(self) -> np.ndarray:
        """A flag for the units that shape their own frontier."""
        return ~self.units.marked & (self.other is None)

    @cached_property
    def shift(self) -> np.ndarray:
        """What makes each column with a negative value positive. Only a model that a shift leaves
        alone is given such a column."""
        least = np.vstack([quantities(self.units), quantities(self.reference)]).min(
            axis=0, initial=0
        )
        return 0.0 - 2 * least

    @cached_property
    def points(self) -> np.ndarray:
        """The units' inputs and outputs, shifted, as the programs take them."""
        return quantities(self.units) + self.shift

    @cached_property
    def rows(self) -> np.ndarray:
        """Likewise the reference's."""
        return quantities(self.reference) + self.shift

    def _codes(self, sample: Sample) -> np.ndarray:
        """Each group has its own frontier, and so has each period, unless there is a reference."""
        return sample.strata if self.other is None or self.shares_periods else sample.group

    @cached_property
    def block_codes(self) -> np.ndarray:
        return self._codes(self.units)

    @cached_property
    def blocks(self) -> list[Block]:
        codes = self._codes(self.reference)
        found = []
        for code in np.unique(self.block_codes):
            units = np.flatnonzero(self.block_codes == code)
            rows = np.flatnonzero((codes == code) & ~self.reference.marked)
            own = np.where(self.inside[units], np.searchsorted(rows, units), -1)
            found.append(Block(units, rows, own))
        return found
