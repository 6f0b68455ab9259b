from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.infer.util import log_density
from scipy import special

import qbf_jax as qbf
from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.smooth.density import LENGTHS, Parameters, constrain, log_posterior
from qbf_jax.smooth.hmc import Move, State, run_block
from qbf_jax.smooth.problem import first_position, make_grid, make_problem
from qbf_jax.smooth.tuning import Chains
from qbf_jax.smooth.units import draw_units


def skewed_target(mixing, position):
    """Logs of two gamma(2) variables, mixed. The third coordinate is padding."""
    logs = mixing @ position[:2]
    return jnp.sum(2 * logs - jnp.exp(logs))


def test_chains_find_a_skewed_and_correlated_target():
    mixing, is_real = np.array([[5.0, 4.0], [0.0, 0.5]]), np.array([True, True, False])
    rng, device = np.random.default_rng(0), jax.devices()[0]
    chains = Chains(
        skewed_target, np.zeros((4, 2)), is_real, rng, precision="float64", device=device
    )
    for _ in range(4):
        chains.learn_metric(chains.advance(mixing, 50, int, learning_rate=0.3, is_new=True))
    logs = np.moveaxis(chains.advance(mixing, 3000, int).position @ mixing.T, 2, 0)
    centred = logs - special.digamma(2)
    for errors in (centred, centred**2 - special.polygamma(1, 2)):
        ess = r_hat_and_ess(errors)[1]
        assert np.all(ess > 2000)
        assert np.all(np.abs(errors.mean(axis=(1, 2))) < 4 * errors.std(axis=(1, 2)) / ess**0.5)


def traced(table, values, **options):
    model = partial(qbf.smooth_model, ["capital", "labour"], "output", data=table, **options)

    def run(values):
        total, sites = log_density(model, (), {}, values)
        return total, sites["units"]["fn"].log_factor, sites["residual"]["value"]

    return jax.jit(run)(values)


def test_the_numpyro_model_is_the_samplers_posterior(table, noisy, float64):
    sample, terms = noisy.sample, noisy.posterior.terms
    problem = make_problem(sample, terms, True, make_grid(sample, 1))
    start, gaps = first_position(sample, terms, problem), []
    for seed in range(2):
        position = start + np.random.default_rng(seed).normal(0, 0.5, len(start))
        position[6] = 0  # persistence, which a cross-section's model lacks
        found, _ = constrain(problem, position)
        logs = {name: getattr(found, name) for name in ("rho", "kappa", "outlier_share")}
        logs |= {name: terms.scale * getattr(found, name) for name in (*LENGTHS, "curvature")}
        values = logs | {"slopes": found.slopes, "weights": (position - start)[-len(terms.pilot) :]}
        total, units, residual = traced(table, values)
        jacobian = np.log(list(logs.values())).sum() + np.log1p(-found.outlier_share)
        gaps.append(float(total + jacobian - jax.jit(log_posterior)(problem, position)))
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-6)

    # The JAX likelihood and the NumPy one that `loo` reads are written apart.
    one_draw = Parameters(*(np.asarray(field)[None] for field in found))
    ours = draw_units(problem.rows, one_draw, float(problem.wall), np.random.default_rng(0))
    np.testing.assert_allclose(units, ours.log_likelihood[0] - np.log(terms.scale), atol=1e-3)

    shift, rho = np.linspace(0, 1, len(table)), values.pop("rho")
    *_, moved = traced(table, values, frontier_shift=shift, priors={"rho": rho})
    np.testing.assert_allclose(moved - residual, shift, atol=1e-9)


def test_the_kernel_lowers_for_cuda(noisy):
    sample, terms = noisy.sample, noisy.posterior.terms
    problem = make_problem(sample, terms, True, make_grid(sample, 1))
    position = np.tile(first_position(sample, terms, problem), (4, 1))
    state = State(position, position[:, 0], position, 0.0)
    moves = Move(position[None], np.ones((1, 4)), np.ones((1, 4)), np.ones(1), np.ones(1))
    given = jax.tree.map(np.float32, (problem, np.eye(position.shape[1]), state, moves))
    exported = jax.export.export(jax.jit(partial(run_block, log_posterior)), platforms=["cuda"])
    assert exported(*given).platforms == ("cuda",)
