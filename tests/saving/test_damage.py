import datetime as dt

import h5py
import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf

pytestmark = pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")


def test_a_flipped_bit_anywhere_or_a_lost_end_is_refused(firms, tmp_path):
    qbf.fit_dea("x", "y", data=firms[:20]).save(path := tmp_path / "a.nc")
    whole = path.read_bytes()
    for place in [*range(0, len(whole), 97), *range(len(whole) - 82, len(whole), 3)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        path.write_bytes(damaged)
        with pytest.raises(qbf.InputError, match="is damaged"):
            qbf.load(path)
    for lost in (1, 80, len(whole) // 2, len(whole)):
        path.write_bytes(whole[:-lost])
        with pytest.raises(qbf.InputError, match="is damaged"):
            qbf.load(path)


def test_labels_that_hdf5_cannot_hold_come_back_whole(firms, tmp_path):
    names = ["a\0b", "a\\x00b", "a/b", *(f"f{i}" for i in range(57))]
    table = firms[:60].rename(columns={"x": "x\0"}).assign(name=names, zone=["n\0", "s\0"] * 30)
    short = {"chains": 2, "draws": 40, "warmup": 100}
    fit = qbf.fit_smooth("x\0", "y", data=table, id="name", context="zone", **short)
    fit.save(tmp_path / "a.nc")
    again = qbf.load(tmp_path / "a.nc")
    pd.testing.assert_frame_equal(again.scores(), fit.scores())
    assert again.summary().index.equals(fit.summary().index)
    with h5py.File(tmp_path / "a.nc") as file:
        assert file["posterior/score"].fletcher32


@pytest.mark.parametrize("label", [dt.timedelta.max, np.timedelta64(1, "Y"), np.longdouble(2.5)])
def test_a_label_beyond_the_range_of_pandas_is_still_saved(label, tmp_path):
    qbf.fit_dea([1, 2], [1, 3], id=pd.Series([label, "b"], dtype=object)).save(tmp_path / "a.nc")
    assert list(map(str, qbf.load(tmp_path / "a.nc").scores().index)) == [str(label), "b"]
