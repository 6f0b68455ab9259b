"""Every measure as the textbooks state it, for one unit, by `linprog`."""

import numpy as np
from scipy.optimize import linprog


class Technology:
    """Of a table with those columns of inputs, outputs and undesirable outputs, in that order."""

    def __init__(self, rows, counts, returns, weak=False, trades=()):
        self.kinds = np.repeat(["x", "y", "b"], counts)
        self.signs, self.weak = np.where(self.kinds == "y", -1.0, 1.0), weak
        idle = [rows * (self.kinds == "x")] * weak  # Kuosmanen (2005)
        real = np.vstack([rows, *idle])
        self.columns = np.vstack([real, *trades]).T
        counted = np.arange(self.columns.shape[1]) < len(real)
        self.sum_signs = np.array({"vrs": [1, -1], "crs": [], "drs": [1], "irs": [-1]}[returns])
        self.sums = np.outer(self.sum_signs, counted)

    def least(self, costs, change, level, scaled=None, bounds=(0, np.inf)):
        """The least `costs @ z` such that `level + change @ z` is attainable; NaN if there is none.

        With `scaled`, z starts with a multiplier of the whole technology, and `scaled @ z` is 1.
        """
        matrix = self.signs[:, None] * np.hstack([-change, self.columns])
        limits = self.signs * level
        exact = (self.kinds == "b") & self.weak
        sums = np.hstack([np.zeros((len(self.sums), len(costs))), self.sums])
        room, equalities = (0, self.columns.shape[1]), {}
        if scaled is not None:
            sums[:, 0] = -self.sum_signs
            equalities = {"A_eq": [np.pad(scaled, room)], "b_eq": [1]}
        found = linprog(
            np.pad(costs, room),
            np.vstack([matrix, -matrix[exact], sums]),
            np.concatenate([limits, -limits[exact], self.sum_signs * (scaled is None)]),
            bounds=np.repeat([bounds, (0, np.inf)], [len(costs), room[1]], axis=0),
            **equalities,
        )
        return found.fun if found.success else np.nan

    def attains(self, point):
        direction = np.abs(point) * ~((self.kinds == "b") & self.weak)
        # The origin has no direction, so its distance needs a limit.
        return self.distance(point, direction, most=0) > -1e-7

    def distance(self, unit, direction, most=np.inf):
        change = -(self.signs * direction)[:, None]
        return -self.least([-1.0], change, unit, bounds=(-np.inf, most))

    def directional(self, unit, moves):
        beta = self.distance(unit, unit * moves)
        shrinks, grows = (moves[self.kinds == kind].any() for kind in "xy")
        if not grows:
            return 1 - beta
        return np.nan if beta < -1 + 1e-9 else (1 - beta * shrinks) / (1 + beta)

    def economic(self, unit, moves, prices):
        sign = self.signs[moves][0]
        best = self.least(sign * prices, np.eye(len(unit))[:, moves], unit * ~moves)
        return (sign * best / (prices @ unit[moves])) ** sign if best else np.nan

    def slacks(self, unit, moves):
        """Tone (2001, 2003) and, for a unit beyond the frontier, Tone (2002)."""
        of_inputs, of_outputs = (
            side / max(side.sum(), 1) * (unit > 0)
            for side in (moves & (self.kinds == "x"), moves & (self.kinds != "x"))
        )
        for way in (1, -1):
            change = np.column_stack([unit, -way * np.diag(self.signs * unit * moves)])
            costs, scaled = np.append(1, -way * of_inputs), np.append(1, way * of_outputs)
            if np.isfinite(score := self.least(costs, change, 0 * unit, scaled)):
                return score
        return np.nan
