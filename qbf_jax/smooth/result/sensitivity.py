"""How the scores and verdicts move as the assumed noise goes from none to all of the spread."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from qbf_jax.scores.draws import verdicts_on_leads
from qbf_jax.scores.units import lead_over_median
from qbf_jax.smooth.options import MOST_NOISE, SmoothOptions
from qbf_jax.smooth.result.group import GroupFit, fit_group
from qbf_jax.status import OK

NOISE_SHARES = (0.0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 1.0)


def whole_spread(fit: GroupFit) -> float:
    """The noise that would explain every residual or, beside lasting terms, all that passes."""
    residual = fit.posterior.distances(fit.sample)
    usual = np.isfinite(residual) & ~fit.outliers
    residual = residual[usual]
    if fit.posterior.has_lasting_terms:
        by_firm = pd.Series(residual).groupby(fit.sample.firm[usual])
        if freedom := len(residual) - by_firm.ngroups:
            return float(np.sum((residual - by_firm.transform("mean")) ** 2) / freedom) ** 0.5
    return float(residual.std())


def over_noise(
    fit: GroupFit, options: SmoothOptions, level: float, tick: Callable[[int], object]
) -> list[pd.DataFrame]:
    """For each of `NOISE_SHARES`, a table with a row per unit, from a new fit with that noise."""
    noises, tables, leads = min(whole_spread(fit), MOST_NOISE) * np.array(NOISE_SHARES), [], []
    periods = fit.sample.period_codes
    for noise in noises:
        assumed = replace(options, noise=True, noise_sd=float(noise), progress=False)
        scores = fit_group(fit.sample, assumed)[0].scores(level)
        rated = (scores["status"] == OK).to_numpy()
        leads.append(np.where(rated, lead_over_median(scores, periods), np.nan))
        table = scores[["score", "lower", "upper"]].assign(
            verdict=verdicts_on_leads(leads[-1]), turns_at=np.nan, **scores[["status", "note"]]
        )
        table.insert(0, "noise_sd", noise)
        tables.append(table)
        tick(1)
    turns_at = [turning_point(noises, own) for own in np.transpose(leads, (2, 0, 1))]
    return [table.assign(turns_at=turns_at) for table in tables]


def turning_point(noises: np.ndarray, leads: np.ndarray) -> float:
    """The least noise at which a unit's verdict changes, or NaN. `leads` is (noises, 2).

    Between two fits, the ends of its rank's interval are taken to move in a straight line.
    """
    rated = np.isfinite(leads).all(axis=1)
    noises, leads = noises[rated], leads[rated]
    steps, sides = np.nonzero(np.diff(leads > 0, axis=0))
    if len(steps) == 0:
        return np.nan
    before, after = leads[steps, sides], leads[steps + 1, sides]
    return float(np.min(noises[steps] + np.diff(noises)[steps] * before / (before - after)))
