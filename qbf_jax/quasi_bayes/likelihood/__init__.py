"""The limiting densities, as JAX functions and NumPyro distributions."""
