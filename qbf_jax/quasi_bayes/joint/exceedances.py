"""The rows above the threshold: all that the joint likelihood reads."""

from dataclasses import dataclass, field
from typing import Any

import jax

from qbf_jax.quasi_bayes.joint.curve import Curve, CurvePrior


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Exceedances:
    """The K best firms for their size and mix, from `extract_exceedances`. It is a pytree.

    Attributes:
        given: Shape (K, columns): their inputs, or their outputs for the `"input"` orientation.
        values: Shape (K,): their output, or their cost. With several such columns, it is the
            length of that vector.
        mix: Shape (K, columns): that vector over its length.
        threshold: Shape (K,): the value that each had to pass, in the same units.
        rows: Shape (K,): their positions in your table, from 0.
        group: Shape (K,): each one's position in `group_labels`.
        spread: Shape (groups,): in logs, roughly the way from the threshold to the frontier.
        count: Shape (groups,): how many of the K each group has.
        group_labels: The sorted labels of `by`, or `(None,)`.
        orientation: `"output"` or `"input"`.
    """

    given: Any
    values: Any
    mix: Any
    threshold: Any
    rows: Any
    group: Any
    spread: Any
    count: Any
    curve: Curve = field(repr=False)
    prior: CurvePrior = field(repr=False)
    group_labels: tuple[Any, ...] = field(metadata={"static": True})
    orientation: str = field(metadata={"static": True})

    def __len__(self) -> int:
        return self.threshold.shape[-1]
