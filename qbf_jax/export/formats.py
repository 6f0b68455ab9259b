"""The formats of tables and figures, told from a file's name without loading Matplotlib."""

from pathlib import Path

import pandas as pd

from qbf_jax.errors import InputError, check_choice
from qbf_jax.export.display import render_terminal
from qbf_jax.export.files import atomic_path
from qbf_jax.export.latex import render_latex
from qbf_jax.export.records import render_csv, render_json

_RENDERERS = {
    "table": render_terminal,
    "csv": render_csv,
    "json": render_json,
    "latex": render_latex,
}
_BY_SUFFIX = {".txt": "table", ".csv": "csv", ".json": "json", ".tex": "latex", ".xlsx": "xlsx"}
FORMATS = tuple(_RENDERERS)
_IMAGE_SUFFIXES = (".png", ".pdf", ".svg")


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


def check_plot_path(path: str | Path | None) -> None:
    if path is not None and Path(path).suffix.lower() not in _IMAGE_SUFFIXES:
        raise InputError(
            f"Cannot tell an image format from {path}. End it in {', '.join(_IMAGE_SUFFIXES)}."
        )
