"""DEA on arrays: which rows can shape a convex frontier, and each unit's distance from it."""

from typing import NamedTuple

import numpy as np

from qbf_jax.envelope.problem.program import (
    SLACKS,
    SLACKS_BEYOND,
    VALUE,
    Advance,
    Program,
    Solution,
    silent,
)
from qbf_jax.envelope.solvers.goals import goal_of
from qbf_jax.envelope.solvers.highs import Solver
from qbf_jax.envelope.solvers.linear import Answer, Linear, certify
from qbf_jax.envelope.solvers.pivots import pivot
from qbf_jax.sample.peers import spans

_CHUNK_CELLS = 2**17
_FEW_ROWS = 256
_PLAINLY_INSIDE = 1e-6


class _Cases(NamedTuple):
    """A row per unit."""

    entries: np.ndarray
    prices: np.ndarray
    frontier: np.ndarray
    left_out: np.ndarray

    def take(self, units: np.ndarray) -> "_Cases":
        return _Cases(*(field[units] for field in self))


def solve_convex(
    program: Program,
    rows: np.ndarray,
    units: np.ndarray,
    left_out: np.ndarray,
    advance: Advance,
    prices: np.ndarray | None = None,
) -> Solution:
    """Measure `units` against `rows`, each without the row at its `left_out`, unless that is -1.

    `prices` are those of the entries that move, for a goal of value.
    """
    spanning, barred = program.spanning(rows, left_out)
    cases = _Cases(*_priced(program, units, prices), np.zeros(len(units), np.intp), barred)
    solution = _solve_cases(program, spanning[None], cases, advance)
    if program.goal == SLACKS and len(beyond := np.flatnonzero(np.isposinf(solution.factor))):
        program = program._replace(goal=SLACKS_BEYOND)
        solution.put(beyond, _solve_cases(program, spanning[None], cases.take(beyond), silent))
    return solution.with_real_peers(spanning, len(rows))


def factors_against_each(
    program: Program, tables: np.ndarray, units: np.ndarray, is_final: bool = True
) -> np.ndarray:
    """Shape (tables, units), for tables of rows that have their zeros in the same places.

    Unless they are final, those that the pivots cannot prove are NaN.
    """
    frontier = np.repeat(np.arange(len(tables)), len(units))
    spanning, nobody = program.spanning(tables, np.full(len(frontier), -1))
    cases = _Cases(*_priced(program, np.tile(units, (len(tables), 1)), None), frontier, nobody)
    return _solve_cases(program, spanning, cases, silent, is_final).factor.reshape(len(tables), -1)


def outer_rows(program: Program, rows: np.ndarray, advance: Advance) -> np.ndarray:
    """The positions of rows that span the same technology as all of them.

    A row inside the frontier of some rows is inside that of all. So ever larger batches are tried
    against the survivors so far, and no program has many more columns than the frontier has rows.
    """
    program = program.for_sieving()

    def survivors(tried: np.ndarray, against: np.ndarray, advance: Advance) -> np.ndarray:
        # A row that the pivots cannot place is kept, which is cheaper than to prove anything of it.
        factor = factors_against_each(program, rows[None, against], rows[tried], is_final=False)[0]
        advance(len(tried))
        inside = program.direction * (1 - factor) > _PLAINLY_INSIDE
        return tried[~(inside & (factor > 0) & np.isfinite(factor))]

    order = np.random.default_rng(0).permutation(len(rows))
    kept, done = order[:_FEW_ROWS], min(_FEW_ROWS, len(rows))
    advance(done)
    while done < len(rows):
        batch = order[done : 3 * done]
        kept = np.append(kept, survivors(batch, kept, advance))
        kept = survivors(kept, kept, silent)
        done += len(batch)
    return np.sort(kept)


