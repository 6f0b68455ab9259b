"""The joint posterior, by Hamiltonian Monte Carlo."""
