from functools import partial

import jax
import numpy as np
import pytest
from numpyro.infer.util import log_density

import qbf_jax as qbf
from qbf_jax.chains.hmc import Jump, Metric, Move, State, run_block
from qbf_jax.curves.order import canonical_order
from qbf_jax.sample.scored import Roles, read_units
from qbf_jax.simulation.technologies import draw_panel
from qbf_jax.smooth.design.problem import first_position, make_grid, make_problem, pad_columns
from qbf_jax.smooth.design.terms import make_terms
from qbf_jax.smooth.likelihood import density
from qbf_jax.smooth.likelihood.arrays import residuals
from qbf_jax.smooth.likelihood.coordinates import constrain
from qbf_jax.smooth.likelihood.density import log_posterior
from qbf_jax.smooth.likelihood.priors import LENGTHS, PRIORS
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.sampler.inefficiency import Setting, draw_units

COLUMNS = {"x": ["capital", "labour"], "y": "output"}
PANEL = {
    "data": draw_panel(np.random.default_rng(0), 12, 3, 0.7).drop([1, 9]),
    "id": "firm",
    "period": "year",
}


def traced(values, **arguments):
    model = partial(qbf.smooth_model, **COLUMNS, **arguments)

    def run(values):
        total, sites = log_density(model, (), {}, values)
        return total, sites["units"]["fn"].log_factor, sites["residual"]["value"]

    return jax.jit(run)(values)


def posed(**arguments):
    """The sampler's problem, and its first position."""
    given = COLUMNS | {"orientation": "output"} | arguments
    roles = Roles(**{name: given[name] for name in Roles._fields if name in given})
    sample, _ = read_units(given["x"], given["y"], given["orientation"], given["data"], roles)
    options = SmoothOptions(**SmoothOptions.among(arguments))
    terms = make_terms(sample.take(canonical_order(sample)), options)
    rows, grid = terms.rows(sample), make_grid(sample, len(terms.period_times))
    problem = make_problem(sample, terms, rows, options, grid)
    return problem, first_position(terms, rows, problem)


def scalar_sites(problem, position):
    found = constrain(problem, position)[0]
    return {
        name: getattr(found, name) * problem.scale ** (name in (*LENGTHS, "curvature"))
        for name, is_free in zip(PRIORS, problem.is_free, strict=True)
        if is_free
    }


def as_sites(problem, start, position):
    """The model's sites at the sampler's position, and the log Jacobian by finite differences."""
    found, offsets, _ = constrain(problem, position)
    steps = 1e-5 * np.eye(len(position))[np.flatnonzero(problem.is_free)]
    ahead, behind = (list(scalar_sites(problem, position + v).values()) for v in (steps, -steps))
    weights = (position - start)[: len(start) - len(offsets)][-len(found.weights) :]
    vectors = {"slopes": found.slopes, "weights": weights, "lasting_offsets": offsets}
    jacobian = np.linalg.slogdet(np.subtract(ahead, behind))[1]
    return scalar_sites(problem, position) | vectors, jacobian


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
    setting = Setting(problem.rows, problem.firms, problem.nodes, problem.edge_sd, 0)
    ours = draw_units(setting, found, np.random.default_rng(0), offsets).log_likelihood[0]
    n_rows = problem.rows.is_read.reshape(-1, len(ours)).sum(axis=0)
    np.testing.assert_allclose(units, ours - n_rows * np.log(problem.scale), atol=2e-3)

    shift, rho = np.linspace(0, 1, len(residual)), values.pop("rho")
    *_, moved = traced(values, **arguments, frontier_shift=shift, priors={"rho": rho})
    np.testing.assert_allclose(moved - residual, shift, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("years", [1, 2])
def test_the_gradient_of_many_rows_is_the_plain_one(years, float64):
    """Such rows are taken in parts, and their matrices are kept both ways."""
    panel = draw_panel(np.random.default_rng(0), 6 * 256, years, 0.7)
    problem, start = posed(
        data=panel, **({"id": "firm", "period": "year"} if years > 1 else {"id": None})
    )
    position = start + np.random.default_rng(0).normal(0, 0.3, len(start))
    padded, is_real, _ = pad_columns(problem)
    wider = np.zeros(len(is_real))
    wider[is_real] = position

    def plain(position):
        parameters, offsets, log_prior = constrain(problem, position)
        found = residuals(problem.rows, parameters)
        passing, of_terms = density.split_off_terms(problem, parameters, found, offsets)
        likelihood = density.log_likelihood(problem, parameters, passing).sum()
        return (
            log_prior
            + of_terms
            + likelihood
            + density.disposal_penalty(problem, parameters.weights)
        )

    found = jax.jit(jax.grad(log_posterior, 1))(padded, wider)[is_real]
    np.testing.assert_allclose(found, jax.jit(jax.grad(plain))(position), rtol=1e-8, atol=1e-8)


def test_the_noise_is_described_once(table):
    with pytest.raises(qbf.InputError, match="Give one of the two"):
        traced({}, data=table, noise_sd=0.05, priors={"noise": 0.05})


@pytest.mark.parametrize("more", [{}, PANEL], ids=["year", "panel"])
def test_the_kernel_lowers_for_cuda(table, more):
    problem, start = posed(**{"data": table, "id": None} | more)
    position = np.tile(start, (4, 1))
    state = State(position, position[:, 0], position, 0.0)
    root = Metric(np.eye(len(start) - 3), np.ones(3))
    moves = Move(position[None], np.ones((1, 4)), np.ones((1, 4)), *np.ones((3, 1)))
    shapes = start.shape, (), (2, len(start)), (2, *root.dense.shape), ()
    jumps = Jump(*(np.zeros((2, *shape)) for shape in shapes))
    given = jax.tree.map(np.float32, (problem, root, jumps, state, moves))
    exported = jax.export.export(jax.jit(partial(run_block, log_posterior)), platforms=["cuda"])
    assert exported(*given).platforms == ("cuda",)
