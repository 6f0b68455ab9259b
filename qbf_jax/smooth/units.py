"""Each unit's inefficiency, drawn given its residual and, in a panel, its firm's other ones."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from qbf_jax.sample.peers import spans
from qbf_jax.smooth import law
from qbf_jax.smooth.density import Parameters, Rows, residuals
from qbf_jax.smooth.paths import transitions

_CHUNK_CELLS = 2**18


class UnitDraws(NamedTuple):
    inefficiency: np.ndarray  # (draws, rows); an outlier's is its residual, less noise
    outlier_probability: np.ndarray  # (rows,)
    log_likelihood: np.ndarray  # (draws, firms), of the residuals over their scale


def draw_units(
    rows: Rows, parameters: Parameters, wall: float, rng: np.random.Generator
) -> UnitDraws:
    """`rows` are on a grid, and `parameters` have one leading axis."""
    rows = Rows(*(np.asarray(field, np.float32) for field in rows))
    parameters = Parameters(*(field.astype(np.float32) for field in parameters))
    count, size = len(parameters.rho), len(rows.height)
    step = max(1, _CHUNK_CELLS // (law.NODES * size))
    result = UnitDraws(
        np.empty((count, size), np.float32),
        np.zeros(size),
        np.empty((count, size // (len(rows.gaps) + 1)), np.float32),
    )
    for chunk in spans(count, step):
        part = _draw_chunk(rows, Parameters(*(field[chunk] for field in parameters)), wall, rng)
        result.inefficiency[chunk], result.log_likelihood[chunk] = part[0], part[2]
        result.outlier_probability[:] += part[1].sum(axis=0, dtype=float)
    return result._replace(outlier_probability=result.outlier_probability / count)


def _draw_chunk(
    rows: Rows, parameters: Parameters, wall: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    residual, mean, variance = residuals(rows, parameters)
    weight, node_mean = law.node_weights(parameters.rho, parameters.kappa)
    unit, share = mean / node_mean[:, None], parameters.outlier_share[:, None]
    # A row that is not read is an outlier for certain, and says nothing of its firm's path.
    stray = np.where(rows.is_read > 0, share * law.outlier_density(residual), 1)
    emitted = law.node_terms(residual / unit, (variance + wall**2) / unit**2)[0]
    emitted *= (rows.is_read * (1 - share) / unit)[:, None]
    emitted += stray[:, None]
    steps = transitions(weight[:, None], parameters.persistence[:, None] ** rows.gaps)
    node, strays, log_likelihood = _draw_nodes(weight, steps, emitted, stray, rng)

    centre, spread = (unit * v.astype(np.float32)[node] for v in (law.CENTRES, law.WIDTHS))
    # The wall only softens the likelihood. It is no noise, so it does not blur the scores.
    gain, normal = spread**2 / (spread**2 + variance), rng.standard_normal(node.shape, np.float32)
    usual = centre + gain * (residual - centre) + normal * np.sqrt(gain * variance)
    is_stray = rng.random(node.shape, np.float32) < strays
    drawn = np.where(is_stray, residual + normal * np.sqrt(variance), np.maximum(usual, 0))
    return drawn, strays, log_likelihood


def _draw_nodes(
    weight: np.ndarray,
    steps: np.ndarray,
    emitted: np.ndarray,
    stray: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Filter forwards, then sample backwards: nodes, outlier probabilities and log likelihoods."""
    n_periods = steps.shape[1] + 1
    seen, strays = np.split(emitted, n_periods, axis=2), np.split(stray, n_periods, axis=1)
    expected, log_likelihood = [weight[:, :, None]], np.float32(0)
    for period in range(n_periods):
        belief = expected[period] * seen[period]
        total = belief.sum(axis=1)
        log_likelihood = log_likelihood + np.log(total)
        if period + 1 < n_periods:
            expected.append(steps[:, period].mT @ (belief / total[:, None]))
    nodes: list[np.ndarray] = []
    for period in reversed(range(n_periods)):
        prior = expected[period]
        if nodes:
            prior = prior * np.take_along_axis(steps[:, period], nodes[-1][:, None], axis=2)
        running = prior * seen[period]
        for node in range(1, law.NODES):  # several times faster than cumsum on a middle axis
            running[:, node] += running[:, node - 1]
        total = running[:, -1]
        threshold = rng.random(total.shape, np.float32) * total
        nodes.append((running[:, :-1] < threshold[:, None]).sum(axis=1, dtype=np.int8))
        strays[period] = np.minimum(strays[period] * prior.sum(axis=1) / total, 1)
    return np.hstack(nodes[::-1]), np.hstack(strays), np.asarray(log_likelihood)


def draw_residuals(rows: Rows, parameters: Parameters, rng: np.random.Generator) -> np.ndarray:
    """Shape (draws, rows): what the law would give new firms in these rows' places."""
    found = residuals(rows, parameters)
    weight, node_mean = law.node_weights(parameters.rho, parameters.kappa)
    count, size = found.value.shape
    # A latent normal series is the copula that the chain on the nodes stands for.
    latent = np.split(rng.standard_normal((count, size)), len(rows.gaps) + 1, axis=1)
    for period, gap in enumerate(rows.gaps, 1):
        kept = parameters.persistence[:, None] ** gap
        latent[period] = kept * latent[period - 1] + np.sqrt(1 - kept**2) * latent[period]
    cuts = ndtri(np.minimum(np.cumsum(weight, axis=1)[:, :-1], 1))
    node = np.array([np.searchsorted(*pair) for pair in zip(cuts, np.hstack(latent), strict=True)])
    unit = found.mean / node_mean[:, None]
    spread = np.sqrt((unit * law.WIDTHS[node]) ** 2 + found.variance)
    is_stray = rng.random(node.shape) < parameters.outlier_share[:, None]
    usual = rng.normal(unit * law.CENTRES[node], spread)
    return np.where(is_stray, law.OUTLIER_SCALE * rng.standard_cauchy(node.shape), usual)
