"""The parametric stochastic frontier, by maximum likelihood."""
