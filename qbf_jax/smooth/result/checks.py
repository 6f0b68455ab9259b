"""Where the smooth model fails, found and put in plain words."""

import numpy as np
import pandas as pd

from qbf_jax.curves.elasticities import constant_finding
from qbf_jax.curves.inputs import column_names
from qbf_jax.findings import Finding
from qbf_jax.phrases import listed
from qbf_jax.sample.sample import Sample
from qbf_jax.scores import units
from qbf_jax.scores.draws import UNCLEAR
from qbf_jax.scores.table import central
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.result.fitted_law import edge_softness
from qbf_jax.smooth.result.relative import verdicts_against_median
from qbf_jax.smooth.sampler.posterior import Posterior

# The softness of an edge is 0.25 for an exponential law, 0.37 for a half-normal one, 0.59 for
# gamma(3) and 1.22 for a normal one, which has no edge.
SOFT_EDGE, NO_EDGE = 0.58, 1.0
_SHARP_FIT_SOFT_EDGE = 0.55
_LEVEL = 0.95
_SETTLED_LEVEL = 0.1  # the length of the average score's interval
_ROWS_PER_COLUMN, _BASE_ROWS = 5, 10
_FIRMS_PER_COLUMN, _BASE_FIRMS = 3, 5
_NOTABLE_CORRELATION = 0.25
_MOST_OUTLIER_SHARE = 0.05
_NOTABLE_MOVE, _MOST_MOVED_SHARE = 0.02, 0.05


def find_faults(
    sample: Sample, posterior: Posterior, options: SmoothOptions, moves: np.ndarray
) -> list[Finding]:
    """`moves` are what dominance added to each score."""
    found = [
        _convergence(posterior),
        _no_edge(posterior, options),
        _open_level(sample, posterior, options),
        _few_rows(sample, posterior) or _few_firms(sample, posterior),
        _goes_with_size(sample, posterior, options),
        constant_finding(sample),
        _outliers(sample, posterior),
        units.unscored_finding(sample.index[np.isnan(posterior.outlier_probability)]),
        _dominance(moves),
    ]
    return [finding for finding in found if finding]


def _convergence(posterior: Posterior) -> Finding | None:
    if posterior.poorly_mixed().any():
        figures = mixing_in_words([posterior])
        what = "" if posterior.parameters_mixed else "; the model's parameters mixed poorly"
        return Finding(
            "not_converged",
            f"The chains did not converge (of the scores: {figures}{what}). Do not rely on rows "
            "with the status not_converged. Raise draws and warmup, and mark any doubtful rows.",
        )
    return units.divergence_finding(posterior.statistics, posterior.thinning)


def mixing_in_words(posteriors: list[Posterior]) -> str:
    r_hats, sizes = np.hstack([(one.r_hat, one.ess_bulk) for one in posteriors])
    r_hat, figures = np.fmax.reduce(r_hats), f"least ESS {np.fmin.reduce(sizes):,.0f}"
    return f"{figures}, greatest R-hat {r_hat:.3f}" if np.isfinite(r_hat) else figures


def _no_edge(posterior: Posterior, options: SmoothOptions) -> Finding | None:
    if options.has_noise or posterior.has_lasting_terms:
        return None
    if edge_softness(posterior) < _SHARP_FIT_SOFT_EDGE:
        return None
    return Finding(
        "no_sharp_edge",
        f"The fit without noise found no clear edge: units thin out towards the frontier (rho = "
        f"{np.median(posterior.parameters.rho):.1f}), as they do when the data are noisy. If they "
        "are, the scores are too low and their intervals too short. Allow noise.",
        "The data show no clear edge, so the frontier may be too far out.",
    )


def _open_level(sample: Sample, posterior: Posterior, options: SmoothOptions) -> Finding | None:
    """What these data leave open, what they determine, and what to use."""
    if not (options.has_noise or posterior.has_lasting_terms):
        return None
    if (softness := edge_softness(posterior)) < SOFT_EDGE:
        return None
    usual = (posterior.outlier_probability <= units.LIKELY) & ~sample.marked
    means = np.mean(posterior.scores, axis=2, where=usual)
    low, high = np.quantile(np.minimum(means, 1), central(_LEVEL)[1:])
    if options.noise_sd is not None and high - low < _SETTLED_LEVEL:
        return None
    cause = (
        "units thin out towards the frontier, as they do with noise, and also when few are nearly "
        "efficient"
    )
    remedy = (
        " If you know how noisy the data are, give noise_sd (--noise-sd); noise_sensitivity() "
        "(--noise-sensitivity) shows what turns on it."
    )
    if posterior.has_lasting_terms:
        cause = "a gap that lasts may be inefficiency or circumstance"
        remedy = (
            " Add any known conditions as context. To take all that lasts for inefficiency, give "
            'lasting="inefficiency" (--lasting inefficiency).'
        )
    elif options.noise_sd is not None:
        cause, remedy = "even at the given noise, they hardly show how near the best units come", ""
    elif softness > NO_EDGE:
        cause = (
            "they show no edge, so there may be little inefficiency and much noise, or the reverse"
        )
    return Finding(
        "level_on_prior",
        f"These data leave the scores' level open: {cause}. The average score is between {low:.2f} "
        f"and {high:.2f}, a range that rests on the prior. "
        f"{_what_is_known(sample, posterior, usual)}{remedy}",
        "The frontier's level, and so the scores', rests on the prior.",
    )


