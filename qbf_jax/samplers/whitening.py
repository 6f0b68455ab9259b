"""A change of variables, read off the quadrature table, that makes a posterior nearly N(0, I).

It is only a preconditioner: the chains target the exact posterior whatever the table says.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from qbf_jax.posterior.density import log_posterior
from qbf_jax.posterior.problem import Form, Problem
from qbf_jax.samplers.quadrature import Table


class Whitening(NamedTuple):
    b_mean: Array
    b_sd: Array
    a_mean: Array
    a_slope: Array  # of a on the standardised b
    a_sd: Array  # what that slope leaves

    def restore(self, z: Array) -> Array:
        a = self.a_mean + self.a_slope * z[..., 1] + self.a_sd * z[..., 0]
        return jnp.stack([a, self.b_mean + self.b_sd * z[..., 1]], axis=-1)

    def potential(self, form: Form, problem: Problem, z: Array) -> Array:
        a, b = self.restore(z)
        return -log_posterior(form, problem, a, b)


def whiten(table: Table) -> Whitening:
    mass = table.density / table.density.sum()
    a = jnp.linspace(table.box[0, 0], table.box[0, 1], mass.shape[0])[:, None]
    b = jnp.linspace(table.box[1, 0], table.box[1, 1], mass.shape[1])
    a_mean, b_mean = jnp.sum(mass * a), jnp.sum(mass * b)
    b_sd = jnp.sqrt(jnp.sum(mass * (b - b_mean) ** 2))
    z = (b - b_mean) / b_sd
    a_slope = jnp.sum(mass * (a - a_mean) * z)
    a_sd = jnp.sqrt(jnp.sum(mass * (a - a_mean - a_slope * z) ** 2))
    return Whitening(b_mean, b_sd, a_mean, a_slope, a_sd)
