"""The fitted law of a whole residual, and how sharp its edge is."""

import numpy as np
from scipy.special import ndtr

from qbf_jax.smooth.likelihood.arrays import Parameters, Rows
from qbf_jax.smooth.likelihood.lasting import lasting_law, lasting_sizes, passing_law
from qbf_jax.smooth.sampler.posterior import Posterior

_CHECKED_DRAWS, _STRATA = 200, 10


def law_on_grid(posterior: Posterior, grid: np.ndarray, rows: Rows | None = None) -> np.ndarray:
    """Shape (draws, grid): the distribution function of a residual.

    It is a typical unit's, or that of a random one among `rows`. Every draw is moved to the same
    mean, so that doubt about the frontier's level does not blur it.
    """
    nodes, parameters = posterior.nodes, posterior.flat_parameters()
    step = max(1, len(parameters.rho) // _CHECKED_DRAWS) * (1 + 2 * posterior.has_lasting_terms)
    found = Parameters(*(field[::step] for field in parameters))
    law = passing_law(nodes, found)
    weight, means, differences = law.weight, found.inefficiency, 0 * found.noise
    centres, widths = (np.outer(means / law.mean, values) for values in nodes)
    if posterior.has_lasting_terms:  # Each pair of a passing and a lasting node is one normal.
        law = lasting_law(nodes, found)
        kept, differences = lasting_sizes(law, found)
        own_centres, own_widths = (np.outer(kept / law.mean, values)[:, None] for values in nodes)
        pairs = (
            weight[..., None] * law.weight[:, None],
            centres[..., None] + own_centres,
            np.hypot(widths[..., None], own_widths),
        )
        (weight, centres, widths), means = (v.reshape(len(kept), -1) for v in pairs), means + kept
    least_noise = posterior.terms.least_noise / posterior.terms.scale
    factors, sizes = np.ones((1, len(weight))), np.zeros(1)
    if rows is not None:
        strata = (np.arange(_STRATA) + 0.5) / _STRATA
        logs = found.slopes @ rows.inefficiency_columns
        logs += (1 - found.inefficiency / means)[:, None] * (found.slopes @ rows.lasting_columns)
        factors = np.exp(np.quantile(logs, strata, axis=1))
        sizes = np.quantile(rows.size, strata * 3 % 1)  # in another order, as if independent
    cdf, means = np.zeros((len(weight), len(grid))), factors.mean(axis=0) * means
    places = (grid + (means - means.mean())[:, None])[..., None]
    for factor, size in zip(factors[..., None], sizes, strict=True):
        noise = np.hypot(found.noise * np.exp(found.noise_by_size * size), least_noise)
        noise = np.hypot(noise, differences * np.exp(found.differences_by_size * size))
        centre, spread = factor * centres, np.hypot(factor * widths, noise[:, None])
        cdf += np.einsum("dgk,dk->dg", ndtr((places - centre[:, None]) / spread[:, None]), weight)
    return cdf / len(factors)


def edge_softness(posterior: Posterior) -> float:
    """How far the best 1% of residuals lie beyond the best quarter, over the middle half's span."""
    grid = np.sinh(np.linspace(-2.5, 3.5, 100))
    best, first, third = np.transpose(
        [np.interp([0.01, 0.25, 0.75], cdf, grid) for cdf in law_on_grid(posterior, grid)]
    )
    return float(np.median((first - best) / (third - first)))
