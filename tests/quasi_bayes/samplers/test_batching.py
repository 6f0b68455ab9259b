import os
import subprocess
import sys
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.quasi_bayes.samplers import batching, solve
from tests.seeds import shifted

pytestmark = pytest.mark.usefixtures("caveats_ignored")
ENDS = ["estimate", "lower", "upper"]
AT = np.linspace(1, 5, 11)


@pytest.mark.parametrize(
    ("sampler", "kernel"), [("quadrature", "tabulate"), ("nuts", "run_chains")]
)
def test_new_numbers_of_points_or_rows_are_not_traced_again(monkeypatch, firms, sampler, kernel):
    traces, original = [], getattr(solve, kernel)

    def counted(*arguments):
        traces.append(kernel)
        return original(*arguments)

    monkeypatch.setattr(solve, kernel, counted)
    many = pd.concat([firms * (1 + i / 1000) for i in range(30)])
    for n_rows, n_points in [(200, 1), (1500, 7), (45_000, 35)]:
        qbf.fit_frontier("x", "y", np.linspace(3, 5, n_points), many[:n_rows], sampler=sampler)
    assert len(traces) == 1


def test_the_memory_budget_changes_chunks_and_not_results(quick, firms):
    roomy, tight = (quick("x", "y", AT, firms, memory_mb=mb).summary() for mb in (2048, 3))
    np.testing.assert_allclose(tight[ENDS], roomy[ENDS], rtol=1e-10, equal_nan=False)


@pytest.mark.parametrize(
    "setting",
    [
        lambda: jax.set_mesh(jax.make_mesh((1,), ("mine",), (jax.sharding.AxisType.Explicit,))),
        lambda: jax.numpy_dtype_promotion("strict"),
        lambda: jax.numpy_rank_promotion("raise"),
        lambda: jax.transfer_guard("disallow"),
        jax.disable_jit,
    ],
)
def test_the_callers_jax_settings_change_nothing(quick, firms, setting):
    expected = quick("x", "y", AT, firms).summary()
    batching._compile.cache_clear()
    with setting():
        found = quick("x", "y", AT, firms).summary()
    pd.testing.assert_frame_equal(found, expected)
    assert (found["status"] == "ok").all()


def test_draws_that_cannot_fit_are_refused(firms):
    with pytest.raises(qbf.InputError, match=r"MB of memory.*quadrature"):
        qbf.fit_frontier("x", "y", np.linspace(1, 5, 100_000), firms)


def test_a_missing_device_names_the_extra(firms):
    if jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    with pytest.raises(qbf.InputError, match="cuda extra"):
        qbf.fit_frontier("x", "y", AT, firms, device="gpu")


def test_progress_goes_to_stderr(quick, firms, capsys):
    quick("x", "y", AT, firms, progress=True)
    printed = capsys.readouterr()
    assert "point" in printed.err
    assert printed.out == ""


RUNS = {
    "quadrature": {"sampler": "quadrature"},
    "mh": {"sampler": "mh"},
    "untuned nuts": {"sampler": "nuts", "warmup": 0},
    "nuts": {"sampler": "nuts"},
}
ON_THREE_DEVICES = f"""
import sys, jax, numpy as np, pandas as pd, qbf_jax as qbf
assert jax.local_device_count() == 3
firms = pd.read_pickle(sys.argv[1])
for name, options in {RUNS}.items():
    fit = qbf.fit_frontier("x", "y", np.linspace(1, 5, 11), firms, seed={shifted(0)}, **options)
    np.save(sys.argv[1] + name, fit.draws().frontier)
"""


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_devices(firms, tmp_path):
    firms.to_pickle(path := tmp_path / "firms")
    devices = {"JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    subprocess.run(
        [sys.executable, "-c", ON_THREE_DEVICES, path], env=os.environ | devices, check=True
    )
    for name, options in RUNS.items():
        here = qbf.fit_frontier("x", "y", AT, firms, device="cpu", **options).draws().frontier
        errors = np.abs(np.load(f"{path}{name}.npy") / here - 1)
        if name == "nuts":
            # Tuning the step magnifies the last bit's rounding, so a rare chain goes its own way.
            errors = np.median(errors, axis=(1, 2))
        assert errors.max() < 1e-7, name


@pytest.mark.slow
@pytest.mark.parametrize("likelihood", ["full", "ratio"])
@pytest.mark.parametrize("kind", ["production", "cost"])
def test_float32_is_within_one_percent_of_the_interval(quick, firms, likelihood, kind):
    at = AT if kind == "production" else AT / 4
    fit = partial(
        quick,
        "x",
        "y",
        at + 1e6 * (kind == "cost"),
        firms.assign(y=firms["y"] + 1e6),
        kind,
        likelihood=likelihood,
    )
    single, double = (fit(precision=p).summary()[ENDS] for p in ("float32", "float64"))
    errors = (single - double).abs().div(double["upper"] - double["lower"], axis=0)
    assert 0 < errors.max(axis=None, skipna=False) < 0.01


@pytest.mark.slow
def test_float32_chains_mix(quick, firms):
    table = qbf.fit_frontier("x", "y", AT, firms, precision="float32").summary()
    exact = quick("x", "y", AT, firms).summary()
    assert (table["status"] == "ok").all()
    assert (
        (table["estimate"] - exact["estimate"]).abs() < 0.04 * (exact["upper"] - exact["lower"])
    ).all()


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("sampler", ["nuts", "mh"])
@pytest.mark.parametrize("form", [{}, {"likelihood": "ratio"}, {"integral": "grid"}])
def test_every_kernel_lowers_for_cuda(monkeypatch, firms, form, sampler, precision):
    lowered = []

    def export_instead(kernel, static, devices, structure, shapes):
        arguments = structure.unflatten([jax.ShapeDtypeStruct(*shape) for shape in shapes])
        program = jax.export.export(batching.batched(kernel, static, devices), platforms=["cuda"])
        exported = program(*arguments)
        lowered.append((kernel.__name__, exported.platforms))
        blanks = [np.full(out.shape, out.dtype == bool, out.dtype) for out in exported.out_avals]
        return lambda *_: exported.out_tree.unflatten(blanks)

    monkeypatch.setattr(batching, "_compile", export_instead)
    with np.errstate(all="ignore"):
        qbf.fit_frontier(
            "x", "y", 3, firms, outliers=1, sampler=sampler, precision=precision, **form
        )
    assert set(lowered) == {("tabulate", ("cuda",)), ("run_chains", ("cuda",))}
