"""A change of variables, read off the quadrature table, that makes a posterior nearly N(0, I).

It is only a preconditioner: the chains target the exact posterior whatever the table says.
"""

from typing import Any, NamedTuple

import numpy as np

from qbf_jax.quasi_bayes.posterior.coordinates import normal_cdf


class Whitening(NamedTuple):
    """Given b, the mean and the log spread of `a` are linear in log rho.

    That is bounded, so the map stays tame however far b strays.
    """

    b_mean: Any
    b_sd: Any
    a_intercept: Any
    a_slope: Any
    log_sd_intercept: Any
    log_sd_slope: Any

    def restore(self, z: Any) -> tuple[Any, Any, Any]:
        """a, b, and the log of the map's Jacobian up to a constant."""
        b = self.b_mean + self.b_sd * z[..., 1]
        place = normal_cdf(b)
        log_sd = self.log_sd_intercept + self.log_sd_slope * place
        deviation = z.__array_namespace__().exp(log_sd) * z[..., 0]
        return self.a_intercept + self.a_slope * place + deviation, b, log_sd


def whiten(box: np.ndarray, joint: np.ndarray) -> Whitening:
    """For tables of shape (points, a nodes, b nodes). Every field has a value per point."""
    a, b = (
        np.linspace(box[:, axis, 0], box[:, axis, 1], joint.shape[1 + axis], axis=1)
        for axis in (0, 1)
    )
    mass = joint.sum(axis=1, dtype=float) + 1e-30
    weight, place = mass / mass.sum(axis=1, keepdims=True), normal_cdf(b)

    def average(values: np.ndarray) -> np.ndarray:
        return np.sum(weight * values, axis=1, keepdims=True)

    def fit_line(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offset = place - average(place)
        slope = average(offset * values) / (average(offset**2) + 1e-12)
        return average(values) - slope * average(place), slope

    mean, square = (np.einsum("pab,pa->pb", joint, a**power) / mass for power in (1, 2))
    intercept, slope = fit_line(mean)
    cell = a[:, 1:2] - a[:, :1]
    variance = np.maximum(square - mean**2 + (mean - intercept - slope * place) ** 2, cell**2 / 12)
    b_sd = np.sqrt(average((b - average(b)) ** 2))
    fields = average(b), b_sd, intercept, slope, *fit_line(np.log(variance) / 2)
    return Whitening(*(field[:, 0] for field in fields))
