"""Frontiers and distributions for designs. Bind their parameters with `functools.partial`."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr, ndtri


def power_law(exponents: float | tuple[float, ...], factor: float, x: np.ndarray) -> np.ndarray:
    return factor * np.prod(x.reshape(len(x), -1) ** np.asarray(exponents), axis=1)


def kinked(corner: float, slope: float, x: np.ndarray) -> np.ndarray:
    """x up to the corner, and rising at `slope` after it."""
    return np.where(x < corner, x, corner + slope * (x - corner))


def s_shaped(middle: float, width: float, x: np.ndarray) -> np.ndarray:
    return expit((x - middle) / width)


def affine(fixed: float, x: np.ndarray) -> np.ndarray:
    return fixed + x


def bottleneck(x: np.ndarray) -> np.ndarray:
    """The scarcest input decides."""
    return x.min(axis=1)


def substitutes(power: float, returns: float, x: np.ndarray) -> np.ndarray:
    """A constant elasticity of substitution, 1 / (1 - power)."""
    return np.mean(x**power, axis=1) ** (returns / power)


def wavy(frequency: float, depth: float, x: np.ndarray) -> np.ndarray:
    """Of the columns' mean. It rises everywhere if `depth` is under 1."""
    size = x.reshape(len(x), -1).mean(axis=1)
    return 1 + size + depth * np.sin(frequency * size) / frequency


def broken_line(knots: tuple[float, ...], values: tuple[float, ...], x: np.ndarray) -> np.ndarray:
    """Of the first column, and level beyond the knots."""
    return np.interp(x.reshape(len(x), -1)[:, 0], knots, values)


def _shape(n: int, columns: int) -> tuple[int, ...]:
    return (n,) if columns == 1 else (n, columns)


def uniform(low: float, high: float, columns: int, rng: Generator, n: int) -> np.ndarray:
    return rng.uniform(low, high, _shape(n, columns))


def lognormal(sigma: float, columns: int, rng: Generator, n: int) -> np.ndarray:
    return rng.lognormal(0, sigma, _shape(n, columns))


def beta(a: float, b: float, rng: Generator, n: int) -> np.ndarray:
    return rng.beta(a, b, n)


def exponential_loss(mean: float, rng: Generator, n: int) -> np.ndarray:
    return np.exp(-rng.exponential(mean, n))


def half_normal_loss(sigma: float, rng: Generator, n: int) -> np.ndarray:
    return np.exp(-np.abs(rng.normal(0, sigma, n)))


def some_efficient(share: float, others: Callable, rng: Generator, n: int) -> np.ndarray:
    return np.where(rng.random(n) < share, 1, others(rng, n))


def some_leaders(share: float, lag: float, bulk: Callable, rng: Generator, n: int) -> np.ndarray:
    """The leaders lie evenly between the frontier and the bulk's own edge, `lag` below it."""
    return np.where(rng.random(n) < share, 1 - lag * rng.random(n), (1 - lag) * bulk(rng, n))


def cut_normal(rng: Generator, n: int) -> np.ndarray:
    """Normal(1/2, 1/2) cut to (0, 1)."""
    return 0.5 + 0.5 * ndtri(rng.uniform(ndtr(-1), ndtr(1), n))


def paper_outliers(
    frontier: Callable[[np.ndarray], np.ndarray], rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    x = np.array([0, 1.5, 1.5, 3]) + rng.uniform(0, 1.5, 4)
    return x, frontier(np.array([2.25, 3.5, 4, 5.25]))


def wrong_rows(
    frontier: Callable[[np.ndarray], np.ndarray],
    corners: np.ndarray,
    factors: np.ndarray,
    rng: Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Rows between two `corners`, whose values are the frontier's times `factors`."""
    x = rng.uniform(corners[0], corners[1], _shape(len(factors), corners.shape[1]))
    return x, frontier(x) * factors