def _what_is_known(sample: Sample, posterior: Posterior, usual: np.ndarray) -> str:
    """How far the scores order the units, and how far their whole distances do."""
    draws, periods = posterior.scores.reshape(-1, len(sample)), sample.period_codes
    own = np.where(usual, units.own_scores(draws, posterior.outlier_probability), np.nan)
    ranks = units.rank_columns(draws, own, sample, _LEVEL)
    leads = units.lead_over_median(ranks, periods)[:, usual]
    spans = (1 - leads.sum(axis=0)) / np.bincount(periods, usual)[periods][usual]
    by_distance = np.sum(verdicts_against_median(sample, posterior, _LEVEL)[usual] != UNCLEAR)
    return (
        f"A rank's interval typically spans {np.median(spans):.0%} of the units, and the scores "
        f"tell {np.sum(leads > 0):,} of {usual.sum():,} rows from the median. With noise included, "
        f"{by_distance:,} clearly differ from the median unit: for that comparison, use relative() "
        "(--relative)."
    )


def _few_rows(sample: Sample, posterior: Posterior) -> Finding | None:
    used = np.isfinite(posterior.outlier_probability) & ~sample.marked
    columns = len(column_names(sample))
    columns += len(sample.context.names) + len(sample.drivers.names)
    wanted = _BASE_ROWS + _ROWS_PER_COLUMN * columns
    if used.sum() >= wanted:
        return None
    return Finding(
        "few_rows",
        f"{used.sum()} rows are too few for {columns} columns, which want {wanted} or more. The "
        "scores lean on the prior, and on a frontier close to Cobb-Douglas. Merge or drop columns, "
        "or add units.",
        "Few rows for so many columns.",
    )


def _few_firms(sample: Sample, posterior: Posterior) -> Finding | None:
    firms, columns = len(np.unique(sample.unmarked().firm)), len(column_names(sample))
    wanted = _BASE_FIRMS + _FIRMS_PER_COLUMN * columns
    if firms >= wanted or not posterior.has_short_run:
        return None
    return Finding(
        "few_rows",
        f"The frontier's slopes come from comparing firms, and {firms} are too few for {columns} "
        f"columns, which want {wanted} or more. Merge or drop columns, or add firms. If the data "
        'are accurate and firms adjust within a period, give slopes="common" (--slopes common).',
        "Few firms for so many columns.",
    )


def _goes_with_size(sample: Sample, posterior: Posterior, options: SmoothOptions) -> Finding | None:
    usual = (posterior.outlier_probability <= units.LIKELY) & ~sample.marked
    rows = {"size": posterior.terms.rows(sample).size, "lag": posterior.distances(sample)}
    table = pd.DataFrame(rows)[usual]
    table -= table.groupby(sample.period_codes[usual]).transform("mean")
    correlation, firms = table.corr().iloc[0, 1], len(np.unique(sample.firm[usual]))
    is_panel = len(sample.period_labels) > 1
    errors = 2 if is_panel else 3  # One year's slopes can only have come from comparing firms.
    if not abs(correlation) > max(_NOTABLE_CORRELATION, errors / max(firms, 1) ** 0.5):
        return None
    advice = "That may be so, or the frontier may be tilted by a missing variable or a few units."
    if options.slopes == "common" and is_panel:
        advice = (
            "The slopes may come from small or mismeasured moves within firms. Compare with the "
            'default, slopes="between".'
        )
    elif options.returns == "crs":
        advice = "Constant returns count that as their own doing. Compare with variable returns."
    return Finding(
        "goes_with_size",
        f"The verdicts go with size: {'large' if correlation > 0 else 'small'} units lie further "
        f"from the frontier (correlation {abs(correlation):.2f}). {advice}",
    )


def _outliers(sample: Sample, posterior: Posterior) -> Finding | None:
    found = (posterior.outlier_probability > units.LIKELY) & ~sample.marked
    if not found.any():
        return None
    advice = "The frontier ignores them, and they are scored at face value. Check their data."
    if found.mean() > _MOST_OUTLIER_SHARE:
        advice += " So many suggest noise, a missing variable or two kinds of firm."
    return Finding(
        "outliers", f"These rows are probably outliers: {listed(sample.index[found])}. {advice}"
    )


def _dominance(moves: np.ndarray) -> Finding | None:
    moved = np.abs(moves) > _NOTABLE_MOVE
    if moved.mean() <= _MOST_MOVED_SHARE:
        return None
    return Finding(
        "dominance",
        f"{moved.sum():,} scores were moved by more than {_NOTABLE_MOVE} (at most "
        f"{np.nanmax(np.abs(moves)):.2f}), so that no unit outscores one that dominates it. The "
        "model alone would let some do so, since it expects more inefficiency of some units than "
        "of others.",
    )
