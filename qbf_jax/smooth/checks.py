"""Where the smooth model fails, found and put in plain words."""

import numpy as np
from scipy.special import ndtr

from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth import law
from qbf_jax.smooth.density import Parameters
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.quantities import constant_columns
from qbf_jax.smooth.relative import UNCLEAR, verdicts_against_median
from qbf_jax.smooth.sampling import Posterior
from qbf_jax.smooth.scoring import LIKELY, own_scores, rank_columns
from qbf_jax.tables.phrases import listed

# The softness of an edge is 0.25 for an exponential law, 0.37 for a half-normal one, 0.59 for
# gamma(3) and 1.22 for a normal one, which has no edge.
SOFT_EDGE, NO_EDGE = 0.58, 1.0
_SHARP_FIT_SOFT_EDGE = 0.55
_CHECKED_DRAWS, _STRATA = 200, 10
_LEVEL = 0.95
_ROWS_PER_COLUMN, _BASE_ROWS = 5, 10
_MOST_DIVERGENT_SHARE = 0.02
_MOST_OUTLIER_SHARE = 0.05
_NOTABLE_MOVE, _MOST_MOVED_SHARE = 0.02, 0.05


def law_on_grid(
    parameters: Parameters, grid: np.ndarray, inefficiency_columns: np.ndarray | None = None
) -> np.ndarray:
    """Shape (draws, grid): the distribution function of a residual.

    It is a typical unit's, or that of a random one among the rows whose columns are given. Every
    draw is moved to the same mean, so that doubt about the frontier's level does not blur it.
    """
    step = max(1, len(parameters.rho) // _CHECKED_DRAWS)
    found = Parameters(*(field[::step] for field in parameters))
    weight, node_mean = law.node_weights(found.rho, found.kappa)
    factors = np.ones((1, len(weight)))
    if inefficiency_columns is not None:
        strata = (np.arange(_STRATA) + 0.5) / _STRATA
        factors = np.exp(np.quantile(found.slopes @ inefficiency_columns, strata, axis=1))
    cdf = np.zeros((len(weight), len(grid)))
    means = factors.mean(axis=0) * found.inefficiency
    places = (grid + (means - means.mean())[:, None])[..., None]
    for unit in (factors * found.inefficiency / node_mean)[..., None, None]:
        spread = np.hypot(unit * law.WIDTHS, found.noise[:, None, None])
        cdf += np.einsum("dgk,dk->dg", ndtr((places - unit * law.CENTRES) / spread), weight)
    return cdf / len(factors)


def edge_softness(parameters: Parameters) -> float:
    """How far the best 1% of residuals lie beyond the best quarter, over the middle half's span."""
    grid = np.sinh(np.linspace(-2.5, 3.5, 100))
    best, first, third = np.transpose(
        [np.interp([0.01, 0.25, 0.75], cdf, grid) for cdf in law_on_grid(parameters, grid)]
    )
    return float(np.median((first - best) / (third - first)))


def find_faults(
    sample: Sample, posterior: Posterior, options: SmoothOptions, moves: np.ndarray
) -> list[Finding]:
    """`moves` are what dominance added to each score."""
    found = [
        _convergence(posterior),
        _edge(sample, posterior, options.noise),
        _few_rows(sample, posterior),
        _constant(sample),
        _outliers(sample, posterior),
        _no_ray(sample, posterior),
        _dominance(moves),
    ]
    return [finding for finding in found if finding]


def _convergence(posterior: Posterior) -> Finding | None:
    divergent = posterior.statistics["diverging"]
    if posterior.poorly_mixed().any():
        r_hat = np.fmax.reduce(posterior.r_hat)
        figures = f"least ESS {np.fmin.reduce(posterior.ess_bulk):,.0f}"
        figures += f", greatest R-hat {r_hat:.3f}" if np.isfinite(r_hat) else ""
        what = "" if posterior.parameters_mixed else "; the law's parameters mixed poorly"
        return Finding(
            "not_converged",
            f"The chains did not converge (of the scores: {figures}{what}). Do not rely on rows "
            "with the status not_converged. Raise draws and warmup, and mark any doubtful rows.",
        )
    if divergent.mean() > _MOST_DIVERGENT_SHARE * posterior.thinning:
        return Finding(
            "divergences",
            f"{divergent.sum():,} of {divergent.size:,} draws followed a divergent step, so the "
            "chains may have missed part of the posterior. Compare with a longer warmup.",
        )
    return None


def _edge(sample: Sample, posterior: Posterior, noise: bool) -> Finding | None:
    parameters = posterior.flat_parameters()
    softness = edge_softness(parameters)
    if not noise:
        if softness < _SHARP_FIT_SOFT_EDGE:
            return None
        return Finding(
            "no_sharp_edge",
            f"The sharp fit found no clear edge: units thin out towards the frontier (rho = "
            f"{np.median(parameters.rho):.1f}), as they do when the data are noisy. If they are, "
            "the scores are too low and their intervals too short. Allow noise.",
            "The data show no sharp edge, so the frontier may be too far out.",
        )
    if softness < SOFT_EDGE:
        return None
    cause = (
        "Units thin out towards the frontier. Noise does that, and so does inefficiency that is "
        "seldom near zero"
    )
    if softness > NO_EDGE:
        cause = (
            "The data show no edge: there may be little inefficiency and much noise, or the reverse"
        )
    return Finding(
        "level_on_prior",
        f"{cause}. So the level of all scores rests on the prior. "
        f"{_what_is_known(sample, posterior)}",
        "The frontier's level, and so the scores', rests on the prior.",
    )


def _what_is_known(sample: Sample, posterior: Posterior) -> str:
    """How far the scores order the units, and how far their whole distances do."""
    stray = posterior.outlier_probability
    usual, periods = (stray <= LIKELY) & ~sample.marked, sample.period_codes
    draws = posterior.scores.reshape(-1, len(sample))
    ranks = rank_columns(draws, np.where(usual, own_scores(draws, stray), np.nan), sample, _LEVEL)
    low, high = (
        ranks[end].to_numpy(float, na_value=np.nan)[usual] for end in ("rank_lower", "rank_upper")
    )
    counts = np.bincount(periods, usual)[periods][usual]
    by_score = np.sum((high < (counts + 1) / 2) | (low > (counts + 1) / 2))
    by_distance = np.sum(verdicts_against_median(sample, posterior, _LEVEL)[usual] != UNCLEAR)
    return (
        f"A rank's interval typically spans {np.median((high - low + 1) / counts):.0%} of the "
        f"units, and the scores tell {by_score:,} of {usual.sum():,} rows from the median. With "
        f"noise included, {by_distance:,} clearly differ from the median "
        "unit: for that comparison, use relative() (--relative)."
    )


def _few_rows(sample: Sample, posterior: Posterior) -> Finding | None:
    used = np.isfinite(posterior.outlier_probability) & ~sample.marked
    columns = sample.x.shape[1] + sample.y.shape[1]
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


def _constant(sample: Sample) -> Finding | None:
    names = np.array(sample.x_names + sample.y_names)[constant_columns(sample)]
    if len(names) == 0:
        return None
    return Finding(
        "constant_column",
        f"{', '.join(names)}: constant in every row, so the data show neither an elasticity nor "
        "returns to scale.",
    )


def _outliers(sample: Sample, posterior: Posterior) -> Finding | None:
    found = (posterior.outlier_probability > LIKELY) & ~sample.marked
    if not found.any():
        return None
    advice = "The frontier ignores them, and they are scored at face value. Check their data."
    if found.mean() > _MOST_OUTLIER_SHARE:
        advice += " So many suggest noise, a missing variable or two kinds of firm."
    return Finding(
        "outliers", f"These rows are probably outliers: {listed(sample.index[found])}. {advice}"
    )


def _no_ray(sample: Sample, posterior: Posterior) -> Finding | None:
    rows = sample.index[np.isnan(posterior.outlier_probability)]
    if len(rows) == 0:
        return None
    return Finding(
        "unscored", f"Zeros leave these rows without a score: {listed(rows)}. See their note."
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
