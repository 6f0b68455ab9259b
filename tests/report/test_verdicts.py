import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from qbf_jax import phrases
from qbf_jax.report.study import verdicts


def test_a_standing_needs_the_whole_rank_interval_in_one_half_of_its_period():
    rows = [
        (0, 1, 2, "ok", "better"),
        (0, 1, 3, "ok", "unclear"),  # 3 is the middle of five
        (0, 3, 5, "ok", "unclear"),
        (0, 4, 5, "ok", "worse"),
        (0, 5, 5, "not_converged", "unrated"),
        (0, None, None, "outlier", "doubtful"),
        (1, 1, 1, "ok", "better"),
        (1, 2, 2, "ok", "worse"),
    ]
    table = pd.DataFrame(rows, columns=["period", "rank_lower", "rank_upper", "status", "wanted"])
    aside = (table["status"] == "outlier").to_numpy()
    found = verdicts.standing(table, table["period"].to_numpy(), aside)
    assert found.tolist() == table["wanted"].tolist()


def test_a_unit_is_disputed_between_the_best_third_and_the_worst():
    scores = pd.DataFrame({"a": [1, 2, 3, 4, 5, 6], "b": [6, 2, 3, 4, 1, 5]}) / 10
    found = verdicts.compare(scores, np.zeros(6, int))
    expected = ["disputed", "all: worst third", "", "", "disputed", "all: best third"]
    assert found.verdict.tolist() == expected
    assert found.correlations.loc["a", "b"] == pytest.approx(spearmanr(scores).statistic)


def test_a_shift_between_periods_is_no_disagreement_and_a_tie_is_no_order():
    own = np.tile([0.1, 0.2, 0.3], 2)
    periods = np.repeat([0, 1], 3)
    scores = pd.DataFrame({"a": own + 0.5 * periods, "b": own - 0.05 * periods})
    found = verdicts.compare(scores.assign(tied=1 - 1e-14 * own), periods)
    assert found.correlations.loc["a", "b"] == pytest.approx(1)
    assert not found.verdict.astype(bool).any()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (phrases.change(1.12), "+12%"),
        (phrases.change(0.5, 1), "\N{MINUS SIGN}50.0%"),
        (phrases.change(0.9999), "0%"),
        (phrases.change(np.nan), phrases.BLANK),
        (phrases.amount(1234567.8), "1,234,568"),
        (phrases.amount(0.53), "0.53"),
        (phrases.amount(1.23456e-9), "1.235e-09"),
        (phrases.joined(["a"]), "a"),
        (phrases.joined(["a, Inc", "b", "c"]), "a, Inc; b and c"),
        (phrases.joined(list("abcdefgh")), "a, b, c, d, e and 3 more"),
    ],
)
def test_wording(text, expected):
    assert text == expected
