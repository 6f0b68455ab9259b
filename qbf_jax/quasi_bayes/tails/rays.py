"""Units that lack one of the scored columns, and so are measured on the others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qbf_jax.sample.sample import Sample


def split_by_zeros(units: Sample, peers: Sample) -> Iterator[tuple[np.ndarray, np.ndarray, Sample]]:
    """For each pattern of zeros: its units' rows, their possible peers' rows, and those peers.

    The peers keep only the scored columns that the units have. No multiple of a unit's inputs
    includes one that it does not use, so a peer may not use it either. Units with a negative
    value, or only zeros, are in no part.
    """
    values = units.sign * units.measured
    defined = np.flatnonzero(np.all(values >= 0, axis=1) & values.any(axis=1))
    present = values[defined] > 0
    waiting = np.ones(len(defined), dtype=bool)
    while waiting.any():
        columns = present[waiting.argmax()]
        alike = np.all(present == columns, axis=1)
        waiting &= ~alike
        names = tuple(np.array(peers.measured_names, dtype=object)[columns])
        if peers.sign > 0:
            kept, part = np.arange(len(peers)), replace(peers, y=peers.y[:, columns], y_names=names)
        else:
            kept = np.flatnonzero(~peers.x[:, ~columns].any(axis=1))
            part = replace(peers, x=peers.x[:, columns], x_names=names).take(kept)
        yield defined[alike], kept, part
