"""The record of how a fit was made, in words and numbers that any later version can read."""

from typing import Any

import numpy as np
from numpyro.distributions import Distribution

from qbf_jax.posterior.priors import LOG_RHO_SD, XiPrior
from qbf_jax.settings import Method, RankRule


def describe_method(method: Method, xi_prior: XiPrior) -> dict[str, Any]:
    return {
        "preset": "paper" if method.paper else None,
        "likelihood": method.likelihood,
        "integral": method.integral,
        "xi_prior": _describe_xi_prior(method, xi_prior),
        "xi_bounds": [float(xi_prior.low.min()), float(xi_prior.high.max())],
        "frontier_prior": _describe_prior(method.frontier_prior),
        "k0": _describe_rule(method.k0),
        "spacing": int(method.spacing),
        "k_max": _describe_rule(method.k_max),
    }


def _describe_xi_prior(method: Method, prior: XiPrior) -> str:
    if isinstance(method.xi_prior, float):
        return f"fixed at {method.xi_prior:g}"
    if method.estimates_xi_prior:
        law = "normal around the Pickands estimate"
    elif isinstance(method.xi_prior, str):
        law = f"log(-1/xi) ~ Normal(log {np.exp(prior.loc[0]):.0f}, {LOG_RHO_SD})"
    else:
        law = _describe_prior(method.xi_prior)
    return f"{law}, with xi in ({prior.low.min():.3g}, {prior.high.max():.3g})"


def _describe_prior(prior: Distribution | None) -> str:
    if prior is None:
        return "flat"
    parts = [_describe_prior(prior.base_dist)] if hasattr(prior, "base_dist") else []
    for name in prior.arg_constraints:
        values = np.array2string(np.asarray(getattr(prior, name)), precision=6, threshold=6)
        parts.append(f"{name}={values}")
    return f"{type(prior).__name__}({', '.join(parts)})"


def _describe_rule(rule: RankRule) -> int | str | None:
    return "a function" if callable(rule) else rule and int(rule)
