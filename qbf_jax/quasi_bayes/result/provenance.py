"""The record of how a fit was made, in words and numbers that any later version can read."""

from typing import Any

import numpy as np
from numpyro.distributions import Distribution, ImproperUniform, TransformedDistribution

from qbf_jax.quasi_bayes.options import PAPER_REPLICATIONS, Method, RankRule
from qbf_jax.quasi_bayes.posterior.priors import LOG_RHO_SD, XiPrior
from qbf_jax.quasi_bayes.posterior.support import support_bounds


def describe_method(method: Method, xi_prior: XiPrior, dimension: np.ndarray) -> dict[str, Any]:
    return {
        "preset": method.preset,
        "likelihood": method.likelihood,
        "integral": method.integral,
        "xi_prior": _describe_xi_prior(method, xi_prior, dimension),
        "xi_bounds": [float(xi_prior.low.min()), float(xi_prior.high.max())],
        "frontier_prior": _describe_prior(method.frontier_prior),
        "k0": _describe_rule(method.k0),
        "spacing": int(method.spacing),
        "k_max": _describe_rule(method.k_max),
    }


def _describe_xi_prior(method: Method, prior: XiPrior, dimension: np.ndarray) -> str:
    if isinstance(method.xi_prior, float):
        return f"fixed at {method.xi_prior:g}"
    if method.estimates_xi_prior:
        law = "normal around the Pickands estimate"
        if method.replications != PAPER_REPLICATIONS:
            law += f" ({method.replications:,} replications)"
    elif method.borrows_xi and not np.allclose(prior.loc, np.log(dimension), rtol=1e-12):
        source = "whole curve" if method.looks_for_strays else "anchors' line"
        law = (
            f"borrowed from the {source}, which puts rho = -1/xi near {_span(np.exp(prior.loc))} "
            f"(sd of its log {_span(prior.scale)})"
        )
    elif isinstance(method.xi_prior, str):
        law = f"log(-1/xi) ~ Normal(log {np.exp(prior.loc[0]):.0f}, {LOG_RHO_SD})"
    else:
        law = _describe_prior(method.xi_prior)
    return f"{law}, with xi in ({prior.low.min():.3g}, {prior.high.max():.3g})"


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (values.min(), values.max())))


def _describe_prior(prior: Distribution | None) -> str:
    if prior is None:
        return "flat"
    parts = [_describe_prior(prior.base_dist)] if hasattr(prior, "base_dist") else []
    for name in prior.arg_constraints:
        values = np.array2string(np.asarray(getattr(prior, name)), precision=6, threshold=6)
        parts.append(f"{name}={values}")
    if type(prior) in (ImproperUniform, TransformedDistribution):
        low, high = support_bounds(prior)
        parts.append(f"from {np.min(low):g} to {np.max(high):g}")
    return f"{type(prior).__name__}({', '.join(parts)})"


def _describe_rule(rule: RankRule) -> int | str | None:
    return "a function" if callable(rule) else rule and int(rule)
