"""The options that name columns: those that are held fixed, and bounds on their weights."""

import numpy as np

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.errors import InputError, suggest
from qbf_jax.phrases import listed
from qbf_jax.sample.sample import Sample

_ROUNDING = 1e-12


def moving_names(sample: Sample, options: DeaOptions) -> list[str]:
    """The columns that the measure changes."""
    return [name for name in _movable(sample) if name not in options.fixed]


def _movable(sample: Sample) -> tuple[str, ...]:
    inputs, outputs = sample.x_names, sample.y_names + sample.undesirable.names
    return {"input": inputs, "output": outputs}.get(sample.orientation, inputs + outputs)


def fixed_columns(sample: Sample, options: DeaOptions) -> list[int]:
    """Their places among the quantities. Naming one that is held anyway does no harm."""
    places = [_place(name, sample.quantity_names, "fixed") for name in options.fixed]
    if not moving_names(sample, options):
        raise InputError(
            f"fixed holds all that the {sample.orientation} orientation could change "
            f"({listed(_movable(sample))}). Free one of them, or use another orientation."
        )
    return places


def trade_offs(sample: Sample, options: DeaOptions) -> np.ndarray:
    """A row for each bound: a change of the quantities that no allowed weights call a gain."""
    names, n_inputs = sample.x_names + sample.y_names, len(sample.x_names)
    most = np.where(np.eye(len(names)), 1, np.inf)  # of a row's weight over a column's
    for above, below, low, high in options.weight_ratios:
        first, second = (_place(name, names, "weight_ratios") for name in (above, below))
        if first == second or (first < n_inputs) != (second < n_inputs):
            raise InputError(
                f"weight_ratios compares two inputs, or two outputs; got {above} and {below}."
            )
        most[first, second] = min(most[first, second], high)
        most[second, first] = min(most[second, first], 1 / low if low else np.inf)
    _check_consistent(most, names)
    light, heavy = np.nonzero(np.isfinite(most) & ~np.eye(len(names), dtype=bool))
    single = np.diag(np.where(np.arange(len(names)) < n_inputs, 1.0, -1.0))
    return most[light, heavy, None] * single[heavy] - single[light]


def _place(name: str, known: tuple[str, ...], option: str) -> int:
    if name not in known:
        hint = suggest(name, known) or f" Choose among {listed(known)}."
        raise InputError(f"{option} names {name!r}, which is no input or output.{hint}")
    return known.index(name)


def _check_consistent(most: np.ndarray, names: tuple[str, ...]) -> None:
    """No chain of bounds may hold a weight below itself."""
    for between in range(len(names)):
        most = np.minimum(most, most[:, [between]] * most[between])
    if len(caught := np.flatnonzero(most.diagonal() < 1 - _ROUNDING)):
        raise InputError(
            f"The weight_ratios of {listed([names[j] for j in caught])} contradict each other: no "
            "positive weights meet them all. Widen one."
        )
