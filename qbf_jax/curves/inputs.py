"""Prices and undesirable outputs, as columns of which less is better.

A cost function is homogeneous in the prices exactly if a unit's score depends on its cost only
through cost over each price. So those ratios stand in for the inputs.
"""

import numpy as np

from qbf_jax.sample.sample import Sample


def inputs_of(sample: Sample) -> np.ndarray:
    """The inputs or what stands in for them, and then the undesirable outputs."""
    inputs = sample.x / sample.prices.values if sample.prices.names else sample.x
    return np.hstack([inputs, sample.undesirable.values]) if sample.undesirable.names else inputs


def column_names(sample: Sample) -> tuple[str, ...]:
    """Of those columns, and then of the outputs."""
    return (sample.prices.names or sample.x_names) + sample.undesirable.names + sample.y_names
