"""Prices, the measures and their restrictions: against R, against `linprog`, and in pairs."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qbf_jax as qbf
from qbf_jax import InputError

from .plain import Technology

pytestmark = pytest.mark.usefixtures("caveats_ignored")
X, Y = ["x1", "x2", "x3"], ["y1", "y2"]
BOUNDS = {("x2", "x1"): (0.5, 2), ("x3", "x1"): (0.25, 1), ("y2", "y1"): (0.8, 1.25)}
FROM_R = {
    "cost": ("economic", "input", {"prices": ["w1", "w2", "w3"]}),
    "revenue": ("economic", "output", {"prices": ["p1", "p2"]}),
    "directional": ("distance", "both", {"measure": "directional"}),
    "slacks": ("score", "both", {"measure": "slacks"}),
    "slacks_bad": ("score", "both", {"measure": "slacks", "undesirable": "bad"}),
    "fixed_x3": ("score", "input", {"fixed": "x3"}),
    "bounded": ("score", "input", {"weight_ratios": BOUNDS}),
    "weak": ("distance", "output", {"measure": "directional", "undesirable": "bad"}),
}


@pytest.fixture(scope="module")
def plants(dataset):
    return dataset("peers/plants")


def test_every_measure_agrees_with_r(plants, dataset):
    expected = dataset("peers/plants_dea").drop(columns="bootstrap_crs")
    assert expected.shape[1] == 13
    for title, values in expected.items():
        name, _, returns = title.rpartition("_")
        column, orientation, options = FROM_R[name]
        fit = qbf.fit_dea(X, Y, orientation, data=plants, returns=returns, **options)
        np.testing.assert_allclose(fit.scores()[column], values, atol=1e-6, err_msg=title)


# Each is an option, as changes to a plain radial fit.
OPTIONS = {
    "directional": {"measure": "directional"},
    "slacks": {"measure": "slacks"},
    "both": {"orientation": "both"},
    "undesirable": {"undesirable": "bad"},
    "prices": {"prices": True},
    "fixed": {"fixed": ["x1", "y1"]},
    "ratios": {"weight_ratios": {("x2", "x3"): (0.5, 2), ("y1", "y2"): (1, None)}},
    "super": {"super_efficiency": True},
    "eligible": {"eligible": "may"},
}
TRADES = [[0, -1, 2, 0, 0, 0], [0, 1, -0.5, 0, 0, 0], [0, 0, 0, -1, 1, 0]]
CLASHES = [
    {"directional", "slacks"},
    {"slacks", "ratios"},
    *({"prices", other} for other in ("directional", "slacks", "both", "undesirable")),
]
PAIRS = [
    pair for size in (1, 2) for pair in combinations(OPTIONS, size) if set(pair) not in CLASHES
]


@st.composite
def cases(draw, names):
    """A table, and the arguments of a fit with those options."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    values = rng.uniform(1, 9, (12, 6))
    if draw(st.booleans()):
        values = rng.integers([0, 1, 0, 0, 1, 0], 4, (12, 6)).astype(float)
    table = pd.DataFrame(values, columns=[*X, *Y, "bad"]).assign(may=np.arange(12) % 3 > 0)
    arguments = {"orientation": draw(st.sampled_from(["input", "output"]))}
    if {"both", "undesirable"} & set(names):
        arguments["measure"] = draw(
            st.sampled_from(["directional", "slacks"][: 2 - ("ratios" in names)])
        )
    for name in names:
        arguments |= OPTIONS[name]
    if "prices" in names:
        arguments["prices"] = rng.uniform(1, 3, (12, moved(arguments).sum()))
    return table, arguments | {"returns": draw(st.sampled_from(["vrs", "crs", "drs", "irs"]))}


def moved(arguments):
    side, names = arguments["orientation"], [*X, *Y, "bad"][: 5 + ("undesirable" in arguments)]
    free = [name not in arguments.get("fixed", ()) for name in names]
    return np.array([side != ("output" if name in X else "input") for name in names]) & free


def technology_of(table, arguments, unit):
    width = len(moved(arguments))
    usable = (table["may"] | ("eligible" not in arguments)).to_numpy(copy=True)
    usable[unit] = "super_efficiency" not in arguments
    return Technology(
        table.to_numpy(float)[usable, :width],
        [3, 2, width - 5],
        arguments["returns"],
        weak=width == 6 and arguments["measure"] == "directional",
        trades=[np.array(TRADES)[:, :width]] * ("weight_ratios" in arguments),
    )


