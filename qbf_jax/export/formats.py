"""A table of results in the format that the user asks for."""

from pathlib import Path

import pandas as pd

from qbf_jax.errors import InputError, check_choice
from qbf_jax.export.files import atomic_path
from qbf_jax.export.latex import render_latex
from qbf_jax.export.records import render_csv, render_json
from qbf_jax.export.terminal import render_terminal

_RENDERERS = {
    "table": render_terminal,
    "csv": render_csv,
    "json": render_json,
    "latex": render_latex,
}
_BY_SUFFIX = {".txt": "table", ".csv": "csv", ".json": "json", ".tex": "latex", ".xlsx": "xlsx"}
FORMATS = tuple(_RENDERERS)


def render_table(frame: pd.DataFrame, format: str) -> str:
    """The frame without its index, as text that ends in a newline."""
    check_choice("format", format, FORMATS)
    return _RENDERERS[format](frame)


def infer_format(path: str | Path) -> str:
    """The format that the suffix of a file name stands for."""
    suffix = Path(path).suffix.lower()
    if suffix not in _BY_SUFFIX:
        raise InputError(
            f"Cannot tell a format from the name {path}. "
            f"End it in {', '.join(_BY_SUFFIX)}, or give --format."
        )
    return _BY_SUFFIX[suffix]


def write_text(text: str, path: str | Path) -> None:
    """Atomically, in UTF-8."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
