"""A technology with a measure of distance from its frontier, and the solutions under it.

A row of data is its inputs, its outputs, its undesirable outputs and, unless returns are constant,
a 1 that sums the peers' weights. Each entry is one constraint: a mix of rows must use no more, or
make no less, than the unit does after the measure has moved it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.problem.restrictions import fixed_columns, trade_offs
from qbf_jax.sample.sample import Sample

Advance = Callable[[int], object]  # told how many more rows are done

INPUT, OUTPUT, UNDESIRABLE, WEIGHT_SUM = range(4)
# The radial measure is the directional one, where all that moves is on one side.
RAY, SLACKS, SLACKS_BEYOND, VALUE = "ray", "slacks", "slacks beyond the frontier", "value"


class Program(NamedTuple):
    """What all units share. A unit's *factor* is the best value of its goal."""

    roles: np.ndarray
    signs: np.ndarray  # 1 where a mix may not exceed the unit, -1 where it may not fall short
    moves: np.ndarray  # the entries that the measure changes
    equal: np.ndarray  # the entries that a mix must match
    trades: np.ndarray  # (trade-offs, entries): what the weight ratios let a mix add
    goal: str
    convex: bool
    idles: bool  # whether a peer may also use its inputs and make nothing

    @classmethod
    def of(cls, sample: Sample, options: DeaOptions) -> "Program":
        returns, side = options.returns, sample.orientation
        counts = [*map(len, (sample.x_names, sample.y_names, sample.undesirable.names))]
        roles = np.repeat(range(4), [*counts, returns not in ("crs", "fdh")])
        is_weak = options.measure == "directional" and counts[UNDESIRABLE] > 0
        signs = np.array([1.0, -1.0, 1.0, -1.0 if returns == "irs" else 1.0])[roles]
        moves = np.array([side != "output", side != "input", side != "input", False])[roles]
        moves[fixed_columns(sample, options)] = False
        trades = trade_offs(sample, options)
        return cls(
            roles,
            signs,
            moves,
            np.array([False, False, is_weak, returns == "vrs"])[roles],
            np.pad(trades, ((0, 0), (0, len(roles) - trades.shape[1]))),
            SLACKS if options.measure == "slacks" else RAY,
            returns != "fdh",
            is_weak and returns in ("vrs", "irs"),
        )

    def moved(self, role: int) -> np.ndarray:
        return self.moves & (self.roles == role)

    @property
    def direction(self) -> float:
        """1 if the factor is minimised, -1 if it is maximised."""
        return -1.0 if self.goal in (RAY, VALUE) and self.moved(OUTPUT).any() else 1.0

    @property
    def infeasible(self) -> float:
        """The factor of a unit that no mix matches."""
        return np.inf if self.direction > 0 else 0.0

    @property
    def slack_shares(self) -> np.ndarray:
        """Shape (2, entries): what averages the slacks of the inputs, and those of all outputs."""
        sides = np.array([self.moved(INPUT), self.moves & (self.roles != INPUT)])
        return sides / np.maximum(sides.sum(axis=1, keepdims=True), 1)

    def can_move(self, units: np.ndarray) -> np.ndarray:
        """A flag for the units that have some quantity on each side that the measure moves."""
        made = self.moved(OUTPUT if self.moved(OUTPUT).any() else UNDESIRABLE)
        sides = [side[: units.shape[1]] for side in (self.moved(INPUT), made) if side.any()]
        return np.all([units[:, side].any(axis=1) for side in sides], axis=0)

    def refuses(self, rows: np.ndarray) -> np.ndarray:
        """A flag for the rows whose own zeros leave them without a score, whatever the others are.

        Where a row may be scaled up, output from no input is among them: it would have no limit.
        """
        scales_up = self.convex and not (self.signs[self.roles == WEIGHT_SUM] > 0).any()
        is_free = ~rows[:, self.roles[: rows.shape[1]] == INPUT].any(axis=1)
        return ~self.can_move(rows) | (is_free & scales_up)

    def scores(self, factor: np.ndarray) -> np.ndarray:
        if self.direction > 0:
            return factor
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.maximum(2 / factor - 1, 0) if self.moved(INPUT).any() else 1 / factor

    def project(self, units: np.ndarray, factor: np.ndarray) -> np.ndarray:
        """The units, moved along their rays."""
        scales = np.where(self.signs == self.direction, factor[:, None], 2 - factor[:, None])
        return units * np.where(self.moves, scales, 1)[:, : units.shape[1]]

    def for_sieving(self) -> "Program":
        """A radial program on this technology: rows inside its frontier can be spared."""
        side = OUTPUT if self.direction < 0 else INPUT
        return self._replace(goal=RAY, moves=self.roles == side)

    def entries(self, rows: np.ndarray) -> np.ndarray:
        """Rows of quantities, with the 1 if there is one."""
        ones = np.ones((*rows.shape[:-1], len(self.signs) - rows.shape[-1]))
        return np.concatenate([rows, ones], axis=-1)

    def spanning(self, rows: np.ndarray, left_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All that a mix may hold, with the rows first; and what of it each unit leaves out."""
        rows, left_out = self.entries(rows), left_out[:, None]
        parts = [rows, np.broadcast_to(self.trades, (*rows.shape[:-2], *self.trades.shape))]
        if self.idles:
            parts.insert(1, rows * np.isin(self.roles, [INPUT, WEIGHT_SUM]))
            left_out = np.hstack([left_out, np.where(left_out < 0, -1, left_out + rows.shape[-2])])
        return np.concatenate(parts, axis=-2), left_out


class Solution(NamedTuple):
    """A row per unit."""

    factor: np.ndarray  # NaN if unsolved; the worst value, inf or 0, if infeasible
    peers: np.ndarray  # positions among the rows, padded with -1
    weights: np.ndarray  # of those peers, padded with 0
    prices: np.ndarray  # the multipliers, signed so that no row has a negative value
    besides: np.ndarray  # what the mix holds besides its peers: trade-offs and idle inputs

    @classmethod
    def blank(cls, units: int, entries: int) -> "Solution":
        shape = (units, entries)
        return cls(np.full(units, np.nan), np.full(shape, -1), *np.zeros((3, *shape)))

    def take(self, units: np.ndarray) -> "Solution":
        return Solution(*(field[units] for field in self))

    def put(self, units: np.ndarray | slice, part: "Solution") -> None:
        for field, values in zip(self, part, strict=True):
            field[units] = values

    def renumber(self, positions: np.ndarray) -> "Solution":
        """The same, where the rows that it was solved on stand at `positions`."""
        return self._replace(peers=np.append(positions, -1)[self.peers])

    def with_real_peers(self, spanning: np.ndarray, n_rows: int) -> "Solution":
        """From positions in all that a mix may hold, of which the first `n_rows` are rows."""
        if len(spanning) == n_rows:
            return self
        is_other = self.peers >= n_rows
        besides = np.einsum("up,upe->ue", is_other * self.weights, spanning[self.peers])
        return self._replace(
            peers=np.where(is_other, -1, self.peers),
            weights=~is_other * self.weights,
            besides=self.besides + besides,
        )

    def mix(self, rows: np.ndarray) -> np.ndarray:
        """Each unit's weighted sum of its peers, and what it holds besides."""
        peers = np.vstack([rows, np.zeros(rows.shape[1])])[self.peers]
        return np.einsum("up,upe->ue", self.weights, peers) + self.besides[:, : rows.shape[1]]


def silent(count: int) -> None:
    """The `Advance` of work that no progress bar counts."""


def slack_worth(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Slacks count as shares of the point's own entries, or at a zero, of the rows' greatest."""
    scales = np.where(points > 0, points, rows.max(axis=0))
    return 1 / np.where(scales > 0, scales, 1)
