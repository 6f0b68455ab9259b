from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import qbf_jax as qbf
from qbf_jax.simulation import DESIGNS, METHODS, Design, simulate
from qbf_jax.simulation.cell import Cell, assess

STUDY = {"sizes": [300, 500], "methods": ["default", "pickands"], "replications": 12}


@pytest.fixture(scope="module")
def in_process():
    table = simulate(["dgp11", "dgp23"], workers=1, **STUDY)
    assert (table.groupby("method")["failed"].min() == 0).all()
    return table


def test_figures_by_hand():
    found = np.array([[1, 2, 4, np.nan], [0, 1, 3, np.nan], [1.5, 5, 9, np.nan]])
    assert assess(found, truth=2) == pytest.approx(
        {
            "coverage": 0.25,
            "coverage_se": np.sqrt(3) / 8,
            "mean_length": 11.5 / 3,
            "median_length": 4,
            "bias": 1 / 3,
            "rmse": np.sqrt(5 / 3),
            "failed": 0.25,
        }
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [("default", {}), ("paper", {"preset": "paper"}), ("auto", {"outliers": "auto"})],
)
def test_the_runner_measures_what_users_get(quick, name, options):
    design = DESIGNS["dgp11"]
    firms, seed = Cell(design, 800, METHODS[name], 1, 0.95, 0).draw(0)
    options = {"outliers": firms.outlier, "seed": seed} | options
    table = quick(firms.x, firms.y, design.points, **options).summary()
    batched = METHODS[name].estimate(design, [firms], 0.95, [seed])[0]
    np.testing.assert_allclose(batched, table[["estimate", "lower", "upper"]], equal_nan=False)


@pytest.mark.slow
def test_results_depend_on_neither_order_nor_workers(in_process):
    backwards = simulate(["dgp23", "dgp11"], workers=2, **STUDY)
    ordered = backwards.sort_values("design", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(ordered, in_process)


@pytest.mark.slow
def test_a_dask_cluster(in_process):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        found = simulate(["dgp11", "dgp23"], executor=client.get_executor(), **STUDY)
    pd.testing.assert_frame_equal(found, in_process)


def test_an_interrupted_run_resumes_and_no_stale_cell_is_read(in_process, tmp_path, monkeypatch):
    ran, run = [], Cell.run

    def interrupted_once(cell):
        ran.append(cell)
        if len(ran) == 4:
            raise KeyboardInterrupt
        return run(cell)

    monkeypatch.setattr(Cell, "run", interrupted_once)
    study = STUDY | {"designs": ["dgp11", "dgp23"], "folder": tmp_path, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        simulate(**study)
    assert len(list(tmp_path.iterdir())) == 3
    pd.testing.assert_frame_equal(simulate(**study), in_process)
    assert len(ran) == 4 + 5
    simulate(**study | {"designs": replace(DESIGNS["dgp11"], digits=2)})
    assert len(ran) == 4 + 5 + 4


def test_a_users_design_with_failures_counted():
    design = Design(
        "mine",
        lambda rng, n: rng.uniform(0, 1, n),
        np.sqrt,
        lambda rng, n: rng.random(n),
        [0.001, 0.5],
    )
    with ThreadPoolExecutor(1) as executor:
        table = simulate(design, 400, replications=100, executor=executor)
    assert table["failed"].tolist() == [1, 0]
    assert table["coverage"][0] == 0
    assert table["coverage"][1] > 0.9


def test_the_papers_recipe_matches_an_independent_implementation(dataset):
    expected = dataset("coverage").query("frontier == 1 and n == 1000")
    table = simulate("dgp11", 1000, "paper", replications=1000)
    np.testing.assert_allclose(table["coverage"], expected["coverage"], atol=0.025)
    np.testing.assert_allclose(table["mean_length"], expected["length"], rtol=0.06)


def test_unknown_names_list_near_ones():
    with pytest.raises(qbf.InputError, match="Did you mean 'half-normal'"):
        simulate("halfnormal")
