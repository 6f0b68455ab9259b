"""Bounds that come from a fit's own Monte Carlo error, and so hold for any seed and processor."""

import numpy as np


def score_errors(fit):
    """Each score's standard error. An outlier's score is a median, whose error is larger."""
    spread = fit.score_draws().std(axis=0, dtype=float) * np.where(fit.parts[0].outliers, 1.5, 1)
    return spread / np.sqrt(fit.posterior.ess_bulk)


def assert_alike(first, second, *fits):
    """Two sets of scores, as from those two fits: each within five standard errors."""
    errors = np.hypot(*map(score_errors, fits))
    assert np.median(errors) < 0.005, "So wide a bound would let a fault pass."
    np.testing.assert_array_less(np.abs(np.asarray(first) - np.asarray(second)), 5 * errors)
