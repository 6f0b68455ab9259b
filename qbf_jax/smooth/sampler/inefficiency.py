"""Each unit's inefficiency, drawn by forward filtering, backward sampling (Chib 1996).

Inefficiency is a mixture of narrow normals, the nodes, so a firm's rows are a hidden Markov model
whose state is the node. Given its node, a row's inefficiency has a conjugate normal posterior.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.special import ndtri

from qbf_jax.sample.peers import spans
from qbf_jax.smooth.likelihood.arrays import Firms, Parameters, Residuals, Rows, residuals
from qbf_jax.smooth.likelihood.lasting import expected_terms, lasting_law, less_terms, passing_law
from qbf_jax.smooth.likelihood.law import OUTLIER_SCALE, Law, Nodes, node_densities, outlier_density
from qbf_jax.smooth.likelihood.paths import transitions
from qbf_jax.threads import in_threads, one_blas_thread

_CHUNK_CELLS, _LEAST_CHUNK = 2**19, 4  # 2 MB in float32, for the cache's sake
_LEAST_SHORTFALL = 1e-5  # so that only a draw of the atom gives a score of exactly 1
_OFFSETS = np.linspace(-5, 5, 21, dtype=np.float32)  # in steps of half a term's spread


class Setting(NamedTuple):
    """What units are drawn under, beside the parameters."""

    rows: Rows  # on a grid
    firms: Firms | None
    nodes: Nodes
    edge_sd: float
    blur: float  # the least noise in a score


class UnitDraws(NamedTuple):
    inefficiency: np.ndarray  # (draws, rows); an outlier's is its residual, less noise
    lasting: np.ndarray  # (draws, firms): that part of it, if there are lasting terms
    outlier_probability: np.ndarray  # (rows,)
    log_likelihood: np.ndarray  # (draws, firms), of the residuals over their scale


class _HiddenChain(NamedTuple):
    """The hidden Markov model of the rows; or that of the lasting terms, which has one period."""

    nodes: Nodes
    law: Law
    steps: np.ndarray
    outlier_share: np.ndarray
    is_read: Any = np.float32(1)
    edge_sd: float = 0
    blur: float = 0


@one_blas_thread()
def draw_units(
    setting: Setting,
    parameters: Parameters,
    rng: np.random.Generator,
    offsets: np.ndarray | None = None,
) -> UnitDraws:
    """`parameters` have one leading axis.

    Without the sampler's `offsets` for them, any lasting terms are integrated out.
    """
    *single, parameters, offsets = jax.tree.map(
        lambda leaf: np.asarray(leaf, np.float32), (*setting, parameters, offsets)
    )
    setting, count, size = Setting(*single), len(parameters.rho), len(setting.rows.height)
    n_firms = size // (len(setting.rows.gaps) + 1)
    inefficiency, lasting, log_likelihood = (
        np.empty((count, width), np.float32)
        for width in (size, 0 if setting.firms is None else n_firms, n_firms)
    )

    def fill(chunk: slice, rng: np.random.Generator) -> np.ndarray:
        own, own_offsets = jax.tree.map(lambda leaf: leaf[chunk], (parameters, offsets))
        part = _draw_chunk(setting, own, own_offsets, rng)
        inefficiency[chunk], lasting[chunk], _, log_likelihood[chunk] = part
        return part.outlier_probability.sum(axis=0)

    chunks = spans(count, max(_LEAST_CHUNK, _CHUNK_CELLS // (len(setting.nodes.centres) * size)))
    p_outlier = np.sum(in_threads(fill, chunks, rng.spawn(len(chunks))), axis=0, dtype=float)
    return UnitDraws(inefficiency, lasting, p_outlier / count, log_likelihood)


def _draw_chunk(
    setting: Setting, parameters: Parameters, offsets: np.ndarray | None, rng: np.random.Generator
) -> UnitDraws:
    """With an outlier probability for each draw."""
    rows, firms, nodes, edge_sd, blur = setting
    found, share = residuals(rows, parameters), parameters.outlier_share[:, None]
    law = passing_law(nodes, parameters)
    steps = transitions(law.weight[:, None], parameters.persistence[:, None] ** rows.gaps)
    passing = _HiddenChain(nodes, law, steps, share, rows.is_read, edge_sd, blur)
    if firms is None:
        drawn, p_outlier, log_likelihood = _draw_inefficiency(passing, found, rng)
        return UnitDraws(drawn, drawn[:, :0], p_outlier, log_likelihood)

    lasting = _HiddenChain(nodes, lasting_law(nodes, parameters), steps[:, :0], share)
    terms, unit = expected_terms(nodes, firms, parameters, found)
    marginal = None
    if offsets is None:
        offsets, marginal = _integrate_terms(passing, lasting, found, terms, unit, rng)
    terms = terms._replace(value=terms.value + unit * offsets)
    own, p_outlier, given_terms = _draw_inefficiency(passing, less_terms(found, terms.value), rng)
    kept, p_firm_outlier, _ = _draw_inefficiency(lasting, terms, rng)
    n_periods = len(rows.gaps) + 1
    return UnitDraws(
        own + np.tile(kept, n_periods),
        kept,
        1 - (1 - p_outlier) * (1 - np.tile(p_firm_outlier, n_periods)),
        given_terms if marginal is None else marginal,
    )


def _integrate_terms(
    passing: _HiddenChain,
    lasting: _HiddenChain,
    found: Residuals,
    terms: Residuals,
    unit: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """A draw of each term's offset, and each firm's log likelihood: a griddy Gibbs step.

    The grid is shifted at random, so that the draws are not confined to its points.
    """
    step = _OFFSETS[1] - _OFFSETS[0]
    shift = step * (rng.random(unit.shape, np.float32) - 0.5)

    def joint_log(offset: np.float32) -> np.ndarray:
        tried = terms._replace(value=terms.value + unit * (offset + shift))
        pairs = (passing, less_terms(found, tried.value)), (lasting, tried)
        each = (_filter_forwards(chain, _emissions(chain, one)[0])[1] for chain, one in pairs)
        return np.add(*each)

    logs = np.array([joint_log(offset) for offset in _OFFSETS])
    running = np.cumsum(np.exp(logs - logs.max(axis=0)), axis=0)
    chosen = np.sum(running[:-1] < rng.random(unit.shape, np.float32) * running[-1], axis=0)
    return _OFFSETS[chosen] + shift, logs.max(axis=0) + np.log(running[-1] * step * unit)


def _emissions(chain: _HiddenChain, found: Residuals) -> tuple[np.ndarray, np.ndarray]:
    """Each row's density at each node, and the part of it that is an outlier's."""
    unit, share = found.mean / chain.law.mean[:, None], chain.outlier_share
    # A row that is not read is an outlier for certain, and says nothing of its firm's path.
    outlying = np.where(chain.is_read > 0, share * outlier_density(found.value), 1)
    variance = (found.variance + chain.edge_sd**2) / unit**2
    usual = chain.is_read * (1 - share) / unit
    emitted = node_densities(chain.nodes, found.value / unit, variance, usual)
    emitted += outlying[:, None]
    return emitted, outlying


def _filter_forwards(
    chain: _HiddenChain, emitted: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """The nodes' probabilities before each period is seen, and each firm's log likelihood."""
    n_periods = chain.steps.shape[1] + 1
    expected, log_likelihood = [chain.law.weight[:, :, None]], np.float32(0)
    for period, seen in enumerate(np.split(emitted, n_periods, axis=2)):
        total = np.einsum("dnf,dnf->df", expected[period], seen)
        log_likelihood = log_likelihood + np.log(total)
        if period + 1 < n_periods:
            expected.append(chain.steps[:, period].mT @ (expected[period] * seen / total[:, None]))
    return expected, np.asarray(log_likelihood)


def _draw_inefficiency(
    chain: _HiddenChain, found: Residuals, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draws of inefficiency, outlier probabilities and log likelihoods."""
    emitted, outlying = _emissions(chain, found)
    expected, log_likelihood = _filter_forwards(chain, emitted)
    node, p_outlier = _sample_backwards(chain.steps, expected, emitted, outlying, rng)
    unit, variance = found.mean / chain.law.mean[:, None], found.variance + chain.blur**2
    centre, spread = (unit * values[node] for values in chain.nodes)
    gain, normal = spread**2 / (spread**2 + variance), rng.standard_normal(node.shape, np.float32)
    usual = centre + gain * (found.value - centre) + normal * np.sqrt(gain * variance)
    usual = np.maximum(usual, _LEAST_SHORTFALL) * (centre > 0)
    is_outlier = rng.random(node.shape, np.float32) < p_outlier
    drawn = np.where(is_outlier, found.value + normal * np.sqrt(variance), usual)
    return drawn, p_outlier, log_likelihood


