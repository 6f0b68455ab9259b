import numpy as np
import openpyxl
import pandas as pd
import pytest

from qbf_jax import InputError
from qbf_jax.export import workbook


def test_text_stays_text_and_numbers_keep_their_digits(tmp_path):
    ids = ["=1+1", "#N/A", "007", "@sum", "Åland\x07"]
    scores = [0.123456789012345, np.nan, np.inf, 1e-300, 1]
    ranks = pd.array([1, None, 2, 3, 4], dtype="Int64")
    frame = pd.DataFrame({"=id": ids, "score": scores, "rank": ranks})
    workbook.write_workbook({"scores": frame, "more": frame[:0]}, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    first, second, third = book["scores"].columns
    assert [cell.value for cell in first] == ["=id", *ids[:4], "Åland\\x07"]
    assert {cell.data_type for cell in first} == {"s"}
    assert [cell.value for cell in second[1:]] == [scores[0], None, "inf", 1e-300, 1]
    assert [cell.value for cell in third[1:]] == [1, None, 2, 3, 4]
    assert book["more"].max_row == 1


def test_what_a_sheet_cannot_hold_is_refused_and_not_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 2)
    for cells, cause in ((["a" * 40_000], "32,767 characters"), ([1, 2, 3], "2 rows")):
        with pytest.raises(InputError, match=cause):
            workbook.write_workbook({"a": pd.DataFrame({"id": cells})}, tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())
