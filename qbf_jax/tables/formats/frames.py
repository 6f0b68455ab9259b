"""The cells of a format that a library reads into a frame."""

from typing import Any

import numpy as np
import pandas as pd

from qbf_jax.tables.values.cells import GLIMPSED_ROWS, Cells, Glimpse


def cells_of_frame(frame: pd.DataFrame, titles: dict[str, str], caption: list[str]) -> Cells:
    return Cells(
        rows=list(range(1, len(frame) + 1)),
        columns={name: _cells(frame[title]) for name, title in titles.items()},
        captions=list(map(str, _cells(frame[caption[0]]))) if caption else [""] * len(frame),
    )


def glimpse_of_frame(frame: pd.DataFrame) -> Glimpse:
    step = 1 + len(frame) // GLIMPSED_ROWS
    columns = {str(title): _cells(values) for title, values in frame.iloc[::step].items()}
    return Glimpse(list(range(1, len(frame) + 1, step)), columns)


def _cells(column: pd.Series) -> list[Any]:
    if column.dtype == np.float32:
        # Stata's usual type. Widened bit for bit, its 0.1 would lie above a requested level of 0.1.
        column = pd.Series(column.to_numpy().astype(str).astype(float))
    return column.astype(object).where(column.notna(), "").tolist()
