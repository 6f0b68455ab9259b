"""The law of a row above the threshold, as a NumPyro distribution in the data's units."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from numpyro.distributions import constraints

from qbf_jax.errors import check_choice
from qbf_jax.quasi_bayes.joint import law
from qbf_jax.quasi_bayes.joint.priors import OUTLIER_SHARE
from qbf_jax.quasi_bayes.likelihood import distributions
from qbf_jax.quasi_bayes.likelihood.distributions import as_floats, as_parameter

SIGNS = {"output": 1, "input": -1}
_USUAL_BLUR = 0.01  # of the gap
_MOST_EXCESS = 40.0
_LEAST_RATIO = 1e-6  # of a frontier to its threshold, under which the log goes on straight


class FrontierTail(distributions.TailDistribution):
    """A firm's output, given that it passes a high threshold; or its cost, under a low one.

    Firms are independent, so the frontier can be any function of their inputs, with a value for
    each. In logs, the share of these firms that lie within d of the frontier grows as d^(-1/xi).

    A frontier that does not pass its threshold gets a finite but very low density, whose gradient
    leads back.

    Args:
        frontier: The most output, or the least cost.
        threshold: Positive, in the same units.
        xi: The extreme-value index of the firms at these inputs, negative. It is -1 where their
            density jumps at the frontier.
        kappa: Zero or more. The power law fades by the factor exp(-kappa d).
        blur: The softness of the edge, in logs. It gives a sampler its gradient, and takes up
            slight noise. By default it is 1% of the way from the threshold to the frontier. It is
            cut at that whole way, over -xi if that exceeds 1. With 0, only outliers pass the edge.
        outlier_share: The share of firms that follow a broad distribution instead. With 0, a
            firm beyond the frontier costs so much that samplers need a start near the truth.
        orientation: `"output"`, or `"input"` for costs.

    Examples:
        With xi = -1 and nothing past the edge, log output is uniform between the two bounds.

        >>> import jax
        >>> import qbf_jax as qbf
        >>> tail = qbf.FrontierTail(9.0, threshold=4.0, xi=-1.0, blur=0.0, outlier_share=0.0)
        >>> round(float(tail.cdf(6.0)), 3), round(float(tail.icdf(0.5)), 3)
        (0.5, 6.0)
        >>> tail.sample(jax.random.key(0), (3,)).shape
        (3,)
    """

    arg_constraints = {  # noqa: RUF012
        "frontier": constraints.real,
        "threshold": constraints.positive,
        "xi": constraints.less_than(0.0),
        "kappa": constraints.nonnegative,
        "blur": constraints.nonnegative,
        "outlier_share": constraints.unit_interval,
    }
    reparametrized_params = list(arg_constraints)  # noqa: RUF012
    pytree_data_fields = tuple(arg_constraints)
    pytree_aux_fields = ("sign",)

    def __init__(
        self,
        frontier: ArrayLike,
        threshold: ArrayLike,
        xi: ArrayLike,
        kappa: ArrayLike = 0.0,
        blur: ArrayLike | None = None,
        outlier_share: ArrayLike = OUTLIER_SHARE,
        orientation: str = "output",
        *,
        validate_args: bool | None = None,
    ) -> None:
        check_choice("orientation", orientation, tuple(SIGNS))
        self.sign = SIGNS[orientation]
        distributions.check_xi(as_parameter(xi), validate_args)
        if blur is None:
            ends = as_floats(as_parameter(frontier), as_parameter(threshold))
            blur = _USUAL_BLUR * jnp.abs(log_ratio(*ends))
        self.frontier, self.threshold, self.xi, self.kappa, self.blur, self.outlier_share = (
            distributions.aligned(frontier, threshold, xi, kappa, blur, outlier_share)
        )
        super().__init__(self.batch_shape, validate_args=validate_args)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        if self.sign > 0:
            return constraints.greater_than_eq(self.threshold)
        return constraints.interval(0.0, self.threshold)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        tail, threshold, _ = self._law(0.0)
        levels = jax.random.uniform(key, (*sample_shape, *self.batch_shape), threshold.dtype)
        # Neither rounding at a sharp edge, nor an outlier's overflow, may leave the support.
        within = jnp.maximum(tail.gap - 4 * jnp.finfo(levels.dtype).eps * (1 + tail.gap), 0)
        most = jnp.where((tail.blur == 0) & (tail.outlier_share == 0), within, _MOST_EXCESS)
        values = threshold * jnp.exp(self.sign * jnp.minimum(law.quantile(tail, levels), most))
        return jnp.where(self._is_valid(), values, jnp.nan)

    def log_prob(self, value: ArrayLike) -> Array:
        tail, threshold, value = self._law(value)
        inside = self._is_inside(value, threshold)
        # A harmless stand-in keeps the gradient free of NaN outside the support.
        value = jnp.where(inside, value, threshold)
        found = law.log_density(tail, self.sign * jnp.log(value / threshold)) - jnp.log(value)
        return jnp.where(inside & self._is_valid(), found, -jnp.inf)

    def cdf(self, value: ArrayLike) -> Array:
        tail, threshold, value = self._law(value)
        inside = self._is_inside(value, threshold)
        excess = self.sign * jnp.log(jnp.where(inside, value, threshold) / threshold)
        log_beyond = jnp.minimum(law.log_survival(tail, excess), 0)
        found = -jnp.expm1(log_beyond) if self.sign > 0 else jnp.exp(log_beyond)
        found = jnp.where(inside, found, value > threshold)
        return jnp.where(self._is_valid() & ~jnp.isnan(value), found, jnp.nan)

    def icdf(self, q: ArrayLike) -> Array:
        tail, threshold, q = self._law(q)
        found = threshold * jnp.exp(self.sign * law.quantile(tail, q if self.sign > 0 else 1 - q))
        return jnp.where(self._is_valid() & (q >= 0) & (q <= 1), found, jnp.nan)

    def _is_inside(self, value: Array, threshold: Array) -> Array:
        return (self.sign * (value - threshold) >= 0) & (value > 0) & jnp.isfinite(value)

    def _is_valid(self) -> Array:
        """A sampler may propose what validation never sees."""
        share = jnp.asarray(self.outlier_share)
        return (share >= 0) & (share <= 1) & (self.xi < 0) & (self.kappa >= 0) & (self.blur >= 0)

    def _law(self, value: ArrayLike) -> tuple[law.Tail, Array, Array]:
        """With the threshold and the value, all in one precision."""
        given, frontier, threshold, xi, *rest = as_floats(
            as_parameter(value), *(getattr(self, name) for name in self.pytree_data_fields)
        )
        gap, rho = self.sign * log_ratio(frontier, threshold), -1 / jnp.where(xi < 0, xi, -1)
        return law.make_tail(gap, rho, *rest), threshold, given


def log_ratio(frontier: Array, threshold: Array) -> Array:
    """A frontier that is linear in its parameters can be proposed at zero or below."""
    ratio = frontier / threshold
    return jnp.log(jnp.maximum(ratio, _LEAST_RATIO)) + jnp.minimum(ratio - _LEAST_RATIO, 0)
