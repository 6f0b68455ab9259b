"""The checks that every model must pass. A new model joins by a line in MODELS.

The tables share their shapes as far as the checks allow, so that JAX seldom compiles.
"""

import inspect
import pickle
import warnings
from collections.abc import Callable
from functools import cache, partial
from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax import FrontierWarning, InputError
from qbf_jax.models import MODELS as DESCRIBED

pytestmark = pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")


class Model(NamedTuple):
    function: str
    options: dict
    tolerance: float = 1e-7  # between two runs that must agree
    bounded: bool = True  # whether an ordinary score is at most 1
    by_comparison: bool = True  # whether it only compares units, and fits no function
    rounding: float = 1e-9  # between two ways to one number of the same fit


MODELS = {
    "tail": Model("fit_pointwise", {}, 1e-5),
    "smooth": Model("fit_smooth", {"draws": 200, "warmup": 150}, 0.05, by_comparison=False),
    "joint": Model(
        "fit_joint", {"draws": 200, "warmup": 150}, 0.05, by_comparison=False, rounding=1e-6
    ),
    "dea": Model("fit_dea", {}),
    "fdh": Model("fit_dea", {"returns": "fdh"}),
    "order-m": Model("fit_partial", {"m": 10}, bounded=False),
    "order-alpha": Model("fit_partial", {"alpha": 0.9}, bounded=False),
    "sfa": Model("fit_sfa", {}, 1e-4, by_comparison=False),
}
INPUTS, SIZE = ["labour", "land"], 120


def simulate() -> pd.DataFrame:
    rng = np.random.default_rng(3)
    x = rng.uniform(2, 20, (SIZE, 1)) * rng.uniform(0.8, 1.25, (SIZE, 2))
    truth = np.exp(-np.abs(rng.normal(0, 0.35, SIZE)))
    crop = x[:, 0] ** 0.5 * x[:, 1] ** 0.3 * truth * rng.lognormal(0, 0.06, SIZE)
    names = [f"farm {i}" for i in range(SIZE)]
    return pd.DataFrame(x, names, INPUTS).assign(crop=crop, truth=truth)


FARMS = simulate()


def fit_model(name, orientation, table, x=INPUTS, y="crop", **options):
    model = MODELS[name]
    return getattr(qbf, model.function)(x, y, orientation, data=table, **model.options | options)


@cache
def plain_fit(name, orientation):
    return fit_model(name, orientation, FARMS)


class Case(NamedTuple):
    name: str
    orientation: str

    @property
    def model(self) -> Model:
        return MODELS[self.name]

    @property
    def plain(self) -> pd.DataFrame:
        return plain_fit(*self).scores()

    def score(self, table, *columns, **options) -> pd.DataFrame:
        return self.checked(fit_model(*self, table, *columns, **options).scores())

    def checked(self, scores) -> pd.DataFrame:
        """The scores, once they have passed the checks that hold for any data."""
        ok = scores[scores["status"] == "ok"]
        assert ((ok["score"] > 0) & np.isfinite(ok["score"])).all()
        if self.model.bounded:
            assert (ok["score"] <= 1).all()
        if "lower" in ok:
            assert ((ok["lower"] <= ok["score"]) & (ok["score"] <= ok["upper"])).all()
        assert (scores["note"][scores["status"] != "ok"].str.len() > 10).all()
        assert scores.attrs["orientation"] == self.orientation
        assert scores.attrs["model"] == self.name
        return scores

    def assert_same(self, found, expected) -> None:
        assert found.index.equals(expected.index)
        assert expected["score"].notna().sum() >= SIZE / 2
        scores = pd.DataFrame({"found": found["score"], "expected": expected["score"]})
        if self.name == "joint":  # The draws decide whether a borderline row may score above 1.
            is_borderline = (scores["found"] > 1) != (scores["expected"] > 1)
            assert is_borderline.sum() <= 2
            scores[is_borderline] = scores[is_borderline].clip(upper=1)
        np.testing.assert_allclose(scores["found"], scores["expected"], atol=self.model.tolerance)
        if self.name not in ("smooth", "joint"):  # Their statuses rest on draws.
            assert found["status"].tolist() == expected["status"].tolist()


