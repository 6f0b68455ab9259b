"""A data-generating process with a known frontier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qbf_jax.errors import InputError, check_choice


class Firms(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    outlier: np.ndarray


@dataclass(frozen=True)
class Design:
    """Firms that fall short of a known, increasing frontier by a random factor.

    Outputs are `frontier(x) * efficiency`, and costs are `frontier(y) / efficiency`.

    Attributes:
        name: Labels the results, and seeds the samples.
        inputs: `(rng, n)` to an (n,) or (n, p) array of inputs; of outputs for a cost design.
        frontier: From such an array to the frontier's n values.
        efficiency: `(rng, n)` to n numbers between 0 and 1.
        points: Where the frontier is estimated.
        rho: The true -1/xi. Only the methods that are told the index need it.
        kind: `"production"` or `"cost"`.
        outliers: `rng` to the (inputs, values) of rows that are added and marked.
        digits: Round the values to this many significant digits.
        thinning: From the inputs to n positive numbers b. Each shortfall, 1 - efficiency, is
            raised to the power 1 / b, so rho varies along the curve: firms thin out where b > 1.
        noise: The standard deviation of a normal error in the log of each value.

    Examples:
        >>> import numpy as np
        >>> from qbf_jax.simulation import Design
        >>> design = Design(
        ...     "square root",
        ...     inputs=lambda rng, n: rng.uniform(1, 9, n),
        ...     frontier=np.sqrt,
        ...     efficiency=lambda rng, n: rng.beta(3, 1, n),
        ...     points=[4.0],
        ... )
        >>> x, y, _ = design.draw(100)
        >>> len(y)
        100
        >>> print(np.all(y <= np.sqrt(x).ravel()))
        True
    """

    name: str
    inputs: Callable[[np.random.Generator, int], np.ndarray]
    frontier: Callable[[np.ndarray], np.ndarray]
    efficiency: Callable[[np.random.Generator, int], np.ndarray]
    points: Sequence[Any]
    rho: float | None = None
    kind: str = "production"
    outliers: Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray]] | None = None
    digits: int | None = None
    thinning: Callable[[np.ndarray], np.ndarray] | None = None
    noise: float = 0.0

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("production", "cost"))
        if len(self.points) == 0:
            raise InputError(f"The design {self.name!r} needs at least one point.")

    @property
    def at(self) -> np.ndarray:
        """The points as a matrix, a row each."""
        return np.asarray(self.points, dtype=float).reshape(len(self.points), -1)

    @property
    def truth(self) -> np.ndarray:
        return np.ravel(self.frontier(np.asarray(self.points, dtype=float)))

    def values_at(self, given: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A random firm's output at each of these inputs, or its cost at each of these outputs."""
        best, share = self.frontier(given), self.efficiency(rng, len(given))
        if self.thinning is not None:
            share = 1 - (1 - share) ** (1 / self.thinning(given))
        values = best * share if self.kind == "production" else best / share
        return values * rng.lognormal(0, self.noise, len(given)) if self.noise else values

    def draw(self, n: int, rng: np.random.Generator | int = 0) -> Firms:
        """`n` firms, followed by the design's outliers."""
        rng = np.random.default_rng(rng)
        given = self.inputs(rng, n)
        values = self.values_at(given, rng)
        if self.outliers is not None:
            extra_given, extra_values = self.outliers(rng)
            given, values = np.concatenate([given, extra_given]), np.append(values, extra_values)
        if self.digits is not None:
            magnitude = np.floor(np.log10(np.abs(np.where(values == 0, 1, values))))
            step = 10.0 ** (magnitude + 1 - self.digits)
            values = np.round(values / step) * step
        x, y = (given, values) if self.kind == "production" else (values, given)
        return Firms(x, y, np.arange(len(values)) >= n)
