import jax.numpy as jnp
import numpy as np
import pandas as pd
import polars as pl
import pytest

from qbf_jax import FrontierWarning, InputError
from qbf_jax.sample.points import read_points
from qbf_jax.sample.sample import make_sample

TABLE = pd.DataFrame(
    {"labour": [1.0, 2, 3, 4], "land": [4, 3, 2, 1], "crop": [0, -1, 5, 6], "odd": [0, 0, 1, 0]},
    index=list("abcd"),
)
X, Y = TABLE[["labour", "land"]].to_numpy(), TABLE["crop"].to_numpy()


@pytest.mark.parametrize(
    "arguments",
    [
        (["labour", "land"], "crop", TABLE),
        (["labour", "land"], "crop", pl.from_pandas(TABLE)),
        (["labour", "land"], "crop", TABLE.to_dict("list")),
        (["labour", "land"], "crop", TABLE.convert_dtypes()),
        (TABLE[["labour", "land"]], TABLE["crop"]),
        (pl.from_pandas(TABLE)[["labour", "land"]], pl.Series(Y)),
        (jnp.array(X), jnp.array(Y)),
        (X.tolist(), Y[:, None]),
    ],
)
def test_every_container_gives_the_same_sample(arguments):
    sample = make_sample(*arguments)
    np.testing.assert_array_equal(sample.x, X)
    np.testing.assert_array_equal(sample.y[:, 0], Y)


@pytest.mark.parametrize(
    "outliers", ["odd", [2], [-2], {2}, [False, False, True, False], TABLE["odd"], pd.Index(["c"])]
)
def test_every_way_to_mark_outliers(outliers):
    sample = make_sample("labour", "crop", TABLE, outliers=outliers)
    assert sample.marked.tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((X, Y[:3]), {}, "4 rows and y has 3"),
        ((X, [1, np.nan, 2, 3]), {}, r"NaN\) in y: 1\..*missing='drop'"),
        ((X, [1, np.inf, 2, 3]), {"missing": "drop"}, "infinite"),
        ((X, np.array([1, "many", 2, 3], object)), {}, "'many' at position 1"),
        (([], []), {}, "no rows"),
        (("Labor", "crop", TABLE), {}, "Did you mean 'labour'"),
        (("labour", "crop"), {}, "data="),
        (("crop", "crop", TABLE), {}, "both an input and an output"),
        ((TABLE["labour"], TABLE["crop"][::-1]), {}, "different orders"),
        ((X, Y), {"kind": "costs"}, "Did you mean 'cost'"),
        ((X, Y), {"outliers": [7]}, "between 0 and 3"),
        ((X, Y), {"outliers": [True, False]}, "2 values for 4 rows"),
        ((X, Y), {"outliers": "atuo"}, "not 'auto'"),
        ((X, Y), {"by": ["a"]}, "one group label for each"),
    ],
)
def test_bad_data_name_their_cause(arguments, options, cause):
    with pytest.raises(InputError, match=cause):
        make_sample(*arguments, **options)


def test_dropped_rows_are_named_and_marks_follow_their_rows():
    table = TABLE.assign(crop=[0, None, 5, 6])
    with pytest.warns(FrontierWarning, match="1 of 4 rows .* in crop: b"):
        sample = make_sample("labour", "crop", table, outliers=[2], missing="drop")
    assert list(sample.index[sample.marked]) == ["c"]


def test_points_by_name_or_position():
    sample = make_sample(["labour", "land"], "crop", TABLE)
    for at in ([1, 2], [[1, 2]], pd.DataFrame({"land": [2], "labour": [1]})):
        assert read_points(at, sample).tolist() == [[1, 2]]
    for at, cause in (([1, 2, 3], "labour, land"), ([[1, np.nan]], "finite"), ("all", "numbers")):
        with pytest.raises(InputError, match=cause):
            read_points(at, sample)
