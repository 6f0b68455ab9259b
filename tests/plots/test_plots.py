from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import qbf_jax as qbf
from qbf_jax.plots.canvas import log_axes_if_skewed

AWKWARD = ["$ cost $", "50%_x", "_first", "=A1", r"$\oops{$"]


def texts(path):
    return " | ".join(
        "".join(node.itertext()) for node in ElementTree.parse(path).iterfind(".//{*}text")
    )


def test_the_picture_shows_the_fit(quick, dataset):
    data = dataset("sim_a")
    fit = quick("x", "y", data=data, outliers="outlier")
    ax, table = fit.plot(level=0.9, compare=True), fit.summary(0.9)
    pyplot.close(ax.figure)
    lines = [line.get_ydata() for line in ax.lines]
    clean = data[~data["outlier"].astype(bool)]
    staircase = np.unique(clean.sort_values("x")["y"].cummax())
    for expected in (
        table["estimate"],
        data["y"].drop(clean.index),
        fit.rivals()["pwm"]["estimate"],
        staircase,
    ):
        assert any(
            np.array_equal(np.unique(found), np.unique(expected), equal_nan=True) for found in lines
        )
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == table["upper"].max()
    assert "90% pointwise" in ax.get_legend().get_texts()[0].get_text()


@pytest.mark.parametrize("inputs", [1, 2, 3])
def test_users_text_stays_text(quick, firms, tmp_path, inputs):
    rng = np.random.default_rng(0)
    names, output, group = AWKWARD[:inputs], AWKWARD[3], AWKWARD[4]
    data = {name: firms["x"] + rng.random(1500) for name in names}
    data |= {output: firms["y"], "_by": np.resize([group, "b"], 1500)}
    at = None if inputs < 3 else [[3, 3, 3], [4, 4, 4]]
    fit = quick(names, output, at, data, by="_by")
    fit.plot(tmp_path / "a.svg", monotone=True), fit.plot_tail(tmp_path / "b.svg")
    qbf.plot_sensitivity(
        qbf.sensitivity(names, output, [3] * inputs, data, by="_by"), tmp_path / "c.svg"
    )
    for file in ("a.svg", "b.svg", "c.svg"):
        assert all(name in texts(tmp_path / file) for name in [*names, group, output])


def test_ranked_scores_name_their_units(caveats_ignored, firms, tmp_path):
    scores = qbf.efficiency("x", "y", data=firms).dropna()[:5].set_axis(AWKWARD)
    ax = qbf.plot_efficiency(scores, tmp_path / "scores.svg")
    ranked = scores.sort_values("score", ascending=False).index.tolist()
    assert [label.get_text() for label in ax.get_yticklabels()] == ranked
    assert all(name in texts(tmp_path / "scores.svg") for name in AWKWARD)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_formats_even_with_nothing_estimated(quick, firms, tmp_path, suffix, start):
    quick("x", "y", None, firms[:5], "cost").plot(path := tmp_path / f"plot.{suffix}")
    assert path.read_bytes().startswith(start)
    assert list(tmp_path.iterdir()) == [path]


def test_an_unknown_format_is_refused(quick, firms, tmp_path):
    with pytest.raises(qbf.InputError, match=r"\.png, \.pdf, \.svg"):
        quick("x", "y", 3, firms).plot(tmp_path / "plot.bmp")


def test_a_gross_outlier_leaves_room_for_the_other_scores(tmp_path):
    scores = pd.DataFrame(
        {"score": [0.5, 400], "lower": [0.4, 300], "upper": [0.6, 500], "fdh": [0.7, 1]}
    )
    ax = qbf.plot_efficiency(scores, tmp_path / "scores.png")
    to_share = ax.transData + ax.transAxes.inverted()
    one, outlier = to_share.transform([[1, 0], [500, 0]])[:, 0]
    assert 0.6 < one < outlier <= 1


def test_scores_without_intervals_are_ranked_within_their_groups(tmp_path):
    index = pd.MultiIndex.from_product(
        [["a", "$b$"], pd.to_datetime(["2020", "2021"])], names=["firm", "day"]
    )
    scores = pd.DataFrame({"land": list("snsn"), "score": [0.2, 0.5, 1, np.inf]}, index)
    scores.attrs = {"group": "land"}
    ax = qbf.plot_efficiency(scores, tmp_path / "scores.svg")
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["n, a, 2021-01-01", "s, $b$, 2020-01-01", "s, a, 2020-01-01"]
    assert [line.get_xdata().tolist() for line in ax.lines[1:]] == [[0.5], [1, 0.2]]
    assert ax.get_ylabel() == "land, firm, day"
    assert ax.get_title("left") == "3 of 4 units have a score"


@pytest.mark.parametrize(
    ("change", "scales"),
    [
        (lambda x, y: (x, y), ("linear", "linear")),
        (lambda x, y: (np.exp(2 * x), y), ("log", "log")),
        (lambda x, y: (x, np.exp(4 * y)), ("log", "log")),
        (lambda x, y: (np.exp(2 * x), y.round(1)), ("log", "symlog")),
        (lambda x, y: (np.exp(2 * x), y - 1), ("linear", "linear")),
    ],
)
def test_log_axes_come_together(firms, change, scales):
    ax, columns = Figure().add_subplot(), change(*firms.to_numpy().T)
    ax.plot(*columns, ".")
    log_axes_if_skewed(ax, *columns)
    assert (ax.get_xscale(), ax.get_yscale()) == scales
