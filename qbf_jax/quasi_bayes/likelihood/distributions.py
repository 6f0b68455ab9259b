"""The two likelihoods as NumPyro distributions."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.util import promote_shapes

from qbf_jax.errors import InputError, check_choice, check_count
from qbf_jax.quasi_bayes.likelihood.constraints import Receding, RisingAboveOne
from qbf_jax.quasi_bayes.likelihood.full import Shortfalls, full_log_likelihood
from qbf_jax.quasi_bayes.likelihood.grid import grid_limits, grid_log_density
from qbf_jax.quasi_bayes.likelihood.ratio import Ratios, reduced_log_density, skipped_ranks_term


class TailDistribution(Distribution):
    pytree_data_fields: tuple[str, ...]

    @property
    def batch_shape(self) -> tuple[int, ...]:
        # Read from the parameters, because a stored shape goes stale under vmap.
        shapes = (jnp.shape(getattr(self, name)) for name in self.pytree_data_fields)
        return jnp.broadcast_shapes(*shapes)


def as_parameter(value: Any) -> Any:
    return np.asarray(value, dtype=float) if isinstance(value, list | tuple) else value


def aligned(*values: Any) -> list[Any]:
    """Parameters with as many axes each, so that they still line up when vmap adds one to all."""
    return promote_shapes(*map(as_parameter, values))


def check_xi(xi: Any, validate_args: bool | None) -> None:
    # JAX arrays are left to NumPyro's validation: they may be traced or proposed by a sampler.
    if validate_args is not False and not isinstance(xi, Array) and not np.all(np.less(xi, 0)):
        raise InputError(f"xi must be negative for a frontier to exist; got {xi!r}.")


def _check_ranks(k0: int, mk0: int, ranks: Any) -> tuple[int, ...]:
    check_count("k0", k0, 1)
    check_count("mk0, which must exceed k0,", mk0, k0 + 1)
    given = np.atleast_1d(np.asarray(ranks))
    if given.ndim != 1 or given.size == 0 or given.dtype.kind not in "iuf" or np.any(given % 1):
        raise InputError(f"ranks must be a non-empty list of whole numbers; got {ranks!r}.")
    if given[0] <= mk0 or np.any(given[1:] <= given[:-1]):
        raise InputError(f"ranks must increase and start above mk0 = {mk0}; got {given.tolist()}.")
    return tuple(int(rank) for rank in given)


def as_floats(*values: Any) -> list[Array]:
    dtype = jnp.result_type(*values, float)
    return [jnp.asarray(value, dtype) for value in values]


class ExtremeQuantiles(TailDistribution):
    """The joint limiting distribution of u_l = (q - Y(h_l)) / (Y(k0) - Y(mk0)).

    Y(j) is the j-th largest output and q the frontier. The support is 1 < u_1 <= ... <= u_L.

    Args:
        xi: The extreme-value index, negative. An array gives a batch.
        k0: The rank of the first normalising order statistic.
        mk0: The rank of the second, above `k0`.
        ranks: The increasing ranks h_1, ..., h_L, all above `mk0`.
        integral: `"reduced"`, a smooth one-dimensional integral, or `"grid"`, the paper's
            100 x 100 trapezoid rule. The grid's derivatives are those of the reduced form.

    Examples:
        >>> import jax
        >>> import qbf_jax as qbf
        >>> ratios = qbf.ExtremeQuantiles(xi=-0.5, k0=2, mk0=7, ranks=[8, 10, 12])
        >>> ratios.event_shape
        (3,)
        >>> log_density = jax.jit(ratios.log_prob)
        >>> round(float(log_density(jax.numpy.array([2.0, 2.3, 2.5]))), 1)
        0.9
    """

    arg_constraints = {"xi": constraints.less_than(0.0)}  # noqa: RUF012
    reparametrized_params = ["xi"]  # noqa: RUF012
    support = RisingAboveOne()
    pytree_data_fields = ("xi",)
    pytree_aux_fields = ("k0", "mk0", "ranks", "integral")

    def __init__(
        self,
        xi: ArrayLike,
        k0: int,
        mk0: int,
        ranks: Sequence[int] | np.ndarray,
        integral: str = "reduced",
        *,
        validate_args: bool | None = None,
    ) -> None:
        check_choice("integral", integral, ("reduced", "grid"))
        self.xi = as_parameter(xi)
        check_xi(self.xi, validate_args)
        self.ranks = _check_ranks(k0, mk0, ranks)
        self.k0, self.mk0, self.integral = int(k0), int(mk0), integral
        super().__init__(self.batch_shape, (len(self.ranks),), validate_args=validate_args)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        (xi,) = as_floats(self.xi)
        steps = jnp.asarray(np.diff([0, self.k0, self.mk0, *self.ranks]), xi.dtype)
        shape = (*sample_shape, *self.batch_shape, len(steps))
        arrivals = jnp.cumsum(jax.random.gamma(key, steps, shape, xi.dtype), axis=-1)
        log_depths = -xi[..., None] * jnp.log(arrivals / arrivals[..., 1:2])
        u = jnp.exp(log_depths[..., 2:]) / -jnp.expm1(log_depths[..., :1])
        # Rounding must not carry a draw out of the support.
        return jax.lax.cummax(jnp.maximum(u, 1 + jnp.finfo(u.dtype).eps), axis=u.ndim - 1)

    def log_prob(self, value: ArrayLike) -> Array:
        u, xi = as_floats(as_parameter(value), self.xi)
        if u.shape[-1:] != self.event_shape:
            raise InputError(
                f"u needs {len(self.ranks)} values, one per rank; got shape {u.shape}."
            )
        return jnp.vectorize(self._log_prob_one, signature="(l),()->()")(u, xi)

    def _log_prob_one(self, u: Array, xi: Array) -> Array:
        valid = self.support(u) & (xi < 0)
        # Harmless stand-ins keep the gradient free of NaN outside the support.
        u = jnp.where(valid, u, self.support.feasible_like(u).astype(u.dtype))
        rho = -1 / jnp.where(valid, xi, -1)
        log_u = jnp.log(u)
        ratios = Ratios(
            excess=u[0] - 1,
            sum_log=log_u.sum(),
            log_last=log_u[-1],
            length=len(self.ranks),
            k0=self.k0,
            h0=self.mk0,
            h_last=self.ranks[-1],
            first_skip=self.ranks[0] - self.mk0 - 1,
            skipped_term=skipped_ranks_term(log_u, rho, self.ranks),
        )
        if self.integral == "grid":
            value = grid_log_density(ratios, rho, grid_limits(self.k0, self.mk0 - self.k0))
        else:
            value = reduced_log_density(ratios, rho)
        return jnp.where(valid, value, -jnp.inf)


class TopOrderStatistics(TailDistribution):
    """The limiting distribution of Y(k0), ..., Y(k_max - 1), given Y(k_max), in the data's units.

    This is the full likelihood as a proper density: the two differ by the factor
    1 / |frontier - threshold|, which the invariant prior on the scale contributes.
    For a cost frontier, `frontier` lies below `threshold` and the values are the least costs.

    Args:
        frontier: The end point q.
        xi: The extreme-value index, negative.
        threshold: The observed Y(k_max).
        k0: The first rank observed; the `k0 - 1` values before it count but are not read.
        k_max: The rank of the threshold.

    Examples:
        The second to the fifth best outputs, if the sixth is 8 and the frontier is 10.

        >>> import jax
        >>> import qbf_jax as qbf
        >>> top = qbf.TopOrderStatistics(frontier=10.0, xi=-0.5, threshold=8.0, k0=2, k_max=6)
        >>> values = top.sample(jax.random.key(0))
        >>> values.shape
        (4,)
        >>> print(8 < values.min() < values.max() < 10)
        True
    """

    arg_constraints = {  # noqa: RUF012
        "frontier": constraints.real,
        "xi": constraints.less_than(0.0),
        "threshold": constraints.real,
    }
    reparametrized_params = ["frontier", "xi", "threshold"]  # noqa: RUF012
    pytree_data_fields = ("frontier", "xi", "threshold")
    pytree_aux_fields = ("k0", "k_max")

    def __init__(
        self,
        frontier: ArrayLike,
        xi: ArrayLike,
        threshold: ArrayLike,
        k0: int,
        k_max: int,
        *,
        validate_args: bool | None = None,
    ) -> None:
        check_count("k0", k0, 1)
        check_count("k_max, which must exceed k0,", k_max, k0 + 1)
        check_xi(as_parameter(xi), validate_args)
        self.frontier, self.xi, self.threshold = aligned(frontier, xi, threshold)
        self.k0, self.k_max = int(k0), int(k_max)
        super().__init__(self.batch_shape, (self.k_max - self.k0,), validate_args=validate_args)

    @constraints.dependent_property(is_discrete=False, event_dim=1)
    def support(self) -> Receding:
        return Receding(self.frontier, self.threshold)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        frontier, xi, threshold = (
            value[..., None] for value in as_floats(self.frontier, self.xi, self.threshold)
        )
        shape = (*sample_shape, *self.batch_shape, self.k_max)
        arrivals = jnp.cumsum(jax.random.exponential(key, shape, xi.dtype), axis=-1)
        share = (arrivals[..., self.k0 - 1 : -1] / arrivals[..., -1:]) ** -xi
        return threshold + (frontier - threshold) * (1 - share)

    def log_prob(self, value: ArrayLike) -> Array:
        y, frontier, xi, threshold = as_floats(
            as_parameter(value), self.frontier, self.xi, self.threshold
        )
        if y.shape[-1:] != self.event_shape:
            raise InputError(
                f"Ranks {self.k0} to {self.k_max - 1} need {self.event_shape[0]} values; "
                f"got shape {y.shape}."
            )
        valid = Receding(frontier, threshold)(y) & (xi < 0)
        log_d = jnp.log(jnp.where(valid[..., None], jnp.abs(frontier[..., None] - y), 1))
        log_last = jnp.log(jnp.where(valid, jnp.abs(frontier - threshold), 1))
        shortfalls = Shortfalls(
            log_d[..., 0], log_d.sum(-1) + log_last, log_last, self.k0, self.k_max
        )
        constant = gammaln(jnp.asarray(self.k_max, y.dtype)) - gammaln(
            jnp.asarray(self.k0, y.dtype)
        )
        log_likelihood = full_log_likelihood(shortfalls, -1 / jnp.where(valid, xi, -1))
        return jnp.where(valid, log_likelihood + log_last + constant, -jnp.inf)
