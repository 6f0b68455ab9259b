"""A firm's lasting term: lasting inefficiency, less a difference from other firms that is none.

It follows the same kind of law as a row's residual. NumPy and JAX arrays both serve.
"""

from typing import Any

import numpy as np

from qbf_jax.smooth.likelihood.arrays import Firms, Parameters, Residuals, Rows
from qbf_jax.smooth.likelihood.law import LEAST_LOG, Law, Nodes, node_law

_KAPPA = 2.0
_OUTLYING_ROW, _REMOTE_FIRM = 4.0, 3.5  # in robust standard deviations
_NORMAL_MAD = 0.6745


def make_firms(rows: Rows, weights: np.ndarray) -> Firms:
    """From rows on a grid, and a rough frontier. It steers the sampler, and is no assumption."""
    by_period = len(rows.gaps) + 1, -1
    is_read = rows.is_read.reshape(by_period) > 0
    residual = np.ma.array(weights @ rows.frontier_columns - rows.height, mask=~is_read.ravel())
    typical = np.ma.median(residual.reshape(by_period), axis=0).filled(0)
    apart = np.abs(residual.data.reshape(by_period) - typical)
    moves = apart[is_read & (apart > 0)]
    reach = _OUTLYING_ROW * np.median(moves) / _NORMAL_MAD if len(moves) else 1
    shares = is_read / (1 + (apart / reach) ** 4)
    has_rows = is_read.any(axis=0)
    shares /= np.where(has_rows, shares.sum(axis=0), 1)
    centre = np.median(typical[has_rows] if has_rows.any() else 0)
    times = np.append(0, np.cumsum(rows.gaps))
    return Firms(
        shares,
        np.sum(shares * rows.size.reshape(by_period), axis=0),
        np.sum(shares * rows.lasting_columns.reshape(-1, *shares.shape), axis=1),
        np.maximum(np.abs(typical - centre) - _REMOTE_FIRM, 0) ** 2,
        has_rows.astype(float),
        np.abs(times[:, None] - times),
    )


def passing_law(nodes: Nodes, parameters: Parameters) -> Law:
    return node_law(nodes, parameters.rho, parameters.kappa, parameters.efficient_share)


def lasting_law(nodes: Nodes, parameters: Parameters) -> Law:
    rho = parameters.lasting_rho
    return node_law(nodes, rho, 0 * rho + _KAPPA, parameters.efficient_share)


def lasting_sizes(law: Law, parameters: Parameters) -> tuple[Any, Any]:
    """A typical firm's mean lasting inefficiency, and the standard deviation of the differences."""
    spread, share = parameters.lasting_sd, parameters.lasting_share
    return spread * (share / law.variance) ** 0.5, spread * (1 - share) ** 0.5


def expected_terms(
    nodes: Nodes, firms: Firms, parameters: Parameters, found: Residuals
) -> tuple[Residuals, Any]:
    """The terms, and their standard deviations, as they would be if every law were normal.

    Counted in those from there, a term hardly moves with the parameters, whether it is its own
    rows or the other firms that pin it.
    """
    xp = found.value.__array_namespace__()
    value, mean, variance = (v.reshape(*v.shape[:-1], *firms.shares.shape) for v in found)
    own_mean = xp.sum(firms.shares * mean, axis=-2)
    gap = xp.sum(firms.shares * value, axis=-2) - own_mean
    passing = passing_law(nodes, parameters)
    log_persistence = xp.maximum(xp.log(parameters.persistence), LEAST_LOG)
    linked = xp.exp(firms.lags * log_persistence[..., None, None]) @ firms.shares
    doubt = passing.variance[..., None] * own_mean**2 * xp.sum(firms.shares * linked, axis=-2)
    doubt += xp.sum(firms.shares**2 * variance, axis=-2) + (1 - firms.is_read) * 1e4

    law = lasting_law(nodes, parameters)
    inefficiency, differences = (v[..., None] for v in lasting_sizes(law, parameters))
    factor = own_mean / parameters.inefficiency[..., None] + 1 - firms.is_read
    expected = inefficiency * factor * xp.exp(parameters.slopes @ firms.columns)
    differences = differences * xp.exp(parameters.differences_by_size[..., None] * firms.size)
    spread = law.variance[..., None] * expected**2 + differences**2 + firms.remoteness
    trust = spread / (spread + doubt)
    terms = Residuals(expected + trust * (gap - expected), expected, differences**2)
    return terms, xp.sqrt(trust * doubt)


def less_terms(found: Residuals, terms: Any) -> Residuals:
    """What passes of each row's residual."""
    value = found.value.reshape(*terms.shape[:-1], -1, terms.shape[-1]) - terms[..., None, :]
    return found._replace(value=value.reshape(found.value.shape))
