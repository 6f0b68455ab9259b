"""A result as a journal prints it: plain headings, intervals in one column, and no machinery."""

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype

from qbf_jax.export.display import MISSING
from qbf_jax.status import OK
from qbf_jax.text import free_name

# The user's own columns come before the first of these, and stay as they are.
_FIRST_RESULTS = ("estimate", "score", "xi")
_MACHINERY = "interval mean mode n_outliers k0 r_hat ess_bulk divergences prior_rho prior_sd"
_HEADINGS = {
    **{name: name.capitalize() for name in ("estimate", "score", "rank", "attainable", "status")},
    **{name: name.capitalize() for name in ("moment", "pickands", "truth", "joint", "meaning")},
    **{name: name.upper() for name in ("pwm", "fdh", "dea")},
    "xi": "ξ",
    "n_effective": "Peers",
    "k_max": "Last rank",
    "std_error": "Std. error",
    "p_value": "p",
    "end_statistic": "End point, z",
    "p_finite": "p, finite",
    "p_endless": "p, endless",
    "fit_statistic": "Fit, AD",
    "p_fit": "p, fit",
}
_RIVALS = ("moment", "pickands", "pwm")
_DECIMALS = {"xi": 2, "end_statistic": 2, "fit_statistic": 2}


def for_journal(frame: pd.DataFrame, level: float) -> pd.DataFrame:
    """Other columns than those known here keep their names and their numbers."""
    first = next((name for name in _FIRST_RESULTS if is_float_dtype(frame.get(name))), None)
    if first is None or not frame.columns.is_unique or frame.empty:
        return frame
    start = list(frame).index(first)
    results, shown = frame.iloc[:, start:], dict(frame.iloc[:, :start].items())
    decimals = _decimals(results) if first != "xi" and "meaning" not in results else None
    kind = "band" if "simultaneous" in set(results.get("interval", ())) else "interval"
    figures = []
    for name, values in results.items():
        ends = [end if name == first != "xi" else f"{name}_{end}" for end in ("lower", "upper")]
        if _is_left_out(name, results, first):
            continue
        places = _DECIMALS.get(name, decimals if name in (first, *_RIVALS) else None)
        heading = free_name(_HEADINGS.get(name, name), shown, "{} ") if name != "note" else name
        shown[heading] = _cells(name, values, places)
        figures += [heading] * is_float_dtype(values)
        if set(ends) <= set(results) and name not in _RIVALS and results[ends[0]].notna().any():
            title = f"{100 * level:g}% {kind}" if name == first else f"{heading}, interval"
            low, high = (_cells(name, results[end], places, as_text=True) for end in ends)
            intervals = ("[" + low + ", " + high + "]").where(values.notna(), MISSING)
            figures.append(free_name(title, shown, "{} "))
            shown[figures[-1]] = intervals
    table = pd.DataFrame(shown)
    table.attrs["figures"] = figures
    return table


def _is_left_out(name: str, results: pd.DataFrame, first: str) -> bool:
    stem, _, part = name.rpartition("_")
    if part in ("lower", "upper"):  # These join their estimate.
        return (stem or first) in results
    if name == "status":
        return "note" in results or bool(results[name].eq(OK).all())
    if name in ("xi", "k_max") and first != "xi":
        return name == "k_max" or _RIVALS[0] in results
    return name in _MACHINERY.split() or (part == "status" and stem in _RIVALS)


def _decimals(results: pd.DataFrame) -> int | None:
    """Enough for two digits of the shortest intervals' length."""
    lengths = (results.get("upper", np.nan) - results.get("lower", np.nan)) * np.ones(len(results))
    known = lengths[np.isfinite(lengths) & (lengths > 0)]
    return max(0, 1 - int(np.floor(np.log10(np.quantile(known, 0.1))))) if len(known) else None


def _cells(name: str, values: pd.Series, places: int | None, as_text: bool = False) -> pd.Series:
    if name.startswith("p_") and name in _HEADINGS:
        return values.map(lambda p: "<0.001" if p < 0.001 else f"{p:.3f}", na_action="ignore")
    if places is None and not as_text:
        return values
    style = "z.4g" if places is None else f"z.{places}f"
    return values.map(lambda value: MISSING if np.isnan(value) else format(value, style)).astype(
        object
    )
