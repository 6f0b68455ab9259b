"""Monte Carlo studies on designs whose frontier is known."""

from qbf_jax.simulation.catalogue import (
    AWKWARD_DESIGNS,
    DESIGNS,
    HARD_DESIGNS,
    PAPER_DESIGNS,
    TUNING_DESIGNS,
    VARYING_DESIGNS,
    WRONG_ROW_DESIGNS,
)
from qbf_jax.simulation.design import Design
from qbf_jax.simulation.methods import METHODS, Classical, QuasiBayes
from qbf_jax.simulation.runner import simulate

__all__ = [
    "AWKWARD_DESIGNS",
    "DESIGNS",
    "HARD_DESIGNS",
    "METHODS",
    "PAPER_DESIGNS",
    "TUNING_DESIGNS",
    "VARYING_DESIGNS",
    "WRONG_ROW_DESIGNS",
    "Classical",
    "Design",
    "QuasiBayes",
    "simulate",
]
