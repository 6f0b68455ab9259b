"""Units that lack one of the scored columns, and so are measured on the others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qbf_jax.sample.sample import Sample


def _has_ray(sample: Sample) -> np.ndarray:
    values = sample.sign * sample.measured
    return np.all(values >= 0, axis=1) & values.any(axis=1)


def split_by_zeros(
    units: Sample, peers: Sample, is_paper: bool
) -> Iterator[tuple[np.ndarray, np.ndarray, Sample]]:
    """For each pattern of zeros: its units' rows, their possible peers' rows, and those peers.

    The peers keep only the scored columns that the units have. No multiple of a unit's inputs
    includes one that it does not use, so a peer may not use it either. Units with a negative
    value, or only zeros, are in no part. Only the paper's recipe counts such rows as peers.
    """
    defined, may_lead = np.flatnonzero(_has_ray(units)), is_paper | _has_ray(peers)
    present = units.measured[defined] != 0
    waiting = np.ones(len(defined), dtype=bool)
    while waiting.any():
        columns = present[waiting.argmax()]
        alike = np.all(present == columns, axis=1)
        waiting &= ~alike
        names = tuple(np.array(peers.measured_names, dtype=object)[columns])
        if peers.sign > 0:
            kept = np.flatnonzero(may_lead)
            part = replace(peers, y=peers.y[:, columns], y_names=names)
        else:
            kept = np.flatnonzero(may_lead & ~peers.x[:, ~columns].any(axis=1))
            part = replace(peers, x=peers.x[:, columns], x_names=names)
        yield defined[alike], kept, part.take(kept)
