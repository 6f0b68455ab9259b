"""The two yardsticks: the paper's recipe in NumPy, and stock NumPyro in a loop over points."""

import time

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS
from scipy import stats

import qbf_jax as qbf
from qbf_jax.chains.arviz_bridge import import_arviz

PAPER_STEPS = 14_000
K0, H0, K_MAX = 2, 7, 40


def grid_axis(shape):
    nodes = np.linspace(*stats.gamma.ppf([1e-5, 1 - 1e-5], shape), 100)
    weights = np.full(100, nodes[1] - nodes[0])
    weights[[0, -1]] /= 2
    return nodes, np.log(weights) + stats.gamma.logpdf(nodes, shape)


def make_grid_density(telescoped):
    """The published trapezoid rule, with all that does not depend on (q, xi) computed once.

    `telescoped` gives it one of our own savings: the product over ranks in closed form.
    """
    (s, log_s_weight), (t, log_t_weight) = grid_axis(K0), grid_axis(H0 - K0)
    v0 = (s[:, None] + t).ravel()
    log_v0, log_s = np.log(v0), np.repeat(np.log(s), len(t))
    log_weight = (log_s_weight[:, None] + log_t_weight).ravel()
    v, steps = np.tile(v0, (K_MAX - H0 + 1, 1)), np.empty((K_MAX - H0, len(v0)))

    def log_density(u, xi):
        rho = -1 / xi
        log_spread = rho * np.log(np.exp(-xi * log_v0) - np.exp(-xi * log_s))
        spread = np.exp(log_spread)
        if telescoped:
            total, possible = spread * u[-1] ** rho - v0, spread * u[0] ** rho > v0
        else:
            # Consecutive ranks make every step exponential: its log density is minus the step.
            np.multiply.outer(u**rho, spread, out=v[1:])
            np.subtract(v[1:], v[:-1], out=steps)
            total, possible = steps.sum(axis=0), steps.min(axis=0) >= 0
        terms = (len(u) * log_spread - total + log_weight)[possible]
        if terms.size == 0:
            return -np.inf
        top = terms.max()
        closed = len(u) * np.log(rho) + (rho - 1) * np.log(u).sum()
        return closed + top + np.log(np.exp(terms - top).sum())

    return log_density


def paper_seconds_per_point(top, telescoped, steps=2000):
    """A: random-walk MH over the 100 x 100 grid. Part of the chain is timed, and scaled."""
    log_density, rng = make_grid_density(telescoped), np.random.default_rng(0)
    unit = top[K0 - 1] - top[H0 - 1]

    def log_posterior(q, xi):
        u = (q - top[H0:K_MAX]) / unit
        if u[0] <= 1 or not -1 < xi < -1 / 3:
            return -np.inf
        return log_density(u, xi) - ((xi + 0.5) / 0.15) ** 2 / 2

    state = np.array([top[0] + unit, -0.5])
    u = (state[0] - top[H0:K_MAX]) / unit
    with jax.enable_x64(True):
        expected = qbf.ExtremeQuantiles(-0.5, K0, H0, range(H0 + 1, K_MAX + 1), "grid").log_prob(u)
    np.testing.assert_allclose(log_density(u, -0.5), float(expected), atol=1e-6)
    current, start = log_posterior(*state), time.perf_counter()
    for _ in range(steps):
        proposal = state + rng.normal(size=2) * [unit / 2, 0.02]
        if (value := log_posterior(*proposal)) > current - rng.exponential():
            state, current = proposal, value
    return (time.perf_counter() - start) * PAPER_STEPS / steps


def stock_model(offsets):
    """The paper's posterior as a user would write it, on standardised values."""
    xi = numpyro.sample("xi", dist.TruncatedNormal(-0.5, 0.15, low=-1, high=-1 / 3))
    gap = numpyro.sample("gap", dist.ImproperUniform(dist.constraints.positive, (), ()))
    law = qbf.ExtremeQuantiles(xi, K0, H0, range(H0 + 1, K_MAX + 1))
    numpyro.factor("ratios", law.log_prob(1 + gap + offsets))


def stock_ess_per_second(tops, chain_method):
    """B: `MCMC(NUTS(model))` with 4 chains and `jit_model_args`. The first point is not timed."""
    lengths = {"num_warmup": 1000, "num_samples": 1000, "num_chains": 4}
    mcmc = MCMC(
        NUTS(stock_model),
        jit_model_args=True,
        chain_method=chain_method,
        progress_bar=False,
        **lengths,
    )
    arviz, seconds, ess = import_arviz(), [], []
    for top in tops:
        offsets = (top[H0] - top[H0:K_MAX]) / (top[K0 - 1] - top[H0 - 1])
        start = time.perf_counter()
        mcmc.run(jax.random.key(0), offsets)
        draws = jax.device_get(mcmc.get_samples(group_by_chain=True))
        ess.append(min(float(arviz.ess(values)) for values in draws.values()))
        seconds.append(time.perf_counter() - start)
    return sum(ess[1:]) / sum(seconds[1:])