@pytest.mark.slow
@pytest.mark.parametrize("names", PAIRS, ids="-".join)
@settings(max_examples=3)
@given(data=st.data())
def test_options_alone_and_in_pairs(names, data):
    """Scores are `linprog`'s, targets are attainable, and no unit of measurement matters."""
    table, arguments = data.draw(cases(names))
    fit, moves = qbf.fit_dea(X, Y, data=table, **arguments), moved(arguments)
    scores, targets = fit.scores(), fit.targets().to_numpy()[:, : len(moves)]
    for unit in range(4):
        technology = technology_of(table, arguments, unit)
        own = table.to_numpy(float)[unit, : len(moves)]
        measure = (
            technology.slacks if arguments.get("measure") == "slacks" else technology.directional
        )
        score = scores.get("economic", scores["score"])[unit]
        np.testing.assert_allclose(scores["score"][unit], measure(own, moves), rtol=1e-6)
        if "prices" in names:
            prices = arguments["prices"][unit]
            np.testing.assert_allclose(score, technology.economic(own, moves, prices), rtol=1e-6)
            ratio = prices @ targets[unit, moves] / (prices @ own[moves])
            np.testing.assert_allclose(ratio ** technology.signs[moves][0], score, rtol=1e-6)
        assert (
            np.isnan(targets[unit]).all() if np.isnan(score) else technology.attains(targets[unit])
        )

    units = pd.Series([1e-6, 1e7, 1e7, 1e4, 1e4, 1e-9], [*X, *Y, "bad"])
    if "prices" in names:
        arguments["prices"] = arguments["prices"] / units.to_numpy()[: len(moves)][moves]
    other = qbf.fit_dea(X, Y, data=table.assign(**table[units.index] * units), **arguments)
    pd.testing.assert_frame_equal(other.scores(), scores)


@pytest.mark.parametrize("returns", ["vrs", "crs", "fdh"])
def test_the_known_orderings_of_scores(plants, returns):
    def score(orientation="input", **options):
        return qbf.fit_dea(X, Y, orientation, data=plants, returns=returns, **options).scores()

    radial, priced = score()["score"], score(prices=["w1", "w2", "w3"])
    lower = [
        score(fixed="x3"),
        score(measure="slacks"),
        priced.assign(score=priced["economic"]),
        *([] if returns == "fdh" else [score(weight_ratios=BOUNDS)]),
    ]
    for table in lower:
        assert (table["score"] <= radial + 1e-9).all() and (table["score"] < radial - 0.01).any()
    assert (score("both", measure="slacks")["score"] <= lower[1]["score"] + 1e-9).all()
    np.testing.assert_allclose(score(measure="directional")["distance"], 1 - radial, atol=1e-12)
    np.testing.assert_allclose(priced["score"] * priced["allocative"], priced["economic"])
    if returns == "crs":
        np.testing.assert_allclose(score("both", measure="directional")["score"], radial)


@pytest.mark.slow
@pytest.mark.parametrize(
    "names", [("directional", "both"), ("slacks", "both"), ("slacks", "undesirable"), ("prices",)]
)
@settings(max_examples=5)
@given(data=st.data())
def test_the_hull_is_the_best_of_single_rows(names, data):
    table, arguments = data.draw(cases((*names, "super")))
    scores = qbf.fit_dea(X, Y, data=table, **arguments | {"returns": "fdh"}).scores()
    column, alone = "economic" if "prices" in names else "score", arguments | {"returns": "vrs"}
    del alone["super_efficiency"]
    single = [
        qbf.fit_dea(X, Y, data=table, reference=table[j : j + 1], **alone).scores()[column]
        for j in range(12)
    ]
    expected = pd.DataFrame(np.where(np.eye(12), np.nan, single)).min()
    np.testing.assert_allclose(scores[column], expected, rtol=1e-7)


@pytest.mark.parametrize("name", ["cost", "slacks_bad", "weak", "bounded"])
def test_sieving_loses_no_row_under_any_measure(name, plants):
    rng, (column, orientation, options) = np.random.default_rng(0), FROM_R[name]
    table = pd.concat([plants] * 7, ignore_index=True) * rng.lognormal(0, 0.2, (420, 11))
    whole = qbf.fit_dea(X, Y, orientation, data=table, **options)
    peers = table.loc[whole.peers()["peer"].unique()]
    technology = Technology(table[[*X, *Y, "bad"]].to_numpy(), [3, 2, 1], "vrs", weak=True)
    if name == "weak":
        moves = np.arange(6) > 2
        expected = [technology.distance(own, own * moves) for own in table.to_numpy()[:15, :6]]
    else:
        # Without a sieve: the whole table's peers, and each part of it in turn.
        parts = [pd.concat([peers, table[start::5]], ignore_index=True) for start in range(5)]
        assert max(map(len, parts)) <= 256
        found = [
            qbf.fit_dea(X, Y, orientation, data=table[:15], reference=part, **options)
            for part in parts
        ]
        expected = np.min([fit.scores()[column] for fit in found], axis=0)
    np.testing.assert_allclose(whole.scores()[column][:15], expected, atol=1e-8)