def cases(names):
    """A model with chains is slow, and its two orientations differ only in a sign."""
    for one in (Case(name, side) for name in names for side in ("output", "input")):
        is_slow = "draws" in one.model.options and one.orientation == "input"
        yield pytest.param(one, id="-".join(one), marks=[pytest.mark.slow] * is_slow)


@pytest.fixture(params=list(cases(MODELS)))
def case(request) -> Case:
    return request.param


@pytest.fixture(params=list(cases(name for name in MODELS if name != "tail")))
def fitted(request) -> Case:
    """The models that score every unit against one frontier."""
    return request.param


def refusal_or_scores(score: Callable[[], pd.DataFrame], cause: str) -> pd.DataFrame | None:
    """A model may refuse odd data, with a message that matches `cause`."""
    try:
        return score()
    except InputError as error:
        message = str(error)
    assert pd.Series([message]).str.contains(cause).item(), message
    return None


def test_scores_follow_the_truth_in_the_order_of_the_data(case):
    assert case.plain.index.equals(FARMS.index)
    # A partial frontier aims below the true one, and by more for some sizes than for others.
    least = 0.6 if case.model.bounded else 0.4
    assert case.plain["score"].corr(FARMS["truth"], method="spearman") > least


@pytest.mark.parametrize("units", [[1e-9, 1e12, 1e-9], [1e12, 1e-9, 1e12]])
def test_units_do_not_matter(case, units):
    case.assert_same(case.score(FARMS[[*INPUTS, "crop"]] * units), case.plain)


def test_the_order_of_rows_and_columns_does_not_matter(case):
    shuffled = FARMS.sample(frac=1, random_state=0)
    case.assert_same(case.score(shuffled, INPUTS[::-1]), case.plain.loc[shuffled.index])


def test_copies_are_noticed_and_share_a_score(case):
    half = FARMS[: SIZE // 2]
    with pytest.warns(FrontierWarning) as caught:
        scores = case.score(pd.concat([half, half], ignore_index=True))["score"].to_numpy()
    assert any("60 of 120 rows repeat" in str(warning.message) for warning in caught)
    assert np.isfinite(scores).any()
    np.testing.assert_allclose(*np.split(scores, 2), atol=case.model.tolerance)
    if case.name in ("dea", "fdh", "order-m"):
        np.testing.assert_allclose(scores[: len(half)], case.score(half)["score"])


def test_zeros_cost_at_most_their_own_rows(case):
    table = FARMS.copy()
    table.loc["farm 1", "land"] = 0
    table.loc["farm 2", "crop"] = 0
    table.loc["farm 3", [*INPUTS, "crop"]] = 0
    scores = case.score(table)
    assert scores["score"].notna().sum() >= case.plain["score"].notna().sum() - 6
    assert scores["status"]["farm 3"] != "ok"


def test_output_from_nothing_gives_no_score_of_zero(case):
    table = FARMS.copy()
    table.loc[FARMS["crop"].idxmax(), INPUTS] = 0
    scores = case.score(table)
    assert not ((scores["status"] == "ok") & (scores["score"] < 1e-6)).any()


def test_a_constant_input_changes_no_comparison_of_outputs(case):
    constant = FARMS.assign(land=7.0)
    scores = refusal_or_scores(partial(case.score, constant), "land")
    if case.model.by_comparison and case.orientation == "output":
        assert scores is not None
        # The default prior on xi counts the inputs, constant ones too.
        options = {"xi_prior": -0.5} if case.name == "tail" else {}
        both, alone = (case.score(constant, x, **options) for x in (INPUTS, "labour"))
        case.assert_same(both, alone)


def test_a_constant_output_leaves_nothing_to_gain(case):
    scores = refusal_or_scores(partial(case.score, FARMS.assign(crop=5.0)), "crop")
    if scores is not None and case.orientation == "output":
        assert (scores["score"][scores["status"] == "ok"] > 0.9).all()


@pytest.mark.parametrize(("rows", "inputs"), [(1, 2), (3, 6)])
def test_too_few_rows_give_an_exact_answer_a_caveat_or_a_refusal(case, rows, inputs):
    table = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (rows, inputs + 1)))
    score = partial(case.score, table, list(range(inputs)), inputs)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FrontierWarning)
        scores = refusal_or_scores(score, "rows?\\b")
    if case.model.bounded:
        assert scores is None or caught or (scores["note"] != "").all()
    else:
        # Every draw of peers is part of the table, so none does better than its hull.
        hull = Case("fdh", case.orientation).score(table, list(range(inputs)), inputs)
        assert (scores["score"] >= hull["score"] - 1e-12).all()


