"""`pytest --chain-seed N` gives every chain and bootstrap other random numbers, on the same data.

A seeded chain takes another path on another processor, and this shows the same on any machine.
The fits still record the seed that they were given. Child processes keep that seed.
"""

from dataclasses import replace

import jax
import numpy as np
import pytest

from qbf_jax.envelope.resampling.bootstrap import Resampling
from qbf_jax.quasi_bayes.joint import estimator
from qbf_jax.quasi_bayes.joint.result import inference_data as joint_data
from qbf_jax.quasi_bayes.result.tabulated import TabulatedPosterior
from qbf_jax.quasi_bayes.samplers import solve
from qbf_jax.smooth.result import group, inference_data

_STRIDE = 1_000_003  # so that no shifted seed is one that a test gives
_shift = 0


def shifted(seed):
    return (seed + _shift) % 2**32


def chain_rng():
    """For a chain that a test drives itself."""
    return np.random.default_rng(shifted(0))


def shift_seeds(number):
    """Patches JAX's keys, and each place where the package turns a seed into a result's draws."""
    global _shift
    _shift, patch, checked = _STRIDE * number, pytest.MonkeyPatch(), Resampling.checked

    def wrap(owner, name, change):
        original = getattr(owner, name)
        patch.setattr(owner, name, lambda *given, **named: original(*change(*given), **named))

    wrap(jax.random, "key", lambda seed: [shifted(seed) if isinstance(seed, int) else seed])

    def reseeded(*given):
        return *given[:-1], replace(given[-1], seed=shifted(given[-1].seed))

    wrap(group, "sample_posterior", reseeded)
    wrap(estimator, "sample_posterior", reseeded)
    wrap(joint_data, "simulate_excess", lambda tail, seed: (tail, shifted(seed)))
    wrap(group, "score_new_units", lambda *given: (*given[:2], shifted(given[2])))
    wrap(inference_data, "predictive_groups", lambda *given: (*given[:2], shifted(given[2])))
    wrap(solve, "seed_chains", lambda seed, *shape: (shifted(seed), *shape))
    wrap(TabulatedPosterior, "draw", lambda own, seed, *shape: (own, shifted(seed), *shape))
    patch.setattr(
        Resampling, "checked", lambda own, rows: checked(own, rows)._replace(seed=shifted(own.seed))
    )
