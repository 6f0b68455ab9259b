"""Quadrature, NUTS and Metropolis-Hastings, each batched over points."""
