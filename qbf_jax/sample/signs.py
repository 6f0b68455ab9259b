"""Which negative values a model can score, and why it cannot score the others."""

from collections.abc import Container

from qbf_jax.errors import InputError
from qbf_jax.findings import warn
from qbf_jax.options import Signs
from qbf_jax.phrases import named_rows
from qbf_jax.sample.sample import Sample

_CODES = "If a code such as -99 means unknown, leave that cell empty."
_SHIFT = "so adding a constant would change"


def check_signs(sample: Sample, signs: Signs, whose: str, logged: Container[str]) -> None:
    shrinks_inputs, n_inputs = sample.kind == "cost", len(sample.x_names)
    accepted = []
    for place, (name, values) in enumerate(sample.columns):
        is_input = place < n_inputs
        is_rescaled = is_input == shrinks_inputs
        if not (values < 0).any() or (signs is Signs.RANKS and not (is_input and is_rescaled)):
            continue
        found = f"{name} is negative in {named_rows(sample.index[values < 0])}{whose}"
        if signs is Signs.COMPARES and not is_rescaled:
            accepted.append(found)
        elif name in logged:
            raise InputError(
                f"{found}. It seems to hold logarithms: pass the quantities in levels."
            )
        else:
            raise InputError(f"{found}, {_reason(signs, is_input, is_rescaled)} {_CODES}")
    if accepted:
        warn(
            "negative_values",
            f"{'; '.join(accepted)}. That was taken at face value, since adding a constant there "
            f"would change no score of this model. {_CODES}",
        )
    free = ~sample.x.any(axis=1) & (sample.y > 0).any(axis=1) & ~sample.marked
    if shrinks_inputs and free.any():
        warn(
            "free_output",
            f"Output is made from no input at all in {named_rows(sample.index[free])}{whose}, "
            "and no score can be a share of that. If 0 means unknown, leave the cell empty; "
            "otherwise remove the row.",
        )


def _reason(signs: Signs, is_input: bool, is_rescaled: bool) -> str:
    side, other = ("input", "output") if is_input else ("output", "input")
    if signs is Signs.MOVES:
        cause = f"and this measure scales it from zero, {_SHIFT} the scores."
    elif is_rescaled:
        cause = f"and this score is a ratio of {side}s, {_SHIFT} it."
    elif signs is Signs.LOGS:
        cause = f"and this model takes its logarithm, {_SHIFT} the scores."
    else:
        cause = f"and these returns scale units from zero, {_SHIFT} the scores."
    return (
        f"{cause} Pass quantities in levels, not logs, changes or standardised values. DEA with "
        f"variable returns, in the {other} orientation, can score true negative {side}s."
    )
