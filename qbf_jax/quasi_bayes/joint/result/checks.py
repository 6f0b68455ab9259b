"""Where the joint model fails, found and put in plain words."""

from dataclasses import replace

import numpy as np

from qbf_jax.curves.elasticities import constant_finding
from qbf_jax.findings import Finding
from qbf_jax.phrases import listed
from qbf_jax.quasi_bayes.joint.result.group import GroupFit
from qbf_jax.quasi_bayes.joint.result.posterior import are_many
from qbf_jax.quasi_bayes.screen import UNSEEN_OUTLIERS, name_outliers
from qbf_jax.quasi_bayes.stages import LEAST_DISAGREEMENTS, check_points
from qbf_jax.sample.repeats import likely_firms
from qbf_jax.sample.requests import frontier_places
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.units import divergence_finding, unscored_finding
from qbf_jax.status import NO_EDGE, NOT_CONVERGED, OK

_LEAST_PASSING = 3
_LEAST_DISTINCT_SHARE = 0.9


def find_faults(fit: GroupFit, standing_out: np.ndarray, device: str | None) -> list[Finding]:
    sample, posterior = fit.sample, fit.posterior
    has_no_ray = np.isnan(posterior.terms.basis.chart.locate(sample.x, sample.y).height)
    found = [
        _no_edge(fit) or _convergence(fit),
        _repeated_firms(fit),
        _few_pass(fit),
        constant_finding(sample),
        *name_outliers(sample, standing_out & ~fit.outliers),
        _outliers(fit),
        unscored_finding(sample.index[has_no_ray]),
        _disagreement(fit, device),
    ]
    return [finding for finding in found if finding]


def _no_edge(fit: GroupFit) -> Finding | None:
    if not fit.doubts[NO_EDGE]:
        return None
    return Finding(
        NO_EDGE,
        "These data show no edge: the best firms thin out gradually, as they do with noise, and "
        "also when few are nearly efficient. With noise, every estimate of an end point is wrong, "
        "and so are its scores. Use quantile=0.99 (--quantile 0.99), the curve that the best 1% of "
        "firms pass, whose interval holds with or without noise.",
    )


def _convergence(fit: GroupFit) -> Finding | None:
    if not fit.doubts[NOT_CONVERGED]:
        return divergence_finding(fit.posterior.statistics, fit.posterior.thinning)
    return Finding(
        NOT_CONVERGED,
        f"The chains did not converge ({mixing_in_words([fit])}). Raise draws and warmup, and mark "
        "any doubtful rows.",
    )


def mixing_in_words(fits: list[GroupFit]) -> str:
    r_hat, ess = max(one.curve.r_hat for one in fits), min(one.curve.ess_bulk for one in fits)
    return f"least ESS {ess:,.0f}" + (f", greatest R-hat {r_hat:.3f}" if r_hat > 0 else "")


def _repeated_firms(fit: GroupFit) -> Finding | None:
    ids, best = likely_firms(fit.sample.index), fit.posterior.rows
    if (firms := ids[best].nunique()) >= _LEAST_DISTINCT_SHARE * len(best):
        return None
    return Finding(
        "repeated_firms",
        f"The {len(best):,} best rows have only {firms:,} values of {ids.name or 'the index'}. The "
        "intervals count each row as a firm of its own, so if firms repeat, they are too short. "
        "Fit one period, or each firm's averages.",
        "If the same firms fill the top many times, the interval is too short.",
    )


def _few_pass(fit: GroupFit) -> Finding | None:
    size = np.sum(~fit.outliers)
    if not fit.quantile or (passing := (1 - fit.quantile) * size) >= _LEAST_PASSING:
        return None
    return Finding(
        "few_rows",
        f"Of {size:,} firms, only about {passing:.2g} would pass this curve, so it rests on the "
        "assumed shape of the tail. Lower quantile.",
    )


def _outliers(fit: GroupFit) -> Finding | None:
    if not (found := fit.outliers & ~fit.sample.marked).any():
        return None
    rows = listed(fit.sample.index[found])
    if not are_many(found.sum(), len(fit.posterior.rows)):
        return Finding(
            "outliers",
            f"These rows are probably outliers: {rows}. The frontier ignores them, and they are "
            "scored at face value. Check their data.",
        )
    return Finding(
        "many_outliers",
        f"The frontier ignores {found.sum():,} rows as outliers: {rows}. So many suggest noise, a "
        "missing variable, or real leaders, whose frontier lies further out. Check their data.",
        "Many firms pass this frontier, so the true one may lie further out.",
    )


def net_of_context(sample: Sample, effects: np.ndarray, centre: np.ndarray) -> Sample:
    """As if all the rows had the same conditions."""
    gain = np.exp((sample.context.values - centre) @ effects)[:, None]
    if sample.sign > 0:
        return replace(sample, y=sample.y / gain)
    return replace(sample, x=sample.x * gain)


def _disagreement(fit: GroupFit, device: str | None) -> Finding | None:
    """The pointwise method assumes no smoothness, but knows nothing of rays or quantiles."""
    if fit.quantile or len(fit.sample.measured_names) > 1:
        return None
    centre = fit.posterior.terms.context_centre
    sample = net_of_context(fit.sample, fit.context_effects.mean(axis=0), centre)
    unseen = UNSEEN_OUTLIERS * sample.search
    sample = replace(sample, marked=sample.marked | fit.set_aside, unidentified=unseen)
    points, (lower, upper), status = check_points(sample, device)
    own = fit.frontier(frontier_places(fit.sample, points, None, centre[None]), 0.95, False)
    apart = (own["lower"].to_numpy() > upper) | (own["upper"].to_numpy() < lower)
    if apart.sum() < LEAST_DISAGREEMENTS:
        return None
    return Finding(
        "disagreement",
        f"At {apart.sum()} of {np.sum(status == OK)} points checked, the joint frontier lies "
        "outside the interval of the pointwise method (fit_frontier), which assumes no smoothness. "
        "The frontier may have a sharp corner, a few firms may lead the rest, or the data may be "
        "noisy.",
    )
