"""Which rows belong to one firm."""

import numpy as np
import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.findings import warn
from qbf_jax.phrases import listed
from qbf_jax.sample.labels import blank, describe_spellings, merge_spellings, respell, spelt_alike


def identify_firms(
    ids: list[pd.Index], periods: pd.Index | None
) -> tuple[list[pd.Index], np.ndarray]:
    """The id columns, with each firm of a panel spelt one way, and a code for each row's firm."""
    if periods is not None:
        if periods.name in [labels.name for labels in ids]:
            raise InputError(
                f"{periods.name} is the period and also in id, so no firm would have two rows. "
                "Leave it out of id."
            )
        pairs = pd.MultiIndex.from_arrays([*ids, periods])
        if pairs.has_duplicates:
            names = ", ".join(str(labels.name) for labels in ids)
            raise InputError(
                f"A firm has several rows in one period, by {names} and {periods.name}: "
                f"{listed(pairs[pairs.duplicated()].unique(), 5)}. Remove or add up the repeats, "
                "or give id more columns, if they are different firms."
            )
    ids = list(ids)
    for position, labels in enumerate(ids):
        sets = spelt_alike(labels)
        merged = [*ids[:position], respell(labels, sets), *ids[position + 1 :]] if sets else ids
        # Two spellings in one period are two firms: some codes do tell "aB" from "Ab".
        if periods is not None and pd.MultiIndex.from_arrays([*merged, periods]).is_unique:
            ids[position] = merge_spellings(labels)
        elif sets:
            warn(
                "spellings",
                f"Kept apart ids in {labels.name} that differ only in case, spacing or Unicode "
                f"form: {describe_spellings(sets)}. If they are one firm, spell them alike.",
            )
    codes = np.column_stack([labels.factorize()[0] for labels in ids])
    nameless = np.all([blank(labels) for labels in ids], axis=0)
    codes[nameless, 0] = -2 - np.flatnonzero(nameless)
    return ids, pd.DataFrame(codes).groupby(list(range(len(ids))), sort=False).ngroup().to_numpy()
