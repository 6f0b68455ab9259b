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
_P_VALUE = "p-value"
_STYLES = {
    **dict.fromkeys(("xi", "end_statistic", "fit_statistic"), "z.2f"),
    **dict.fromkeys(("p_value", "p_finite", "p_endless", "p_fit"), _P_VALUE),
}


def for_journal(frame: pd.DataFrame, level: float) -> pd.DataFrame:
    """Other columns than those known here keep their names and their numbers."""
    first = next((name for name in _FIRST_RESULTS if is_float_dtype(frame.get(name))), None)
    if first is None or not frame.columns.is_unique or frame.empty:
        return frame
    start = list(frame).index(first)
    results, shown = frame.iloc[:, start:], dict(frame.iloc[:, :start].items())
    styles = _STYLES | _estimate_styles(results, first)
    kind = "band" if "simultaneous" in set(results.get("interval", ())) else "interval"
    figures = []
    for name, values in results.items():
        if _is_left_out(name, results, first):
            continue
        heading = name if name == "note" else free_name(_HEADINGS.get(name, name), shown, "{} ")
        shown[heading] = _as_text(values, styles[name]) if name in styles else values
        if is_float_dtype(values):
            figures.append(heading)
        prefix = "" if name == first and first != "xi" else f"{name}_"
        lower, upper = results.get(f"{prefix}lower"), results.get(f"{prefix}upper")
        if name in _RIVALS or lower is None or upper is None or lower.isna().all():
            continue
        low, high = (_as_text(end, styles.get(name, "z.4g")) for end in (lower, upper))
        title = f"{100 * level:g}% {kind}" if name == first else f"{heading}, interval"
        title = free_name(title, shown, "{} ")
        shown[title] = ("[" + low + ", " + high + "]").where(values.notna(), MISSING)
        figures.append(title)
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


def _estimate_styles(results: pd.DataFrame, first: str) -> dict[str, str]:
    """Enough decimals for two digits of the shortest intervals' length."""
    if first == "xi" or "meaning" in results or not {"lower", "upper"} <= set(results):
        return {}
    lengths = (results["upper"] - results["lower"]).to_numpy(float, na_value=np.nan)
    known = lengths[np.isfinite(lengths) & (lengths > 0)]
    if not len(known):
        return {}
    decimals = max(0, 1 - int(np.floor(np.log10(np.quantile(known, 0.1)))))
    return dict.fromkeys((first, *_RIVALS), f"z.{decimals}f")


def _as_text(values: pd.Series, style: str) -> pd.Series:
    if style == _P_VALUE:
        return values.map(lambda p: "<0.001" if p < 0.001 else f"{p:.3f}", na_action="ignore")
    texts = values.map(lambda value: MISSING if np.isnan(value) else format(value, style))
    return texts.astype(object)