def test_missing_values_are_refused_or_dropped_aloud(case):
    table = pd.concat([FARMS[:5], pd.DataFrame({"crop": [9.0]}, ["unknown"]), FARMS[5:]])
    with pytest.raises(InputError, match=r"labour, land: unknown.*missing='drop'"):
        case.score(table)
    with pytest.warns(FrontierWarning) as caught:
        result = fit_model(*case, table, missing="drop")
    scores = case.checked(result.scores())
    assert any("unknown. They were dropped" in str(warning.message) for warning in caught)
    case.assert_same(scores, case.plain)
    findings = result.findings
    assert findings[0].kind == "missing_values"
    assert " ".join(one.message for one in findings) == " ".join(str(w.message) for w in caught)


@pytest.mark.parametrize(("cell", "cause"), [(np.inf, "infinite"), ("many", "not a number")])
def test_a_cell_that_is_no_quantity_is_named(case, cell, cause):
    with pytest.raises(InputError, match=f"land .*{cause}"):
        case.score(FARMS.assign(land=[cell, *FARMS["land"][1:]]))


def test_a_negative_quantity_on_the_scored_side_gets_no_score(case):
    name = "crop" if case.orientation == "output" else "land"
    table = FARMS.assign(**{name: [-99, *FARMS[name][1:]]})
    scores = refusal_or_scores(partial(case.score, table), f"{name} is negative in row farm 0")
    assert scores is None or np.isnan(scores["score"].iloc[0])


def test_a_result_survives_pickling_and_saving(case, tmp_path):
    fit = plain_fit(*case)
    fit.save(tmp_path / "fit.nc")
    for copy in (pickle.loads(pickle.dumps(fit)), qbf.load(tmp_path / "fit.nc")):
        pd.testing.assert_frame_equal(copy.scores(), case.plain)
        assert copy.scores().attrs == case.plain.attrs
        assert (copy.findings, copy.describe()) == (fit.findings, fit.describe())
        pd.testing.assert_series_equal(copy.summary()["estimate"], fit.summary()["estimate"])
        pd.testing.assert_frame_equal(copy.predict(FARMS[:9]), fit.predict(FARMS[:9]))


@pytest.mark.parametrize(
    ("name", "function"), [("tail", "efficiency"), ("order-m", "partial_efficiency")]
)
def test_the_functions_that_return_a_table_give_their_fits_scores(name, function):
    fit = plain_fit(name, "output")
    table = getattr(qbf, function)(INPUTS, "crop", data=FARMS, **MODELS[name].options)
    pd.testing.assert_frame_equal(table, fit.scores())
    assert table.attrs == fit.scores().attrs | {"findings": list(fit.findings)}


@pytest.mark.parametrize("name", DESCRIBED)
def test_a_fit_has_the_verbs_that_its_description_lists(name):
    model, fit = DESCRIBED[name], plain_fit("tail" if name == "quasi-bayes" else name, "output")
    assert type(fit) is resolve_name(*model.saved_as.values())
    for verb in (*model.tables, *model.plots, *model.verbs.split()):
        assert hasattr(fit, verb.removeprefix("total_")) or hasattr(qbf, verb), verb
    assert ("lower" in fit.scores()) == model.has_intervals
    arguments = inspect.signature(getattr(qbf, model.function)).parameters
    for role in ("period", "context", "prices", "undesirable", "eligible", "reference"):
        assert (role in arguments) == model.has(role), role


def test_ranks_follow_the_scores(case):
    scored = case.plain.dropna(subset="score").sort_values("rank")
    assert scored["rank"].iloc[0] == 1
    assert (np.diff(scored["score"]) <= 1e-9).all()
    assert case.plain["rank"].isna().equals(case.plain["score"].isna())


