"""The rows above the threshold: all that the joint likelihood reads."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax


class Curve(NamedTuple):
    """The library's own frontier at these rows. Each group has its basis, padded with zeros."""

    linear: Any  # (rows, columns), centred and orthonormal over the group's whole sample
    features: Any  # (rows, features)
    omitted: Any  # (rows,): the variance that the features leave out
    bend: Any  # (rows,): the features' part of the threshold
    feature_size: Any  # (groups, features): their root mean squares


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
    group_labels: tuple[Any, ...] = field(metadata={"static": True})
    orientation: str = field(metadata={"static": True})

    def __len__(self) -> int:
        return self.threshold.shape[-1]
