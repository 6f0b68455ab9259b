from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.infer.util import log_density
from scipy import special

import qbf_jax as qbf
from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.sample.scored import read_units
from qbf_jax.simulation.technologies import draw_panel
from qbf_jax.smooth.density import log_posterior
from qbf_jax.smooth.hmc import Metric, Move, State, run_block
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.order import canonical_order
from qbf_jax.smooth.priors import LENGTHS, PRIORS, SHARES, SLOPES, constrain
from qbf_jax.smooth.problem import first_position, make_grid, make_problem
from qbf_jax.smooth.terms import make_terms
from qbf_jax.smooth.tuning import Chains
from qbf_jax.smooth.units import Setting, draw_units

COLUMNS = {"x": ["capital", "labour"], "y": "output"}
PANEL = {
    "data": draw_panel(np.random.default_rng(0), 12, 3, 0.7).drop([1, 9]),
    "id": "firm",
    "period": "year",
}


def skewed_target(mixing, position):
    """Logs of three gamma(2) variables, two of them mixed. The third coordinate is padding."""
    logs = mixing @ position[np.array([0, 1, 3])]
    return jnp.sum(2 * logs - jnp.exp(logs))


@pytest.mark.parametrize("teams", [1, 2])
def test_chains_find_a_skewed_and_correlated_target(teams):
    mixing = np.array([[5.0, 4.0, 0.0], [0.0, 0.5, 0.0], [0.0, 0.0, 9.0]])
    is_free, rng = np.array([True, True, False, True]), np.random.default_rng(0)
    settings = {"precision": "float64", "device": jax.devices()[0], "alone": 1, "teams": teams}
    chains = Chains(skewed_target, np.zeros((4, 4)), is_free, rng, **settings)
    for _ in range(4):
        chains.learn_metric(chains.advance(mixing, 50, int, learning_rate=0.3, is_new=True))
    logs = np.moveaxis(chains.advance(mixing, 3000, int).position[..., is_free] @ mixing.T, 2, 0)
    centred = logs - special.digamma(2)
    for errors in (centred, centred**2 - special.polygamma(1, 2)):
        ess = r_hat_and_ess(errors)[1]
        assert np.all(ess > 2000)
        assert np.all(np.abs(errors.mean(axis=(1, 2))) < 4 * errors.std(axis=(1, 2)) / ess**0.5)


def traced(values, **arguments):
    model = partial(qbf.smooth_model, **COLUMNS, **arguments)

    def run(values):
        total, sites = log_density(model, (), {}, values)
        return total, sites["units"]["fn"].log_factor, sites["residual"]["value"]

    return jax.jit(run)(values)


def posed(**arguments):
    """The sampler's problem, and its first position."""
    sample, _ = read_units(COLUMNS | {"orientation": "output", "outliers": None} | arguments)
    terms = make_terms(sample.take(canonical_order(sample)), False)
    rows, grid = terms.rows(sample), make_grid(sample, len(terms.period_times))
    problem = make_problem(
        sample, terms, rows, SmoothOptions(**SmoothOptions.among(arguments)), grid
    )
    return problem, first_position(terms, rows, problem)


def as_sites(problem, start, position):
    """The model's sites at the sampler's position, and the log Jacobian of that change."""
    found, offsets, _ = constrain(problem, position)
    values, jacobian = {}, 0
    for place in np.flatnonzero(problem.is_free):
        name = list(PRIORS)[place]
        value = values[name] = getattr(found, name) * problem.scale ** (
            name in (*LENGTHS, "curvature")
        )
        if name == "noise" and problem.noise_range.any():
            jacobian -= position[place] ** 2 / 2
        elif name not in SLOPES:
            jacobian += np.log(value) + np.log1p(-value / SHARES.get(name, np.inf))
    weights = (position - start)[: len(start) - len(offsets)][-len(found.weights) :]
    return values | {
        "slopes": found.slopes,
        "weights": weights,
        "lasting_offsets": offsets,
    }, jacobian


@pytest.mark.parametrize("more", [{}, PANEL | {"noise_sd": (0.02, 0.08)}], ids=["year", "panel"])
def test_the_numpyro_model_is_the_samplers_posterior(table, more, float64):
    arguments = {"data": table, "id": None} | more
    (problem, start), gaps = posed(**arguments), []
    for seed in range(2):
        moves = np.random.default_rng(seed).normal(0, 0.5, len(start))
        moves[: len(PRIORS)] *= problem.is_free
        values, jacobian = as_sites(problem, start, position := start + moves)
        total, units, residual = traced(values, **arguments)
        gaps.append(float(total + jacobian - jax.jit(log_posterior)(problem, position)))
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-6)

    # The JAX likelihood and the NumPy one that the scores read are written apart.
    found, offsets, _ = constrain(problem, position[None])
    setting = Setting(problem.rows, problem.firms, problem.nodes, problem.wall, 0)
    ours = draw_units(setting, found, np.random.default_rng(0), offsets).log_likelihood[0]
    n_rows = problem.rows.is_read.reshape(-1, len(ours)).sum(axis=0)
    np.testing.assert_allclose(units, ours - n_rows * np.log(problem.scale), atol=2e-3)

    shift, rho = np.linspace(0, 1, len(residual)), values.pop("rho")
    *_, moved = traced(values, **arguments, frontier_shift=shift, priors={"rho": rho})
    np.testing.assert_allclose(moved - residual, shift, atol=1e-9)


def test_the_noise_is_described_once(table):
    with pytest.raises(qbf.InputError, match="Give one of the two"):
        traced({}, data=table, noise_sd=0.05, priors={"noise": 0.05})


@pytest.mark.parametrize("more", [{}, PANEL], ids=["year", "panel"])
def test_the_kernel_lowers_for_cuda(table, more):
    problem, start = posed(**{"data": table, "id": None} | more)
    position = np.tile(start, (4, 1))
    state, root = (
        State(position, position[:, 0], position, 0.0),
        Metric(np.eye(len(start) - 3), np.ones(3)),
    )
    moves = Move(position[None], np.ones((1, 4)), np.ones((1, 4)), np.ones(1), np.ones(1))
    given = jax.tree.map(np.float32, (problem, root, state, moves))
    exported = jax.export.export(jax.jit(partial(run_block, log_posterior)), platforms=["cuda"])
    assert exported(*given).platforms == ("cuda",)
