"""Draws of what users ask about a frontier, as tables and as ArviZ's variables."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.curves import elasticities
from qbf_jax.curves.elasticities import Slopes
from qbf_jax.sample.sample import Sample
from qbf_jax.scores.table import central

ENDS = ("", "_lower", "_upper")


class Quantity(NamedTuple):
    name: str
    draws: np.ndarray  # chain after chain
    meaning: str

    @property
    def varies(self) -> bool:
        """Not where it is unknown, or fixed but for rounding, as constant returns are."""
        return bool(np.ptp(self.draws) > 1e-4 * np.abs(self.draws).mean())


def mean_elasticities(sample: Sample, is_usual: np.ndarray, slopes: Slopes) -> Iterator[Quantity]:
    names = elasticities.elasticity_names(sample)
    meanings = elasticities.elasticity_meanings(sample)
    lines = zip(names, slopes.means(sample, is_usual), meanings, strict=True)
    return (Quantity(*line) for line in lines if line[2])


def context_effects(sample: Sample, on_height: np.ndarray) -> Iterator[Quantity]:
    moved = "attainable output" if sample.sign > 0 else "needed input"
    for name, draws in zip(sample.context.names, on_height.T, strict=True):
        meaning = f"change in the log of {moved} for one more unit"
        yield Quantity(f"context[{name}]", sample.sign * draws, meaning)


def intervals(draws: np.ndarray, level: float, index: pd.Index) -> pd.DataFrame:
    found = np.quantile(draws, central(level), axis=0).T
    return pd.DataFrame(found, index, ["estimate", "lower", "upper"])


def summary_table(quantities: Iterable[Quantity], chains: int, level: float) -> pd.DataFrame:
    found = list(quantities)
    draws = np.array([quantity.draws for quantity in found])
    table = intervals(draws.T, level, pd.Index([q.name for q in found], name="parameter"))
    # Ranks would turn on the last bit, in which a saved fit's products can differ.
    diagnostics = r_hat_and_ess(draws.astype(np.float32).reshape(len(found), chains, -1))
    varies = [quantity.varies for quantity in found]
    table["r_hat"], table["ess_bulk"] = np.where(varies, diagnostics, np.nan)
    return table.assign(meaning=[quantity.meaning for quantity in found])


def elasticity_table(sample: Sample, slopes: Slopes, level: float) -> pd.DataFrame:
    by_chunk = [np.quantile(part, central(level), axis=1) for part in slopes.by_unit(sample)]
    found = np.dstack(by_chunk)
    found[:, elasticities.unknown_elasticities(sample)] = np.nan
    columns = {
        name + suffix: values
        for j, name in enumerate(elasticities.elasticity_names(sample))
        for suffix, values in zip(ENDS, found[:, j], strict=True)
    }
    kind = "cost_share" if sample.prices.names else "elasticity"
    shares = sample.prices.names or sample.measured_names
    trivial = [f"{kind}[{shares[0]}]{end}" for end in ENDS if len(shares) == 1]  # It is 1.
    return pd.DataFrame(columns).drop(columns=trivial)


def as_variables(quantities: Iterable[Quantity], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """By chain and draw. A slash would start a new group in a netCDF file."""
    return {q.name.replace("/", " per "): q.draws.reshape(shape) for q in quantities if q.varies}


def unit_coordinate(sample: Sample) -> np.ndarray:
    """The ids where they can serve as labels, and otherwise the positions."""
    index = sample.index
    if index.nlevels == 1 and index.is_unique and index.dtype.kind in "iu":
        return index.to_numpy()
    names = [", ".join(map(str, label)) if index.nlevels > 1 else str(label) for label in index]
    return np.array(names) if len(set(names)) == len(names) else np.arange(len(names))
