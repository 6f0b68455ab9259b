"""The former home of `qbf_jax.Tails`."""

from qbf_jax.quasi_bayes.tails.tails import Tails

__all__ = ["Tails"]
