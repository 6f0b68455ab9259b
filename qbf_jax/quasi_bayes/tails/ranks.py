"""The rules that choose which order statistics a point uses."""

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.options import Method, RankRule

MIN_ROWS = 20
K_MAX_CAP = 128
ROWS_FOR_CAP = (K_MAX_CAP // 2) ** 2
# The best value is counted but not read, so one unnoticed outlier cannot lift the frontier.
K0_MARGIN = 2
PAPER_K_MAX_CAP = 40


def paper_k_max(n_rows: np.ndarray, cap: int = PAPER_K_MAX_CAP) -> np.ndarray:
    return np.minimum(-(-n_rows // 10), cap)


def default_k_max(n_rows: np.ndarray) -> np.ndarray:
    return np.minimum(np.ceil(2 * np.sqrt(n_rows)), K_MAX_CAP).astype(np.intp)


def first_rank(method: Method, n_outliers: np.ndarray) -> np.ndarray:
    return _apply("k0", method.k0, n_outliers, n_outliers + K0_MARGIN)


def last_rank(method: Method, n_rows: np.ndarray, n_outliers: np.ndarray) -> np.ndarray:
    usual = paper_k_max(n_rows) if method.paper else default_k_max(n_rows) + n_outliers
    return _apply("k_max", method.k_max, n_rows, usual)


def choose_ranks(
    method: Method, n_rows: np.ndarray, n_outliers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """k0, k_max, and whether each point has the rows for them.

    `n_rows` and `n_outliers` count the rows that stay in each point's sample.
    """
    k0, k_max = first_rank(method, n_outliers), last_rank(method, n_rows, n_outliers)
    last_normaliser = k0 + method.spacing if method.likelihood == "ratio" else k0
    enough = (last_normaliser < k_max) & (k_max <= n_rows)
    if method.k_max is None and not method.paper:
        enough &= n_rows >= MIN_ROWS
    if np.any(k0 < 1):
        raise InputError("The rule for k0 gave a rank below 1.")
    return k0, k_max, enough


def _apply(name: str, rule: RankRule, counts: np.ndarray, usual: np.ndarray) -> np.ndarray:
    if rule is None:
        return usual
    ranks = np.asarray(rule(counts) if callable(rule) else rule)
    if ranks.shape not in ((), counts.shape) or not np.isfinite(ranks).all() or np.any(ranks % 1):
        raise InputError(f"The rule for {name} must return one whole number for each count.")
    return np.broadcast_to(ranks, counts.shape).astype(np.intp)
