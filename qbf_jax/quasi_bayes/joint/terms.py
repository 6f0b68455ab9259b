"""The columns of the threshold and of the frontier: the fine basis and the context, recombined."""

from typing import NamedTuple

import numpy as np

from qbf_jax.curves.basis import Basis, Shape, make_basis
from qbf_jax.curves.chart import make_chart
from qbf_jax.errors import InputError
from qbf_jax.sample.peers import spans
from qbf_jax.sample.sample import Sample
from qbf_jax.threads import in_threads

CHUNK_ROWS = 1000
_LEAST_OWN_SPREAD = 1e-7  # of a context, that the other columns do not explain


class Terms(NamedTuple):
    """Over the sample the columns are orthogonal, so that the rows tell of each weight apart.

    A constant and the other linear ones come first, with a mean square of 1. The features are only
    rotated, so that their weights are still independent under the Gaussian process.
    """

    basis: Basis
    context_centre: np.ndarray
    to_columns: np.ndarray  # from those of the basis, and then the context

    @property
    def n_linear(self) -> int:
        return self.basis.n_linear + len(self.context_centre)

    def at(self, rows: Sample, part: slice | np.ndarray = slice(None)) -> Shape:
        shape = self.basis.at(rows.x[part], rows.y[part])
        context = rows.context.values[part] - self.context_centre
        return shape._replace(columns=np.hstack([shape.columns, context]) @ self.to_columns)

    def split(self, weights: np.ndarray) -> list[np.ndarray]:
        """As the weights of the basis, and the effects of one unit of each context."""
        return np.split(weights @ self.to_columns.T, [self.basis.n_columns], axis=-1)


def make_terms(sample: Sample, fitted: np.ndarray) -> tuple[Terms, np.ndarray, np.ndarray]:
    """With the columns and the heights of the `fitted` rows, which stand for all."""
    chart = make_chart(sample.x, sample.y, sample.sign, False, 0)
    rows = sample.take(fitted)
    basis = make_basis(chart, located := chart.locate(rows.x, rows.y), is_fine=True)
    unit = np.eye(basis.n_columns + len(rows.context.names))
    terms = Terms(basis, rows.context.values.mean(axis=0), unit)
    parts = in_threads(lambda part: terms.at(rows, part).columns, spans(len(rows), CHUNK_ROWS))
    raw = np.vstack(parts)
    linear, features, context = np.hsplit(unit, [basis.n_linear, basis.n_columns])
    spread = rows.context.values.std(axis=0)
    linear = np.hstack([linear, context / np.where(spread > 0, spread, 1)])
    triangle = np.asarray(np.linalg.qr(raw @ linear / len(raw) ** 0.5, mode="r"))
    _check_identified(triangle, rows.context.names)
    linear = linear @ np.linalg.inv(np.sign(np.diag(triangle))[:, None] * triangle)
    gram = raw.T @ raw / len(raw)
    features = features - linear @ (linear.T @ gram @ features)
    axes = np.linalg.eigh(features.T @ gram @ features)[1][:, ::-1]
    # An eigenvector's sign is arbitrary, and rounding must not flip it.
    axes = axes * np.sign(np.cos(np.arange(len(axes))) @ axes)
    to_columns = np.hstack([linear, features @ axes])
    return terms._replace(to_columns=to_columns), raw @ to_columns, located.height


def _check_identified(triangle: np.ndarray, context: tuple[str, ...]) -> None:
    own = np.zeros(triangle.shape[1])
    own[: len(triangle)] = np.abs(np.diag(triangle))
    for name, spread in zip(context, own[len(own) - len(context) :], strict=True):
        if spread < _LEAST_OWN_SPREAD:
            raise InputError(
                f"{name} is the same in every row that the fit can read, or follows from the "
                "other columns, so its effect cannot be found. Drop it."
            )
