"""The quasi-Bayesian method of Liu, Yang and Zhang, and its classical rivals."""
