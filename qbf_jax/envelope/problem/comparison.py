"""Which units are measured against which rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.problem.program import Program
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.scored import require_named_outliers


class Block(NamedTuple):
    """Units that share a frontier."""

    units: np.ndarray  # positions in the sample
    rows: np.ndarray  # positions in the reference, ascending, of the rows that shape it
    is_private: bool = False  # Its rows are those of an earlier block, and the units' own.


@dataclass(frozen=True, eq=False)
class Comparison:
    """The units, and the other sample that they are measured against, if there is one."""

    units: Sample
    other: Sample | None
    refused: np.ndarray  # a flag for the reference's rows that could have no score themselves
    is_new: bool = False  # whether the units are put to a finished fit, period by period

    def __post_init__(self) -> None:
        require_named_outliers(self.reference)

    @classmethod
    def under(cls, program: Program, units: Sample, other: Sample | None = None) -> "Comparison":
        return cls(units, other, program.refuses((units if other is None else other).quantities))

    @property
    def reference(self) -> Sample:
        return self.units if self.other is None else self.other

    @property
    def shapes(self) -> np.ndarray:
        """A flag for the reference's rows that may shape a frontier."""
        return ~self.reference.marked & ~self.refused

    @property
    def inside(self) -> np.ndarray:
        """A flag for the units that shape their own frontier."""
        return self.shapes if self.other is None else np.zeros(len(self.units), bool)

    @cached_property
    def shift(self) -> np.ndarray:
        """What makes each column with a negative value positive. Only a model that a shift leaves
        alone is given such a column."""
        both = np.vstack([self.units.quantities, self.reference.quantities])
        return 0.0 - 2 * both.min(axis=0, initial=0)

    @cached_property
    def points(self) -> np.ndarray:
        """The units' quantities, shifted, as the programs take them."""
        return self.units.quantities + self.shift

    @cached_property
    def rows(self) -> np.ndarray:
        """Likewise the reference's."""
        return self.reference.quantities + self.shift

    def without_groups(self) -> "Comparison":
        def pooled(sample: Sample) -> Sample:
            return replace(sample, group=0 * sample.group, group_labels=(None,), group_name=None)

        return replace(self, units=pooled(self.units), other=self.other and pooled(self.other))

    def _codes(self, sample: Sample) -> np.ndarray:
        """Each group has its own frontier, and so has each period, unless there is a reference."""
        return sample.strata if self.other is None or self.is_new else sample.group

    @cached_property
    def block_codes(self) -> np.ndarray:
        return self._codes(self.units)

    @cached_property
    def blocks(self) -> list[Block]:
        reference, codes, found = self.reference, self._codes(self.reference), []
        is_open = (
            np.ones(len(reference), bool) if reference.eligible is None else reference.eligible
        )
        for code in np.unique(self.block_codes):
            units = np.flatnonzero(self.block_codes == code)
            shapes = (codes == code) & self.shapes
            common, closed = np.flatnonzero(shapes & is_open), np.flatnonzero(shapes & ~is_open)
            private = self._private_blocks(units, common, closed) if len(closed) else []
            apart = [unit for block in private for unit in block.units]
            found += [Block(np.setdiff1d(units, np.array(apart, np.intp)), common), *private]
        return found

    def _private_blocks(
        self, units: np.ndarray, common: np.ndarray, closed: np.ndarray
    ) -> list[Block]:
        """A row that is not eligible is a peer only to the units with its id."""
        if self.other is None:
            firms, owners = self.units.firm[units], self.units.firm[closed]
        elif self.is_new and not any(self.units.index.names):
            return []
        else:
            ids = self.units.firm_index[units].to_flat_index()
            firms, distinct = ids.factorize(use_na_sentinel=False)
            owners = distinct.get_indexer(self.other.firm_index[closed].to_flat_index())
        return [
            Block(units[firms == firm], np.union1d(common, closed[owners == firm]), True)
            for firm in np.intersect1d(firms, owners)
        ]

    def own_places(self, units: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Where each of those units stands among those ascending rows, or -1."""
        return np.where(self.inside[units] & np.isin(units, rows), np.searchsorted(rows, units), -1)
