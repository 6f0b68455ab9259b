"""Calls in different threads must not meet, so none may change what another would read."""

import re
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import qbf_jax as qbf
from qbf_jax.threads import one_blas_thread

pytestmark = pytest.mark.filterwarnings("ignore::qbf_jax.FrontierWarning")


def firms(client):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 9, 40)
    table = {"x": np.append(np.nan, x[1:]), "y": np.sqrt(x) * np.exp(-rng.exponential(0.3, 40))}
    return pd.DataFrame(table, [f"{client}{i}" for i in range(40)])


@pytest.fixture
def write(tmp_path):
    """Without the slow models, which have no part in what is tested here."""

    def page(client):
        path = tmp_path / client / "report.html"
        path.parent.mkdir(exist_ok=True)
        qbf.write_report("x", "y", data=firms(client), missing="drop", models="dea", path=path)
        return path.read_text("utf-8")

    return page


def test_reports_in_threads_name_only_their_own_firms(write, monkeypatch):
    # Both threads are held inside the reading of their tables, before and after its warning.
    together, warn = threading.Barrier(2, timeout=60), qbf.findings.warn

    def warn_in_step(*finding):
        together.wait()
        warn(*finding)
        together.wait()

    monkeypatch.setattr("qbf_jax.sample.sample.warn", warn_in_step)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(write, ["ALPHA", "BETA"])
    assert re.findall(r"(\w+)0\. They were dropped", first + second) == ["ALPHA", "BETA"]
    assert "BETA" not in first
    assert "ALPHA" not in second


def test_no_setting_is_changed_even_for_a_moment(write, tmp_path, monkeypatch):
    fit, seen = qbf.fit_dea("x", "y", data=firms("牛")[1:]), []
    write("first")  # Imports may add filters of their own.
    draw = matplotlib.figure.Figure.draw

    def state():
        return dict(dict.items(matplotlib.rcParams)), list(warnings.filters), warnings.showwarning

    def watched(figure, renderer):
        seen.append(state())
        draw(figure, renderer)

    monkeypatch.setattr(matplotlib.figure.Figure, "draw", watched)
    before = state()
    write("second")
    fit.plot(tmp_path / "scores.svg")
    assert seen
    assert all(found == before for found in seen)
    assert ">牛1<" in (tmp_path / "scores.svg").read_text("utf-8")


def blas_threads():
    found = {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}
    return found or pytest.skip("This BLAS has no setting for its threads.")


def test_blas_gets_its_threads_back_when_the_last_of_two_overlapping_fits_ends():
    with threadpool_limits(3, "blas"):
        with pytest.raises(KeyboardInterrupt), one_blas_thread():
            with one_blas_thread():
                assert blas_threads() == {1}
            assert blas_threads() == {1}
            raise KeyboardInterrupt
        assert blas_threads() == {3}


def test_blas_is_limited_whichever_thread_begins_or_ends_the_fits():
    """Its rounding depends on its threads, so a seed would otherwise give other draws."""
    if (usual := blas_threads()) == {1}:
        pytest.skip("BLAS has one thread anyway.")
    with one_blas_thread():
        pass
    earlier, later = one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        first.submit(earlier.__enter__).result()
        assert first.submit(blas_threads).result() == {1}
        second.submit(later.__enter__).result()
        first.submit(earlier.__exit__, None, None, None).result()
        assert second.submit(blas_threads).result() == {1}
        second.submit(later.__exit__, None, None, None).result()
        assert blas_threads() == usual


def test_the_page_is_the_same_under_the_callers_style(write):
    usual = write("same")
    with matplotlib.rc_context({"text.color": "white", "font.size": 30}):
        assert write("same") == usual


def test_a_pdf_embeds_true_type_fonts(tmp_path):
    qbf.fit_dea("x", "y", data=firms("a")[1:]).plot(tmp_path / "scores.pdf")
    assert matplotlib.rcParams["pdf.fonttype"] == 3
    assert b"/FontFile2" in (tmp_path / "scores.pdf").read_bytes()