def test_the_cheapest_mix_may_hold_an_input_that_the_unit_does_without():
    fit = qbf.fit_dea([[4, 0], [1, 1]], [1, 1], "input", prices=np.array([[1.0, 1], [1, 5]]))
    np.testing.assert_allclose(fit.scores()["economic"], [2 / 4, 4 / 6])
    np.testing.assert_allclose(fit.targets().iloc[:, :2], [[1, 1], [4, 0]])
    assert fit.peers()["peer"].tolist() == [1, 0]


def test_common_prices_and_new_units(plants, tmp_path):
    fit = qbf.fit_dea(X, Y, "input", data=plants, prices=[2, 1, 3], weight_ratios=BOUNDS)
    spelt_out = qbf.fit_dea(
        X,
        Y,
        "input",
        data=plants.assign(w1=2, w2=1, w3=3),
        prices=["w1", "w2", "w3"],
        weight_ratios=BOUNDS,
    )
    fit.save(tmp_path / "fit.nc")
    for found in (spelt_out.scores(), qbf.load(tmp_path / "fit.nc").predict(plants[:3])):
        np.testing.assert_allclose(found["economic"], fit.scores()["economic"][: len(found)])
    with pytest.raises(InputError, match="also has w1, w2, w3"):
        spelt_out.predict(plants[X + Y])


def test_weights_keep_their_bounds_and_support_the_frontier(plants):
    weights = qbf.fit_dea(X, Y, "input", data=plants, weight_ratios=BOUNDS).weights()
    for (above, below), (low, high) in BOUNDS.items():
        assert (weights[above] >= low * weights[below] - 1e-9).all()
        assert (weights[above] <= high * weights[below] + 1e-9).all()
    weights = qbf.fit_dea(X, Y, data=plants, measure="directional", undesirable="bad").weights()
    profits = plants.assign(intercept=1)[weights.columns] * [-1, -1, -1, 1, 1, -1, 1] @ weights.T
    np.testing.assert_allclose(profits.max(), 0, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"orientation": "both"}, "one side only"),
        ({"undesirable": "bad"}, "measure='directional'"),
        ({"undesirable": "y1", "measure": "slacks"}, "both an output and an undesirable"),
        ({"undesirable": "minus", "measure": "slacks"}, "no minus sign"),
        ({"undesirable": "bad", "measure": "directional", "returns": "fdh"}, "scale a row down"),
        ({"prices": ["w1", "w2", "w3"]}, "a price for each of y1, y2"),
        ({"prices": ["p1", "minus"]}, "minus is zero or negative"),
        ({"prices": ["p1", "p2"], "measure": "slacks"}, "Drop measure"),
        ({"fixed": Y}, "Free one of them"),
        ({"fixed": "yy1"}, "Did you mean 'y1'"),
        ({"weight_ratios": {("x1", "y1"): (1, 2)}}, "two inputs, or two outputs"),
        ({"weight_ratios": {("x1", "x2"): (2, 1)}}, "got 2 to 1"),
        ({"weight_ratios": {"x1": 2}}, "labour capital 0.5 2"),
        (
            {"weight_ratios": {("x1", "x2"): (2, 3), ("x2", "x3"): (2, 3), ("x1", "x3"): (1, 3)}},
            "contradict",
        ),
        ({"weight_ratios": BOUNDS, "measure": "slacks"}, "exceed its input"),
        ({"metafrontier": True}, "with by"),
        ({"fence": 2}, "outliers='auto'"),
        ({"drivers": "w1", "super_efficiency": True}, "Drop super_efficiency"),
        ({"eligible": "w1"}, "True/False"),
    ],
)
def test_what_has_no_meaning_is_refused(plants, options, words):
    with pytest.raises(InputError, match=words):
        qbf.fit_dea(X, Y, data=plants.assign(minus=-plants["bad"]), **options)
