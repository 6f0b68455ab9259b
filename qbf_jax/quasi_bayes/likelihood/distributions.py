"""The two likelihoods as NumPyro distributions."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.util import promote_shapes

from qbf_jax.errors import InputError, check_choice
from qbf_jax.quasi_bayes.likelihood.constraints import (
    Padded,
    Receding,
    RisingAboveOne,
    fill_padding,
)
from qbf_jax.quasi_bayes.likelihood.full import full_log_likelihood
from qbf_jax.quasi_bayes.likelihood.grid import grid_limits, grid_log_density
from qbf_jax.quasi_bayes.likelihood.own_ranks import checked_pair, checked_ranks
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


def as_floats(*values: Any) -> list[Array]:
    dtype = jnp.result_type(*values, float)
    return [jnp.asarray(value, dtype) for value in values]


class _RankedDistribution(TailDistribution):
    """Ranks that the whole batch shares are static. Each member's own are data, as its xi is."""

    pytree_data_fields: tuple[str, ...] = ("own_ranks",)
    pytree_aux_fields: tuple[str, ...] = ("shared_ranks",)

    own_ranks: tuple[Any, ...]
    shared_ranks: tuple[Any, ...]

    def _keep_ranks(self, k0: Any, *others: Any) -> None:
        ranks = (k0, *others)
        self.own_ranks, self.shared_ranks = (ranks, ()) if np.ndim(k0) else ((), ranks)

    @property
    def _ranks(self) -> tuple[Any, ...]:
        return self.own_ranks or self.shared_ranks

    @property
    def k0(self) -> Any:
        return self._ranks[0]

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return jnp.broadcast_shapes(super().batch_shape, jnp.shape(self.k0))


