"""The radial linear program, its solutions, and the proof that a solution is optimal.

A row of data is its inputs, its outputs and, unless returns are constant, a 1 that sums the peers'
weights. Each entry is one constraint: a mix of rows must use no more, or make no less, than the
unit does after its radial entries are multiplied by a factor. Solvers divide each constraint by
the unit's own entry, so neither the units of measurement nor the unit's size reach a tolerance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qbf_jax.sample.peers import spans

Advance = Callable[[int], object]  # told how many more rows are done

TOLERANCE = 1e-9
_ROUNDING, _PROOF_ROUNDING = 1e-14, 1e-11
_NEGLIGIBLE_SHARE = 1e-11
_CACHED_CELLS = 2**16


class Program(NamedTuple):
    """The constraints that all units share."""

    signs: np.ndarray  # 1 where a mix may not exceed the unit, -1 where it may not fall short
    radial: np.ndarray  # the entries that the factor multiplies
    equal: np.ndarray  # the entries that a mix must match
    sums_weights: np.ndarray  # the entry that is the 1

    @classmethod
    def of(cls, inputs: int, outputs: int, orientation: str, returns: str) -> "Program":
        counts = [inputs, outputs, int(returns not in ("crs", "fdh"))]
        return cls(
            np.repeat([1.0, -1.0, -1.0 if returns == "irs" else 1.0], counts),
            np.repeat([orientation == "input", orientation == "output", False], counts),
            np.repeat([False, False, returns == "vrs"], counts),
            np.repeat([False, False, True], counts),
        )

    @property
    def direction(self) -> float:
        """1 if the factor is minimised, -1 if it is maximised."""
        return self.signs[self.radial][0]

    @property
    def infeasible(self) -> float:
        """The factor of a unit that no mix matches."""
        return np.inf if self.direction > 0 else 0.0

    def project(self, units: np.ndarray, factor: np.ndarray) -> np.ndarray:
        """The units, moved along their rays."""
        return units * np.where(self.radial[: units.shape[1]], factor[:, None], 1)

    def keep(self, entries: np.ndarray) -> "Program":
        return Program(*(field[entries] for field in self))

    def entries(self, rows: np.ndarray) -> np.ndarray:
        """Rows of inputs and outputs, with the 1 if there is one."""
        return np.hstack([rows, np.ones((len(rows), len(self.signs) - rows.shape[1]))])


class Solution(NamedTuple):
    """A row per unit."""

    factor: np.ndarray  # NaN if unsolved; the worst value, inf or 0, if infeasible
    peers: np.ndarray  # positions among the rows, padded with -1
    weights: np.ndarray  # of those peers, padded with 0
    prices: np.ndarray  # the multipliers, signed so that no row has a negative value

    @classmethod
    def blank(cls, units: int, entries: int) -> "Solution":
        shape = (units, entries)
        return cls(np.full(units, np.nan), np.full(shape, -1), np.zeros(shape), np.zeros(shape))

    def take(self, units: np.ndarray) -> "Solution":
        return Solution(*(field[units] for field in self))

    def put(self, units: np.ndarray | slice, part: "Solution") -> None:
        for field, values in zip(self, part, strict=True):
            field[units] = values

    def renumber(self, positions: np.ndarray) -> "Solution":
        """The same, where the rows that it was solved on stand at `positions`."""
        return self._replace(peers=np.append(positions, -1)[self.peers])

    def mix(self, rows: np.ndarray) -> np.ndarray:
        """Each unit's weighted sum of its peers."""
        return np.einsum("up,upe->ue", self.weights, padded(rows)[self.peers])


def silent(count: int) -> None:
    """The `Advance` of work that no progress bar counts."""


def padded(rows: np.ndarray) -> np.ndarray:
    """With a row of zeros for position -1."""
    return np.vstack([rows, np.zeros(rows.shape[1])])


