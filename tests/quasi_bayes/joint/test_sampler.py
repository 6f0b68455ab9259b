"""`fit_joint`'s own density, against `joint_model` and automatic differentiation."""

from functools import partial

import jax
import numpy as np
import pytest
from numpyro.infer.util import log_density

import qbf_jax as qbf
from qbf_jax.chains.hmc import Jump, Metric, Move, State, run_block
from qbf_jax.quasi_bayes.joint import law
from qbf_jax.quasi_bayes.joint.extraction import select_best
from qbf_jax.quasi_bayes.joint.priors import PRIORS
from qbf_jax.quasi_bayes.joint.result.tail import FittedTail
from qbf_jax.quasi_bayes.joint.sampler.density import log_posterior
from qbf_jax.quasi_bayes.joint.sampler.sampling import make_problem
from qbf_jax.sample.scored import make_scored_sample
from qbf_jax.simulation import DESIGNS


def posed(name):
    """The best rows, the sampler's problem, and the length of its position."""
    x, y, _ = DESIGNS[name].draw(300)
    orientation = "input" if DESIGNS[name].kind == "cost" else "output"
    sample = make_scored_sample(x, y, orientation)
    best, threshold = select_best(sample, None)
    size = len(PRIORS) + best.curve.columns.shape[1] + best.curve.rho_columns.shape[1]
    return best, make_problem(sample, best, threshold), size


@pytest.mark.parametrize("name", ["ces-two", "corner-cost"])
def test_the_density_and_its_gradient_are_those_of_the_numpyro_model(name, float64):
    best, problem, size = posed(name)
    # The model does not hold the frontier to rise.
    free = problem._replace(slope_base=problem.slope_base - 1e6)

    def of_the_model(position):
        ends = np.cumsum([len(PRIORS), best.curve.columns.shape[1]])
        scalars, weights, rho_weights = jax.numpy.split(position, ends)
        sites = dict(zip(PRIORS, scalars, strict=True), weights=weights, rho_weights=rho_weights)
        values = {f"best_{site}_coordinate": value[None] for site, value in sites.items()}
        return log_density(qbf.joint_model, (best,), {}, values)[0]

    positions = np.random.default_rng(0).normal(0, 0.3, (6, size))
    (own, own_gradient), (expected, gradient) = (
        jax.jit(jax.vmap(jax.value_and_grad(density)))(positions)
        for density in (partial(log_posterior, free), of_the_model)
    )
    assert np.ptp(own - expected) < 1e-6 < np.ptp(own)
    np.testing.assert_allclose(own_gradient, gradient, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("share", [0.9, 0.1, 1e-4])
def test_the_fitted_tail_inverts_the_law(share, float64):
    tail = FittedTail(*np.random.default_rng(0).lognormal([0, 0.3, -1, -3], 0.8, (50, 4)).T)
    passing = law.log_survival(law.make_tail(*tail, 0.0), tail.excess(share))
    np.testing.assert_allclose(np.exp(passing), share, rtol=1e-6)


def test_the_kernel_lowers_for_cuda():
    _, problem, size = posed("ces-two")
    position, root = np.zeros((4, size)), Metric(np.eye(size), np.ones(0))
    state = State(position, position[:, 0], position, 0.0)
    moves = Move(position[None], np.ones((1, 4)), np.ones((1, 4)), *np.ones((3, 1)))
    shapes = (size,), (), (2, size), (2, size, size), ()
    jumps = Jump(*(np.zeros((1, *shape)) for shape in shapes))
    given = jax.tree.map(np.float32, (problem, root, jumps, state, moves))
    exported = jax.export.export(jax.jit(partial(run_block, log_posterior)), platforms=["cuda"])
    assert exported(*given).platforms == ("cuda",)


def test_all_the_rows_pass_the_threshold_however_wide_the_gap():
    tail = FittedTail(np.array([1.0, 500.0]), 1.0, 0.35, 0.02)
    np.testing.assert_allclose(tail.excess(1.0), 0, atol=1e-9)