class ExtremeQuantiles(_RankedDistribution):
    """The joint limiting distribution of u_l = (q - Y(h_l)) / (Y(k0) - Y(mk0)).

    Y(j) is the j-th largest output and q the frontier. The support is 1 < u_1 <= ... <= u_L.

    For points with ranks of their own, give arrays as `k0` and `mk0`, and a list of `ranks` for
    each. A point with fewer than the most is padded: `log_prob` ignores those last entries, and
    `sample` repeats its last value in them.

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
    pytree_data_fields = ("xi",)
    pytree_aux_fields = ("integral", "is_padded")

    def __init__(
        self,
        xi: ArrayLike,
        k0: Any,
        mk0: Any,
        ranks: Any,
        integral: str = "reduced",
        *,
        validate_args: bool | None = None,
    ) -> None:
        check_choice("integral", integral, ("reduced", "grid"))
        self.xi, self.integral = as_parameter(xi), integral
        check_xi(self.xi, validate_args)
        k0, mk0, ranks = checked_ranks(k0, mk0, ranks)
        self.is_padded = bool(np.any(np.diff(ranks) == 0))
        if np.ndim(k0):
            self.xi, k0, mk0 = aligned(self.xi, k0, mk0)
            self._keep_ranks(k0, mk0, ranks.reshape(*k0.shape, -1), grid_limits(k0, mk0 - k0))
        else:
            self._keep_ranks(k0, mk0, ranks)
        super().__init__(self.batch_shape, np.shape(ranks)[-1:], validate_args=validate_args)

    @property
    def mk0(self) -> Any:
        return self._ranks[1]

    @property
    def ranks(self) -> Any:
        return self._ranks[2]

    @property
    def _steps(self) -> Array:
        """From each rank to the next, starting at zero. Padding has steps of zero."""
        ranks = [jnp.expand_dims(self.k0, -1), jnp.expand_dims(self.mk0, -1), jnp.array(self.ranks)]
        return jnp.diff(jnp.concatenate(ranks, axis=-1), prepend=0)

    @property
    def support(self) -> constraints.Constraint:  # type: ignore[override]
        whole = RisingAboveOne()
        return (
            Padded(whole, jnp.sum(self._steps[..., 2:] > 0, axis=-1)) if self.is_padded else whole
        )

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        (xi,) = as_floats(self.xi)
        steps = self._steps.astype(xi.dtype)
        shape = (*sample_shape, *self.batch_shape, steps.shape[-1])
        waits = jax.random.gamma(key, jnp.maximum(steps, 1), shape, xi.dtype)
        arrivals = jnp.cumsum(jnp.where(steps > 0, waits, 0), axis=-1)
        log_depths = -xi[..., None] * jnp.log(arrivals / arrivals[..., 1:2])
        u = jnp.exp(log_depths[..., 2:]) / -jnp.expm1(log_depths[..., :1])
        # Rounding must not carry a draw out of the support.
        return jax.lax.cummax(jnp.maximum(u, 1 + jnp.finfo(u.dtype).eps), axis=u.ndim - 1)

    def log_prob(self, value: ArrayLike) -> Array:
        u, xi = as_floats(as_parameter(value), self.xi)
        if u.shape[-1:] != self.event_shape:
            raise InputError(
                f"u needs {self.event_shape[0]} values, one per rank; got shape {u.shape}."
            )
        signature = "(l),(),(),(),(l),(a,e)->()" if self.own_ranks else "(l),()->()"
        return jnp.vectorize(self._log_prob_one, signature=signature)(u, xi, *self.own_ranks)

    def _log_prob_one(self, u: Array, xi: Array, *own: Array) -> Array:
        found: Any = own or (*self._ranks, grid_limits(self.k0, self.mk0 - self.k0))
        k0, mk0, ranks, limits = found
        is_read, rising = jnp.diff(jnp.array(ranks), prepend=0) > 0, RisingAboveOne()
        u = fill_padding(u, is_read.sum())
        valid = rising(u) & (xi < 0)
        # Harmless stand-ins keep the gradient free of NaN outside the support.
        u = jnp.where(valid, u, rising.feasible_like(u).astype(u.dtype))
        rho = -1 / jnp.where(valid, xi, -1)
        log_u = jnp.log(u)
        ratios = Ratios(
            excess=u[0] - 1,
            sum_log=jnp.sum(log_u, where=is_read),
            log_last=log_u[-1],
            length=is_read.sum(),
            k0=k0,
            h0=mk0,
            h_last=ranks[-1],
            first_skip=ranks[0] - mk0 - 1,
            skipped_term=skipped_ranks_term(log_u, rho, ranks),
        )
        if self.integral == "grid":
            value = grid_log_density(ratios, rho, limits)
        else:
            value = reduced_log_density(ratios, rho)
        return jnp.where(valid, value, -jnp.inf)


class TopOrderStatistics(_RankedDistribution):
    """The limiting distribution of Y(k0), ..., Y(k_max - 1), given Y(k_max), in the data's units.

    This is the full likelihood as a proper density: the two differ by the factor
    1 / |frontier - threshold|, which the invariant prior on the scale contributes.
    For a cost frontier, `frontier` lies below `threshold` and the values are the least costs.

    `k0` and `k_max` may be arrays, such as those of `extract_tails`. A point with fewer ranks than
    the most is padded: `log_prob` ignores those last entries, and `sample` repeats its last value.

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
    pytree_aux_fields = ("is_padded",)

    def __init__(
        self,
        frontier: ArrayLike,
        xi: ArrayLike,
        threshold: ArrayLike,
        k0: Any,
        k_max: Any,
        *,
        validate_args: bool | None = None,
    ) -> None:
        k0, k_max = checked_pair(k0, "k_max", k_max)
        check_xi(as_parameter(xi), validate_args)
        width, self.is_padded = int(np.max(k_max - k0)), bool(np.ptp(k_max - k0))
        self.frontier, self.xi, self.threshold, *ranks = aligned(frontier, xi, threshold, k0, k_max)
        self._keep_ranks(*(ranks if np.ndim(k0) else (k0, k_max)))
        super().__init__(self.batch_shape, (width,), validate_args=validate_args)

    @property
    def k_max(self) -> Any:
        return self._ranks[1]

    @constraints.dependent_property(is_discrete=False, event_dim=1)
    def support(self) -> constraints.Constraint:
        whole = Receding(self.frontier, self.threshold)
        return Padded(whole, self.k_max - self.k0) if self.is_padded else whole

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        frontier, xi, threshold = (
            value[..., None] for value in as_floats(self.frontier, self.xi, self.threshold)
        )
        shape, width = (*sample_shape, *self.batch_shape), self.event_shape[0]
        if self.own_ranks:
            first = jax.random.gamma(key, self.k0.astype(xi.dtype), shape, xi.dtype)[..., None]
            waits = jax.random.exponential(jax.random.fold_in(key, 1), (*shape, width), xi.dtype)
            waits *= np.arange(width) < (self.k_max - self.k0)[..., None]
            arrivals = jnp.cumsum(jnp.concatenate([first, waits], axis=-1), axis=-1)
        else:
            waits = jax.random.exponential(key, (*shape, self.k_max), xi.dtype)
            arrivals = jnp.cumsum(waits, axis=-1)[..., self.k0 - 1 :]
        share = (arrivals[..., :-1] / arrivals[..., -1:]) ** -xi
        return fill_padding(threshold + (frontier - threshold) * (1 - share), self.k_max - self.k0)

    def log_prob(self, value: ArrayLike) -> Array:
        y, frontier, xi, threshold = as_floats(
            as_parameter(value), self.frontier, self.xi, self.threshold
        )
        if y.shape[-1:] != self.event_shape:
            raise InputError(
                f"Ranks {self.k0} to {self.k_max - 1} need {self.event_shape[0]} values; "
                f"got shape {y.shape}."
            )
        k0, k_max = (jnp.asarray(rank, y.dtype) for rank in self._ranks)
        y = fill_padding(y, self.k_max - self.k0)
        valid = Receding(frontier, threshold)(y) & (xi < 0)
        is_read = valid[..., None] & (np.arange(y.shape[-1]) < (k_max - k0)[..., None])
        log_d = jnp.log(jnp.where(is_read, jnp.abs(frontier[..., None] - y), 1))
        log_last = jnp.log(jnp.where(valid, jnp.abs(frontier - threshold), 1))
        sum_log = log_d.sum(-1) + log_last
        rho = -1 / jnp.where(valid, xi, -1)
        log_likelihood = full_log_likelihood(log_d[..., 0], sum_log, log_last, k0, k_max, rho)
        return jnp.where(valid, log_likelihood + log_last + gammaln(k_max) - gammaln(k0), -jnp.inf)