def test_a_marked_outlier_is_scored_at_face_value_and_not_ranked(case):
    best = case.plain["score"][FARMS["labour"].between(9, 13)].idxmax()
    columns, factor = (["crop"], 4) if case.orientation == "output" else (INPUTS, 1 / 4)
    table = FARMS.copy()
    table.loc[best, columns] *= factor
    scores = case.score(table, outliers=pd.Index([best]))
    assert scores["status"][best] == "outlier"
    assert 3 < scores["score"][best] < 7
    assert (
        scores["rank"].isna().tolist() == (scores["score"].isna() | (FARMS.index == best)).tolist()
    )
    assert scores["rank"].min() == 1


def test_predict_on_the_fits_own_rows_gives_its_scores(fitted):
    found = plain_fit(*fitted).predict(FARMS[::-1])[::-1]
    assert "rank" not in found
    for name in {"score", "lower", "upper"} & set(fitted.plain):
        gaps = np.abs(found[name] - fitted.plain[name]).to_numpy()
        if fitted.name == "smooth":  # It draws each unit anew, and few draws fall near an end.
            assert (gaps.max() if name == "score" else gaps.mean()) < 0.02
        else:
            assert gaps.max() < fitted.model.rounding


def test_the_frontier_is_the_attainable_level(fitted):
    is_output = fitted.orientation == "output"
    x, given, own = (INPUTS, INPUTS, "crop") if is_output else ("labour", ["crop"], "labour")
    marked = np.arange(SIZE) % 20 == 7
    fit = fit_model(*fitted, FARMS, x, outliers=marked)
    frontier, scores = fit.frontier(FARMS[given]), fit.scores()
    assert frontier[given].to_numpy().tolist() == FARMS[given].to_numpy().tolist()
    shares = (FARMS[own].to_numpy() / frontier["estimate"].to_numpy()) ** (1 if is_output else -1)
    # With noise, only a marked row's score is the whole of its distance.
    exact = np.ones(SIZE, dtype=bool) if fitted.model.by_comparison else marked
    assert np.isfinite(shares[exact]).mean() > 0.8
    tolerance = 0.02 if fitted.name == "smooth" else fitted.model.rounding
    np.testing.assert_allclose(shares[exact], scores["score"][exact], rtol=tolerance)
    assert pd.Series(shares).corr(scores["score"].reset_index(drop=True), "spearman") > 0.95
    if is_output and fitted.model.bounded:
        truth = FARMS["labour"] ** 0.5 * FARMS["land"] ** 0.3
        most = 0.25 if fitted.name == "fdh" else 0.1
        assert np.nanmedian(np.abs(frontier["estimate"] / truth.to_numpy() - 1)) < most


def test_a_fit_describes_summarises_and_draws_itself(case, tmp_path):
    fit = plain_fit(*case)
    assert f"{SIZE} rows, {case.orientation} orientation" in fit.describe()
    summary = fit.summary()
    assert summary.index.name == "parameter"
    assert summary["estimate"].notna().all()
    assert (summary["meaning"].str.len() > 5).all()
    drawn = fit.plot(tmp_path / "scores.svg").lines[1].get_xdata()
    np.testing.assert_array_equal(drawn, case.plain["score"].dropna().sort_values(ascending=False))


@pytest.mark.parametrize("name", ["smooth", "joint", "dea", "sfa"])
def test_new_units_meet_their_own_groups_frontier(name):
    table = FARMS.assign(zone=np.resize(["poor", "rich"], SIZE))
    table.loc[table["zone"] == "rich", "crop"] *= 3
    fit = fit_model(name, "output", table, by="zone")
    found = fit.predict(table[::-1])[::-1]
    assert found["zone"].tolist() == table["zone"].tolist()
    np.testing.assert_allclose(found["score"], fit.scores()["score"], atol=0.02, equal_nan=False)
    poor, rich = fit.frontier([[10, 10]])["estimate"]
    assert rich / poor == pytest.approx(3, rel=0.2)
    assert fit.summary().index.names == ["zone", "parameter"]
    with pytest.raises(InputError, match="also has zone"):
        fit.predict(FARMS)
    with pytest.raises(InputError, match="no group 'lush'"):
        fit.predict(FARMS[:1], by=["lush"])
