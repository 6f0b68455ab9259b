import numpy as np
import pandas as pd

from qbf_jax.export.formats import render_table
from qbf_jax.export.journal import for_journal


def test_a_frontier_has_plain_headings_one_interval_and_a_footnote_for_each_caveat():
    table = pd.DataFrame(
        {
            "mean": [1.5, 30.0],
            "estimate": [-1.23456, np.nan],
            "lower": [-1.5, np.nan],
            "upper": [1.04, np.nan],
            "interval": "simultaneous",
            "r_hat": 1.001,
            "n_effective": [200, 3],
            "status": ["ok", "too_few_rows"],
            "note": [("A.", "B & C."), ("B & C.",)],
        }
    )
    lines = render_table(for_journal(table, 0.9), "latex").splitlines()
    assert lines[2] == r"mean & Estimate & 90\% band & Peers & Notes \\"
    assert lines[4] == r"$1.5$ & $-1.2$ & $[-1.5, 1.0]$ & $200$ & \textsuperscript{1,2} \\"
    assert lines[5] == r"$30.0$ & NA & NA & $3$ & \textsuperscript{2} \\"
    assert len(lines) == 10


def test_a_failure_without_a_note_keeps_its_status_and_other_tables_are_untouched():
    table = pd.DataFrame({"Estimate": ["a"], "estimate": [np.nan], "status": ["tied_top"]})
    assert list(for_journal(table, 0.95)) == ["Estimate", "Estimate ", "Status"]
    peers = pd.DataFrame({"unit": ["a"], "mean": [1.0]})
    assert for_journal(peers, 0.95) is peers


def test_a_fits_table_holds_its_numbers(quick, firms, tmp_path):
    fit = quick("x", "y", [0.01, 3], firms)
    text = fit.to_latex(tmp_path / "fit.tex", compare=True)
    assert text == (tmp_path / "fit.tex").read_text()
    assert r"x & Estimate & 95\% interval & Peers & Moment & Pickands & PWM & Notes" in text
    assert "${:.2f}$ & $[{:.2f}, {:.2f}]$".format(*fit.summary().iloc[1, 1:4]) in text
    assert "Too few rows." in text