def slack_worth(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Slacks count as shares of the point's own entries, or at a zero, of the rows' greatest."""
    scales = np.where(points > 0, points, rows.max(axis=0))
    return 1 / np.where(scales > 0, scales, 1)


def without_rounding(multipliers: np.ndarray) -> np.ndarray:
    size = np.abs(multipliers)
    return np.where(size > _ROUNDING * size.max(axis=1, keepdims=True), multipliers, 0)


def cheapest_rows(
    prices: np.ndarray, rows: np.ndarray, left_out: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's row of least value at its prices, and whether that value is plainly negative."""
    lenient, columns = prices + tolerance * np.abs(prices), np.ascontiguousarray(rows.T)
    cheapest = np.empty(len(prices), dtype=np.intp)
    for chunk in spans(len(prices), max(_CACHED_CELLS // len(rows), 8)):
        values = lenient[chunk] @ columns
        own = np.flatnonzero(left_out[chunk] >= 0)
        values[own, left_out[chunk][own]] = np.inf
        cheapest[chunk] = values.argmin(axis=1)
    negative = np.einsum("ue,ue->u", lenient, rows[cheapest]) < 0
    return cheapest, negative & (cheapest != left_out)


def certify(
    program: Program,
    rows: np.ndarray,
    units: np.ndarray,
    left_out: np.ndarray,
    claim: Solution,
    tolerance: float = TOLERANCE,
) -> Solution:
    """The claim without its rounding errors, and with a factor only where duality proves it.

    The mix must be feasible, the prices must value no row below zero, and both must give the same
    factor. Nothing is taken on trust from the solver.
    """
    signs, radial, equal, _ = program
    parts = np.maximum(claim.weights, 0)[:, :, None] * padded(rows)[claim.peers] / units[:, None]
    matters = (parts > _NEGLIGIBLE_SHARE * parts.sum(axis=1, keepdims=True)).any(axis=2)
    reach = signs * np.einsum("up,upe->ue", matters, parts)
    excess = np.where(equal, np.abs(reach - signs), reach - signs)[:, ~radial]
    attained = reach[:, radial].max(axis=1)

    multipliers = without_rounding(claim.prices * signs * units)
    multipliers = np.where(equal, multipliers, np.maximum(multipliers, 0))
    prices = multipliers * signs / units
    bound = -multipliers[:, ~radial] @ signs[~radial]
    allowance = tolerance * np.abs(attained) + _ROUNDING * np.abs(multipliers).sum(axis=1)
    least = (
        (np.abs(multipliers[:, radial].sum(axis=1) - 1) <= tolerance)
        & (np.abs(attained - bound) <= allowance)
        & ~cheapest_rows(prices, rows, left_out, tolerance)[1]
    )
    needs_no_input = (attained == 0) & (program.direction > 0)
    proved = (excess <= tolerance).all(axis=1) & (least | needs_no_input)
    return Solution(
        np.where(proved, np.abs(attained), np.nan),
        np.where(matters, claim.peers, -1),
        np.where(matters, claim.weights, 0),
        prices,
    )


def is_unbounded(program: Program, rows: np.ndarray) -> bool:
    """Whether the rows that use nothing make some of every output, and may be multiplied freely."""
    free = rows[~rows[:, program.signs > 0].any(axis=1)]
    return bool(program.direction < 0 and free[:, program.radial].any(axis=0).all())


def proves_infeasible(
    program: Program, rows: np.ndarray, unit: np.ndarray, prices: np.ndarray
) -> bool:
    """By Farkas's lemma: no row has a negative value at these prices, and the unit always has."""
    signs, radial, equal, _ = program
    multipliers = without_rounding((prices * signs * unit)[None])[0]
    multipliers = np.where(equal, multipliers, np.maximum(multipliers, 0)) * ~radial
    prices = multipliers * signs / unit
    no_loss = (rows @ (prices + _PROOF_ROUNDING * np.abs(prices)) >= 0).all()
    return bool(no_loss and multipliers @ signs < -TOLERANCE * np.abs(multipliers).sum())
