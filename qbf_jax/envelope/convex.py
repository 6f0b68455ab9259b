"""DEA on arrays: which rows can shape a convex frontier, and each unit's distance from it."""

import numpy as np

from qbf_jax.envelope.highs import Solver
from qbf_jax.envelope.pivots import pivot
from qbf_jax.envelope.program import Advance, Program, Solution, certify, silent
from qbf_jax.sample.peers import spans

_CHUNK_CELLS = 2**17
_FEW_ROWS = 256
_PLAINLY_INSIDE = 1e-6


def solve_convex(
    program: Program, rows: np.ndarray, units: np.ndarray, left_out: np.ndarray, advance: Advance
) -> Solution:
    """Measure `units` against `rows`, each without the row at its `left_out`, unless that is -1."""
    rows, units = program.entries(rows), program.entries(units)
    solution = Solution.blank(*units.shape)
    for members in _by_zeros(units):
        present = units[members[0]] > 0
        if not present[program.radial].any():
            advance(len(members))
            continue
        # A unit that does without an input can be compared only with rows that do so too.
        forgone = ~present & (program.signs > 0)
        barred = rows[:, forgone].any(axis=1)
        usable = np.flatnonzero(~barred)
        places = np.append(np.where(barred, -1, np.cumsum(~barred) - 1), -1)
        for chunk in spans(len(members), _CHUNK_CELLS // present.sum() ** 2):
            chosen = members[chunk]
            part = _solve_positive(
                program.keep(present),
                rows[usable][:, present],
                units[chosen][:, present],
                places[left_out[chosen]],
            ).renumber(usable)
            solution.factor[chosen] = part.factor
            solution.peers[chosen, : present.sum()] = part.peers
            solution.weights[chosen, : present.sum()] = part.weights
            solution.prices[np.ix_(chosen, present)] = part.prices
            if barred.any():
                solution.prices[chosen] = _price_out(solution.prices[chosen], rows[barred], forgone)
            advance(len(chosen))
    return solution


def outer_rows(program: Program, rows: np.ndarray, advance: Advance) -> np.ndarray:
    """The positions of rows that span the same technology as all of them.

    A row inside the frontier of some rows is inside that of all. So ever larger batches are tried
    against the survivors so far, and no program has many more columns than the frontier has rows.
    """

    def survivors(tried: np.ndarray, against: np.ndarray, advance: Advance) -> np.ndarray:
        nobody = np.full(len(tried), -1)
        factor = solve_convex(program, rows[against], rows[tried], nobody, advance).factor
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


def _by_zeros(units: np.ndarray) -> list[np.ndarray]:
    """The units' positions, split by which of their entries are zero."""
    if units.all():
        return [np.arange(len(units))] if len(units) else []
    _, pattern, counts = np.unique(units > 0, axis=0, return_inverse=True, return_counts=True)
    return np.split(np.argsort(pattern.ravel(), kind="stable"), np.cumsum(counts)[:-1])


def _solve_positive(
    program: Program, rows: np.ndarray, units: np.ndarray, left_out: np.ndarray
) -> Solution:
    solution = Solution.blank(*units.shape)
    if len(rows) == 0:
        solution.factor[:] = program.infeasible
        return solution
    if not program.radial.all():
        with np.errstate(all="ignore"):
            claim = pivot(program, rows, units, left_out)
            solution = certify(program, rows, units, left_out, claim)
    if len(unproved := np.flatnonzero(np.isnan(solution.factor))):
        solver = Solver()
        for unit in unproved:
            found = solver.radial(program, rows, units[unit], left_out[unit])
            solution.put(slice(unit, unit + 1), found)
    return solution


def _price_out(prices: np.ndarray, barred: np.ndarray, forgone: np.ndarray) -> np.ndarray:
    """Raise the prices of inputs that the units do without, until no barred row shows a profit."""
    for entry in np.flatnonzero(forgone):
        users = barred[barred[:, entry] > 0]
        per_input = (users / users[:, [entry]]).T
        for chunk in spans(len(prices), _CHUNK_CELLS // max(len(users), 1)):
            prices[chunk, entry] = (-prices[chunk] @ per_input).max(axis=1, initial=0)
    return prices