def _sample_backwards(
    steps: np.ndarray,
    expected: list[np.ndarray],
    emitted: np.ndarray,
    outlying: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's node given the next one's, and its outlier probability."""
    seen = np.split(emitted, len(expected), axis=2)
    p_outlier = np.split(outlying, len(expected), axis=1)
    nodes: list[np.ndarray] = []
    for period, prior in reversed(list(enumerate(expected))):
        if nodes:
            prior = prior * np.take_along_axis(steps[:, period], nodes[-1][:, None], axis=2)
        running = prior * seen[period]
        for node in range(1, running.shape[1]):  # several times faster than cumsum on a middle axis
            running[:, node] += running[:, node - 1]
        total = running[:, -1]
        cut = rng.random(total.shape, np.float32) * total
        nodes.append((running[:, :-1] < cut[:, None]).view(np.int8).sum(axis=1, dtype=np.int8))
        p_outlier[period] = np.minimum(p_outlier[period] * prior.sum(axis=1) / total, 1)
    return np.hstack(nodes[::-1]), np.hstack(p_outlier)


def draw_residuals(
    setting: Setting, parameters: Parameters, rng: np.random.Generator
) -> np.ndarray:
    """Shape (draws, rows): what the law would give new firms in these rows' places."""
    rows, firms, nodes = setting[:3]
    found = residuals(rows, parameters)

    def draw(law: Law, found: Residuals, latent: np.ndarray) -> np.ndarray:
        cuts = ndtri(np.minimum(np.cumsum(law.weight, axis=1)[:, :-1], 1))
        node = np.array([np.searchsorted(*pair) for pair in zip(cuts, latent, strict=True)])
        unit = found.mean / law.mean[:, None]
        spread = np.sqrt((unit * nodes.widths[node]) ** 2 + found.variance)
        is_outlier = rng.random(node.shape) < parameters.outlier_share[:, None]
        usual = rng.normal(unit * nodes.centres[node], spread)
        return np.where(is_outlier, OUTLIER_SCALE * rng.standard_cauchy(node.shape), usual)

    # A latent normal series is the copula that the chain on the nodes stands for.
    latent = np.split(rng.standard_normal(found.value.shape), len(rows.gaps) + 1, axis=1)
    for period, gap in enumerate(rows.gaps, 1):
        kept = parameters.persistence[:, None] ** gap
        latent[period] = kept * latent[period - 1] + np.sqrt(1 - kept**2) * latent[period]
    law = passing_law(nodes, parameters)
    passing = draw(law, found, np.hstack(latent))
    if firms is None:
        return passing
    terms, unit = expected_terms(nodes, firms, parameters, found)
    lasting = draw(lasting_law(nodes, parameters), terms, rng.standard_normal(unit.shape))
    return passing + np.tile(lasting, len(latent))
