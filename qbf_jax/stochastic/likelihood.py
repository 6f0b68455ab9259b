"""The log likelihood on standardised data, with its derivatives, however the rows are linked.

Every model has the one density of `density`. Its arguments are linear in the parameters.
"""

from typing import NamedTuple

import numpy as np

from qbf_jax.sample.peers import spans
from qbf_jax.stochastic.density import derivatives, noise_and_ratio, of_firm, of_row
from qbf_jax.stochastic.firm_effects import Firms, effect_nodes

_FIRMS_AT_ONCE = 200

# The value, the gradients by row or firm, and the information.
Evaluation = tuple[float, np.ndarray, np.ndarray]


class Parameters(NamedTuple):
    frontier: np.ndarray  # the level, then the slopes
    inefficiency: np.ndarray  # log sigma_u, then the effects on it
    log_noise: np.ndarray  # one value
    shape: np.ndarray  # asinh(mu / sigma_u), or empty
    shifts: np.ndarray  # of that ratio, by drivers in the mean
    firm_spread: np.ndarray  # the random effects' standard deviation, with either sign; or empty


class Data(NamedTuple):
    """Least-squares residuals with variance 1. The first two bases begin with a column of ones."""

    residuals: np.ndarray
    frontier: np.ndarray
    scale: np.ndarray
    mean: np.ndarray
    firm: np.ndarray


class _Linear(NamedTuple):
    """Arguments of a function, each a sum over its own parameters."""

    columns: np.ndarray  # (observations, parameters)
    argument: np.ndarray  # the one that each parameter enters

    def at(self, point: np.ndarray, width: int) -> np.ndarray:
        return self.columns @ (point[:, None] * (self.argument[:, None] == np.arange(width)))

    def gradients(self, first: np.ndarray) -> np.ndarray:
        return first[:, self.argument] * self.columns

    def hessian(self, second: np.ndarray) -> np.ndarray:
        found = np.empty((len(self.argument),) * 2)
        for place in np.unique(self.argument):
            own = self.argument == place
            found[own] = self.columns[:, own].T @ self.gradients(second[:, place])
        return found


class Pooled:
    """Every row has its own inefficiency and noise."""

    has_effects = False

    def __init__(self, law: str, data: Data) -> None:
        self.law, self.data, self._exponential = law, data, law == "exponential"
        ones = np.ones((len(data.residuals), 1))
        shape = ones[:, : int(law == "truncated-normal")]
        effect = ones[:, : int(self.has_effects)]
        bases = [-data.frontier, data.scale, ones, shape, data.mean, 0 * effect]
        widths = [basis.shape[1] for basis in bases]
        self.size, self._cuts = sum(widths), np.cumsum(widths)[:-1]
        self._linear = _Linear(np.hstack(bases), np.repeat([0, 1, 2, 3, 4, 0], widths))
        self._width = 4 + bool(data.mean.size)

    def split(self, point: np.ndarray) -> Parameters:
        return Parameters(*np.split(point, self._cuts))

    def _arguments(self, point: np.ndarray) -> np.ndarray:
        arguments = self._linear.at(point, self._width)
        arguments[:, 0] += self.data.residuals
        return arguments

    def evaluate(self, point: np.ndarray) -> Evaluation:
        values, first, second = derivatives(of_row, self._exponential, self._arguments(point))
        return values.sum(), self._linear.gradients(first), -self._linear.hessian(second)


class Lasting(Pooled):
    """A firm has one inefficiency, which each row's scale multiplies (Battese and Coelli 1992)."""

    def evaluate(self, point: np.ndarray) -> Evaluation:
        firms, arguments = Firms.of(self.data.firm), self._arguments(point)
        columns, argument = self._linear
        residual = arguments[:, 0]
        scale = np.exp(arguments[:, 1])
        terms = np.column_stack([scale**2, scale * residual, residual**2])
        whole = np.hstack([firms.sums(terms), arguments[firms.first_rows, 2:]])
        values, first, second = derivatives(of_firm, self._exponential, whole, firms.counts)

        # Each term's derivatives by the row's residual and its log scale, and then by the others.
        slopes = np.zeros((len(residual), whole.shape[1], self._width))
        slopes[:, 0, 1], slopes[:, 2, 0] = 2 * scale**2, 2 * residual
        slopes[:, 1, 0], slopes[:, 1, 1] = scale, scale * residual
        slopes[firms.first_rows, 3:, 2:] = np.eye(self._width - 2)
        jacobian = firms.sums(slopes[..., argument] * columns[:, None])
        by_scales, by_products, by_squares = first[firms.code, :3].T
        bends = np.zeros((len(residual), self._width, self._width))
        bends[:, 0, 0] = 2 * by_squares
        bends[:, 1, 1] = scale * (4 * by_scales * scale + by_products * residual)
        bends[:, 0, 1] = bends[:, 1, 0] = by_products * scale
        hessian = np.tensordot(jacobian, second @ jacobian, ((0, 1), (0, 1)))
        hessian += self._linear.hessian(bends)
        return values.sum(), np.einsum("fa,fap->fp", first, jacobian), -hessian


class RandomEffects(Pooled):
    """A firm also has a normal effect, which is no inefficiency (Greene 2005)."""

    has_effects = True

    def evaluate(self, point: np.ndarray) -> Evaluation:
        code, arguments = Firms.of(self.data.firm).code, self._arguments(point)
        parts = []
        for some in spans(code.max() + 1, _FIRMS_AT_ONCE):
            rows = np.flatnonzero((some.start <= code) & (code < some.stop))
            parts.append(self._of_some(point[-1], arguments, rows))
        values, gradients, informations = zip(*parts, strict=True)
        return np.sum(values), np.vstack(gradients), np.sum(informations, axis=0)

    def _of_some(self, spread: float, arguments: np.ndarray, rows: np.ndarray) -> Evaluation:
        firms, arguments = Firms.of(self.data.firm[rows]), arguments[rows]
        law = arguments[:, 1], *noise_and_ratio(*arguments[:, 2:].T)
        nodes, log_chances = effect_nodes(firms, self._exponential, arguments[:, 0], law, spread)
        count = nodes.shape[1]
        linear = self._linear._replace(columns=np.repeat(self._linear.columns[rows], count, axis=0))
        linear.columns[:, -1] = -nodes[firms.code].ravel()
        arguments = np.repeat(arguments, count, axis=0)
        arguments[:, 0] += spread * linear.columns[:, -1]
        _, first, second = derivatives(of_row, self._exponential, arguments)

        values = np.logaddexp.reduce(log_chances, axis=1)
        chances = np.exp(log_chances - values[:, None])
        at_nodes = firms.sums(linear.gradients(first).reshape(len(rows), count, -1))
        gradients = np.einsum("fn,fnp->fp", chances, at_nodes)
        apart = at_nodes - gradients[:, None]
        hessian = linear.hessian(second * chances[firms.code].reshape(-1, 1, 1))
        hessian += np.tensordot(apart * chances[..., None], apart, ((0, 1), (0, 1)))
        return values.sum(), gradients, -hessian


LIKELIHOODS = {
    "pooled": Pooled,
    "constant": Lasting,
    "decaying": Lasting,
    "random-effects": RandomEffects,
}
