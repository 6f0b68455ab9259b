"""Kept because `qbf_jax.tails.tails.Tails` is a released name."""

from qbf_jax.tails import tails

__all__ = ["tails"]
