"""What one group's regression says of each unit: its lead over the others, and its elasticities."""

import numpy as np
import pandas as pd

from qbf_jax.scores.draws import less_benchmark, quantiles, ranks_with_intervals, verdicts_on_ratios
from qbf_jax.scores.table import central
from qbf_jax.stochastic.frontier import Fitted

_DRAWS, _FEWEST_DRAWS, _MOST_CELLS = 2000, 200, 2 * 10**7
_RANKED_DIGITS = 12


def log_ratios(fitted: Fitted, benchmark: float, usual: np.ndarray) -> np.ndarray:
    """Each row's residual, less that quantile of the `usual` ones of its period."""
    group = fitted.group
    return less_benchmark(fitted.residuals(group)[None], group.period_codes, usual, benchmark)[0]


def relative_columns(
    fitted: Fitted, benchmark: float, level: float, usual: np.ndarray
) -> pd.DataFrame:
    """The intervals hold the doubt about the frontier's slopes. Its level drops out."""
    group, logs = fitted.group, log_ratios(fitted, benchmark, usual)
    draws = less_benchmark(_residual_draws(fitted), group.period_codes, usual, benchmark)
    lower, upper = np.exp(quantiles(draws, central(level)[1:]))
    score, ranked = np.exp(logs), np.where(usual, logs.round(_RANKED_DIGITS), np.nan)
    lower, upper = np.minimum(lower, score), np.maximum(upper, score)
    order = np.argsort(logs, kind="stable")
    twins = order[np.searchsorted(logs[order], logs)]
    ranks = ranks_with_intervals(draws, ranked, group.period_codes, level, order, twins)
    table = pd.DataFrame({"score": score, "lower": lower, "upper": upper, **ranks})
    table.loc[np.isnan(lower), ["rank_lower", "rank_upper"]] = pd.NA
    return table.assign(verdict=verdicts_on_ratios(lower, upper))


def _residual_draws(fitted: Fitted) -> np.ndarray:
    """From the coefficients' t distribution, under the covariance that leaves the most doubt."""
    frontier, group = fitted.frontier, fitted.group
    if len(frontier.covariances) == 0:
        return np.full((1, len(group)), np.nan)
    slopes = fitted.regression.design(group)[:, 1:]
    covariance = max(
        frontier.covariances[:, 1:, 1:], key=lambda one: np.nansum(slopes @ one * slopes)
    )
    # A root of the correlations, which no unit of measurement or order of the rows can turn.
    spreads = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
    sizes, axes = np.linalg.eigh(covariance / spreads / spreads[:, None])
    root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T * spreads
    rng = np.random.default_rng(0)
    count = int(np.clip(_MOST_CELLS // len(group), _FEWEST_DRAWS, _DRAWS))
    errors = rng.standard_normal((count, len(root))) @ root
    errors /= np.sqrt(rng.chisquare(frontier.degrees, (count, 1)) / frontier.degrees)
    return fitted.residuals(group) + errors @ slopes.T


def elasticity_columns(fitted: Fitted, level: float) -> pd.DataFrame:
    group, regression, given = fitted.group, fitted.regression, slice(len(fitted.group.given_names))
    values = regression.known_elasticities(fitted.frontier.coefficients, group)
    weights = np.pad(regression.elasticities(group)[0], ((0, 0), (0, 0), (1, 0)))
    lines = {
        name: (values[:, place], weights[:, place])
        for place, (name, _) in regression.titles().items()
    }
    lines["returns_to_scale"] = values[:, given].sum(axis=1), weights[:, given].sum(axis=1)
    columns: dict[str, np.ndarray] = {}
    for name, (value, weight) in lines.items():
        margin = fitted.margins(weight, level)
        if name == "returns_to_scale" and group.sign < 0:
            value, margin = 1 / value, margin / value**2
        columns |= {name: value, f"{name}_lower": value - margin, f"{name}_upper": value + margin}
    return pd.DataFrame(columns)
