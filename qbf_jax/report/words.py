"""Columns, units and periods, as the page writes them."""

import re

import numpy as np
import pandas as pd

from qbf_jax.phrases import joined
from qbf_jax.sample.sample import Sample

_NUMERAL = re.compile(r"[\d.]+")


def measured(sample: Sample) -> str:
    """What a score rescales: the column's name, if there is only one."""
    if len(sample.measured_names) == 1:
        return sample.measured_names[0]
    return "output" if sample.sign > 0 else "input"


def given(sample: Sample) -> str:
    """What a comparison allows for."""
    further = {
        "undesirable outputs": sample.undesirable.names and sample.sign < 0,
        "prices": sample.prices.names,
        "conditions": sample.context.names,
    }
    side = "inputs" if sample.sign > 0 else "outputs"
    return joined([side, *(role for role, is_there in further.items() if is_there)])


def benchmark(quantile: float) -> str:
    usual = {0.5: "the median unit", 0.75: "the upper quartile", 0.25: "the lower quartile"}
    return usual.get(quantile, f"the {100 * quantile:g}% quantile")


def label_texts(labels: pd.Index) -> list[str]:
    if labels.dtype.kind == "f":  # A year read as 1996.0 is 1996.
        return [format(value, ".15g") for value in labels.to_numpy(float, na_value=np.nan)]
    # As an index, dates lose their midnights.
    return list(map(str, labels.astype(str) if labels.dtype.kind == "M" else labels))


def group_names(sample: Sample) -> list[str]:
    """Such as "north", or "zone 2" where the label alone would say nothing."""
    labels = label_texts(pd.Index(sample.group_labels))
    is_bare = all(_NUMERAL.fullmatch(one) or one in ("True", "False") for one in labels)
    return [f"{sample.group_name} {one}" for one in labels] if is_bare else labels


class Names:
    """What the page calls each row, in a table's cell and in a sentence."""

    def __init__(self, sample: Sample) -> None:
        index = sample.index
        depth = index.nlevels - (sample.period is not None)
        levels = [index.get_level_values(level) for level in range(depth)]
        self.heading = " / ".join("row" if one.name is None else str(one.name) for one in levels)
        self.cells = np.array(
            [" / ".join(parts) for parts in zip(*map(label_texts, levels), strict=True)], object
        )
        self.periods = label_texts(pd.Index(sample.period_labels))
        self.period_heading, self.period = sample.period_name, sample.period
        # In a sentence, a bare number would be taken for a count.
        self._prefix = f"{self.heading} " if all(map(_NUMERAL.fullmatch, self.cells)) else ""

    def distinct_rows(self) -> pd.Index:
        """A label for each row and no other, though ids may repeat."""
        labels = pd.Series(self.cells)
        if self.period is not None:
            labels += [f" in {self.of_period(code)}" for code in self.period]
        if not labels.is_unique:
            labels += [f" (#{place})" for place in range(1, len(labels) + 1)]
        return pd.Index(labels)

    def of_period(self, code: int) -> str:
        label = self.periods[code]
        return f"{self.period_heading} {label}" if len(label) < 4 else label

    def of_units(self, rows: np.ndarray) -> str:
        return self._prefix + joined(self.cells[rows])

    def of_rows(self, rows: np.ndarray) -> str:
        if self.period is None:
            return self.of_units(rows)
        return joined(
            [f"{self._prefix}{self.cells[i]} in {self.of_period(self.period[i])}" for i in rows]
        )