def _priced(
    program: Program, units: np.ndarray, prices: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    entries = program.entries(units)
    by_entry = np.zeros(entries.shape)
    by_entry[:, program.moves] = 1 if prices is None else prices
    return entries, by_entry


def _solve_cases(
    program: Program, rows: np.ndarray, cases: _Cases, advance: Advance, is_final: bool = True
) -> Solution:
    solution = Solution.blank(*cases.entries.shape)
    # A trade-off, or a better mix at its prices, may bring in what a unit has none of.
    stays = program.trades.any(axis=0) | (program.moves & (program.goal == VALUE))
    for members in _by_zeros(cases.entries):
        has = cases.entries[members[0]] > 0
        if not program.can_move(has[None])[0]:
            advance(len(members))
            continue
        # Otherwise, a unit that does without an input is compared only with rows that do so too.
        kept = has | stays
        forgone = ~kept & (program.signs > 0)
        barred = rows[0][:, forgone].any(axis=1)
        usable = np.flatnonzero(~barred)
        places = np.append(np.where(barred, -1, np.cumsum(~barred) - 1), -1)
        for chunk in spans(len(members), _CHUNK_CELLS // kept.sum() ** 2):
            part = cases.take(members[chunk])
            part = part._replace(left_out=places[part.left_out])
            found = _solve_alike(program, rows[:, usable], part, kept, is_final).renumber(usable)
            if barred.any():
                _price_out(found.prices, rows[0, barred], forgone)
            solution.put(members[chunk], found)
            advance(len(found.factor))
    return solution


def _by_zeros(units: np.ndarray) -> list[np.ndarray]:
    """The units' positions, split by which of their entries are zero."""
    if units.all():
        return [np.arange(len(units))] if len(units) else []
    _, pattern, counts = np.unique(units > 0, axis=0, return_inverse=True, return_counts=True)
    return np.split(np.argsort(pattern.ravel(), kind="stable"), np.cumsum(counts)[:-1])


def _solve_alike(
    program: Program, rows: np.ndarray, cases: _Cases, kept: np.ndarray, is_final: bool
) -> Solution:
    """For units with the same zeros, under the constraints on the `kept` entries."""
    solution, has = Solution.blank(*cases.entries.shape), cases.entries[0] > 0
    if rows.shape[1] == 0:
        solution.factor[:] = program.infeasible
        return solution
    sizes = cases.entries
    if not has.all():
        typical = np.abs(rows[0]).mean(axis=0)
        sizes = np.where(has, sizes, np.where(typical > 0, typical, 1))
    worth = cases.prices * sizes / np.sum(cases.prices * cases.entries, axis=1, keepdims=True)
    goal, width = goal_of(program, has, kept, worth), int(kept.sum())
    rows, sizes = rows[..., kept], (program.signs * sizes)[:, kept]
    if is_ratio := len(goal.limits) > width:  # The rows have no part in its denominator.
        rows = np.pad(rows, ((0, 0), (0, 0), (0, 1)))
        sizes = np.pad(sizes, ((0, 0), (0, 1)), constant_values=1)
    cost, amounts, peers, weights, multipliers = _solve(
        Linear(goal, rows, cases.frontier, cases.left_out, sizes), is_final
    )
    if is_ratio:
        used = np.argsort(peers < 0, axis=1, kind="stable")[:, :width]
        peers, weights = (np.take_along_axis(one, used, axis=1) for one in (peers, weights))
        weights = weights / np.where(amounts[:, :1] > 0, amounts[:, :1], 1)
    solution.factor[:] = np.where(cost == np.inf, program.infeasible, np.abs(cost))
    solution.peers[:, :width], solution.weights[:, :width] = peers, weights
    solution.prices[:, kept] = (multipliers / sizes)[:, :width]
    return solution


def _solve(linear: Linear, is_final: bool) -> Answer:
    with np.errstate(all="ignore"):
        answer = certify(linear, pivot(linear))
    if is_final and len(unproved := np.flatnonzero(np.isnan(answer.cost))):
        solver = Solver()
        for unit in unproved[:, None]:
            for field, values in zip(answer, solver.solve(linear.take(unit)), strict=True):
                field[unit] = values
    return answer


def _price_out(prices: np.ndarray, barred: np.ndarray, forgone: np.ndarray) -> None:
    """Raise the prices of inputs that the units do without, until no barred row shows a profit."""
    for entry in np.flatnonzero(forgone):
        users = barred[barred[:, entry] > 0]
        per_input = (users / users[:, [entry]]).T
        for chunk in spans(len(prices), _CHUNK_CELLS // max(len(users), 1)):
            prices[chunk, entry] = (-prices[chunk] @ per_input).max(axis=1, initial=0)
