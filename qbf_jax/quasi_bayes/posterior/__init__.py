"""Likelihood times prior, for the batched samplers and for NumPyro models."""
