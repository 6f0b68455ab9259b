"""The image formats, checked without loading Matplotlib."""

from pathlib import Path

from qbf_jax.errors import InputError

SUFFIXES = (".png", ".pdf", ".svg")


def check_plot_path(path: str | Path | None) -> None:
    if path is not None and Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(
            f"Cannot tell an image format from {path}. End it in {', '.join(SUFFIXES)}."
        )
