import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import qbf_jax as qbf
from qbf_jax.cli.commands import COMMANDS
from qbf_jax.cli.parser import parse

pytestmark = pytest.mark.filterwarnings("always::qbf_jax.FrontierWarning")
SCORE = "efficiency panel.csv -x x -y y"
QUICK = {"draws": 100, "warmup": 100}


@pytest.fixture
def panel(run):
    rng = np.random.default_rng(2)
    x = rng.uniform(1, 9, 60)
    table = pd.DataFrame(
        {
            "firm": [f"={i // 3}" for i in range(60)],
            "year": np.tile([2019, 2020, 2021], 20),
            "x": x,
            "y": x**0.7 * np.exp(rng.normal(0, 0.05, 60) - rng.exponential(0.3, 60)),
            "zone": np.repeat(["hill", "plain"], 30),
        }
    )
    table.to_csv("panel.csv", index=False)
    return table


@pytest.mark.parametrize(
    ("flags", "function", "options"),
    [
        ("tail --by zone --no-ordered", "efficiency", {"by": "zone", "ordered": False}),
        ("quasi-bayes --xi-prior -0.5", "efficiency", {"xi_prior": -0.5}),
        ("dea --returns crs --by zone", "fit_dea", {"returns": "crs", "by": "zone"}),
        ("fdh --super-efficiency", "fit_dea", {"returns": "fdh", "super_efficiency": True}),
        ("order-m --m 5", "partial_efficiency", {"m": 5}),
        ("order-alpha", "partial_efficiency", {"alpha": 0.95}),
        ("sfa --inefficiency exponential", "fit_sfa", {"inefficiency": "exponential"}),
        (
            "smooth --no-noise --context zone --draws 100 --warmup 100",
            "fit_smooth",
            {"noise": False, "context": "zone", **QUICK},
        ),
    ],
)
@pytest.mark.usefixtures("caveats_ignored")
def test_each_model_gives_the_librarys_scores(run, panel, flags, function, options):
    table = run(f"{SCORE} --id firm year --orientation input --format csv --model {flags}").table
    fit = getattr(qbf, function)("x", "y", "input", data=panel, **options)
    expected = fit if isinstance(fit, pd.DataFrame) else fit.scores()
    assert list(table)[:2] == ["firm", "year"]
    assert expected["score"].notna().any()
    assert expected["score"].count() >= len(expected) / 3
    np.testing.assert_allclose(table["score"], expected["score"], rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        ("dea", "--returns crs --peers"),
        ("sfa", "--summary"),
        ("smooth", "--draws 100 --warmup 100"),
    ],
)
@pytest.mark.usefixtures("caveats_ignored")
def test_a_models_own_command_is_efficiency_with_that_model(run, panel, model, flags):
    own = run(f"{model} panel.csv -x x -y y {flags}")
    assert own.code == 0 and own == run(f"{SCORE} --model {model} {flags}")


def test_the_joint_model_gives_a_band_a_tail_plot_and_scores_against_a_reference(run, firms):
    firms[:400].to_csv("some.csv", index=False)
    flags = "-x x -y y --model joint --quantile 0.98 --format csv"
    band = run(f"fit some.csv {flags} --at 2 3 --simultaneous --save f.nc --plot-tail t.svg").table
    fit = qbf.load("f.nc")
    assert fit.options.quantile == 0.98 and "show an edge" in Path("t.svg").read_text("utf-8")
    expected = fit.frontier([2, 3], simultaneous=True)
    np.testing.assert_allclose(band["upper"], expected["upper"], equal_nan=False)
    scores = run(
        "joint firms.csv -x x -y y --quantile 0.98 --format csv --reference some.csv"
    ).table
    np.testing.assert_allclose(scores["score"], fit.predict(firms)["score"], 1e-4, equal_nan=False)


def test_the_smooth_model_draws_a_frontier_and_scores_new_units(run, panel):
    flags = "--model smooth --no-noise --context zone --draws 100 --warmup 100 --format csv"
    frontier = run(f"fit panel.csv -x x -y y --cost --at 2 3 {flags} --save f.nc").table
    fit = qbf.load("f.nc")
    np.testing.assert_allclose(frontier["upper"], fit.frontier([2, 3])["upper"], equal_nan=False)
    new = panel[-2:].assign(zone="PLAIN")
    new.to_csv("new.csv", index=False)
    line = f"efficiency new.csv -x x -y y --orientation input --reference panel.csv {flags}"
    expected = fit.predict(new.assign(**{"zone=plain": 1}))
    np.testing.assert_allclose(run(line).table["score"], expected["score"], 1e-4, equal_nan=False)
    new.assign(zone="coast").to_csv("new.csv", index=False)
    assert "no rows with zone = 'coast'" in run(line).err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (
            f"{SCORE} --peers",
            "--peers does not apply to --model quasi-bayes. Drop it, or use --model dea",
        ),
        (f"{SCORE} --model dea --level 0.95", "--level does not apply"),
        (f"{SCORE} --model dea --no-noise", "--no-noise does not apply"),
        (f"{SCORE} --model fdh --returns crs", "--returns does not apply"),
        (f"{SCORE} --model order-m --alpha 0.9", "--model order-alpha"),
        (f"{SCORE} --model smooth --seed 0 --k0 2", "--k0 does not apply"),
        (f"{SCORE} --model smooth --by zone --plot-residuals r.png", "for one frontier"),
        (f"{SCORE} --cost --orientation output", "--cost means --orientation input"),
        ("fit panel.csv -x x -y y --model dea --level 0.9", "--level does not apply"),
        ("fit panel.csv -x x -y y --simultaneous", "use --model joint"),
        (f"{SCORE} --plot-tail t.png", "use --model joint"),
        ("demo --panel p.csv --compare", "--compare does not apply"),
        (f"{SCORE} --model smooth --changes", "needs a panel"),
        (f"{SCORE} --model dea --period year", "--period needs --id"),
        (f"{SCORE} --model dea --peers --targets --format csv", "CSV holds one table"),
        (f"{SCORE} --model dea --peers panel.csv", "is the input"),
        (f"{SCORE} --format xlsx", "needs a file"),
        ("fit panel.csv -x x -y y --model smooth --monotone", "--monotone does not apply"),
        ("demo --report a.html --plot a.png", "--plot does not apply"),
        ("smooth panel.csv -x x -y y --peers", "to qbf smooth. Drop it, or use qbf efficiency"),
        ("dea panel.csv -x x -y y --seed 1", "without --bootstrap or --drivers"),
        ("efficiency -x x -y y --id firm", "Name the FILE"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(run, panel, line, cause):
    outcome = run(line)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


def test_the_descriptions_name_only_real_flags():
    commands = ("fit", "efficiency")
    known = {name for one in commands for name in vars(parse([one, "a.csv", "-xx", "-yy"]))}
    for model in (model for one in commands for model in COMMANDS[one].models.values()):
        named = f"{model.takes} {model.first_flags} {model.scores_only}".split()
        assert set(named) - known <= {"both", "search", "count"}


@pytest.mark.parametrize(
    "flags", ["--id firm {} -x x -y y", "-x x -y y --id firm {}", "--id firm -x x -y y {}"]
)
@pytest.mark.parametrize("file", ["panel.csv", "-"])
def test_the_file_may_follow_a_list_of_columns(panel, flags, file):
    found = parse(["efficiency", *flags.format(file).split()])
    assert (found.file, found.id, found.outputs) == (file, ["firm"], ["y"])


def test_the_terminal_table_ends_with_count_mean_and_median(run, panel):
    outcome = run(f"{SCORE} --model dea --by zone --id firm")
    scores = qbf.fit_dea("x", "y", data=panel, by="zone").scores()["score"]
    *_, plain, last = outcome.out.splitlines()
    mean, median = scores.mean(), scores.median()
    assert last == f"Scores: count 60 of 60 units, mean {mean:.4f}, median {median:.4f}"
    assert plain.startswith(f"zone = plain: count 30 of 30 units, mean {scores[30:].mean():.4f}")
    assert "40 of 60 rows repeat an id" in outcome.err


def test_further_tables_go_to_files_or_take_the_place_of_the_scores(run, panel, tmp_path):
    line = f"{SCORE} --model dea --id firm --period year --format csv --peers --targets t.json"
    fit = qbf.fit_dea("x", "y", data=panel, id="firm", period="year")
    outcome = run(line)
    np.testing.assert_allclose(outcome.table["weight"], fit.peers()["weight"])
    assert "peers to stdout; targets to t.json" in outcome.err
    assert "--peers took the place of the scores" in outcome.err
    first = json.loads((tmp_path / "t.json").read_text())[0]
    assert (first["firm"], first["year"]) == ("=0", 2019)
    assert first["y"] == pytest.approx(fit.targets()["y"].iloc[0])


def test_scores_that_a_file_cannot_hold_stay_in_view(run, panel):
    outcome = run(f"{SCORE} --model dea --id firm year --peers --output s.csv")
    assert "weight" in pd.read_csv("s.csv")
    assert "Scores: count 60 of 60" in outcome.out
    assert "peers to s.csv; scores to stdout" in outcome.err


@pytest.mark.parametrize(("model", "function"), [("dea", "fit_dea"), ("sfa", "fit_sfa")])
@pytest.mark.usefixtures("caveats_ignored")
def test_the_standard_models_give_a_frontier(run, panel, model, function):
    line = f"fit panel.csv -x x -y y --model {model} --id firm --period year --at-period 2020"
    table = run(f"{line} --orientation input --at 2 3 --format csv --plot f.svg").table
    fit = getattr(qbf, function)("x", "y", "input", data=panel, id="firm", period="year")
    expected = fit.frontier([2, 3], period=2020)["estimate"]
    np.testing.assert_allclose(table["estimate"], expected, equal_nan=False)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("efficiency few.csv -x x -y y --cost", "smooth few.csv -x x -y y --cost --no-cache"),
        (
            "efficiency --model=tail --no-ordered --k0 3 few.csv -x x -y y --outliers 1 --seed 2",
            "smooth few.csv -x x -y y --seed 2 --no-cache",
        ),
        (
            "fit few.csv --sampler quadrature -x x -y y --at 2 --by zone --monotone",
            "fit few.csv -x x -y y --at 2 --by zone --no-cache --model smooth",
        ),
    ],
)
def test_a_table_that_is_too_small_gets_the_command_that_serves_it(run, panel, given, kept):
    panel[::2].to_csv("few.csv", index=False)
    advice = run(given).err.partition("the smooth model gives more:")[2].splitlines()[1]
    assert advice.strip() == f"qbf {kept}"
    assert parse(advice.split()[1:]).file == "few.csv"


def test_a_frontier_that_says_next_to_nothing_gets_that_command_too(run, dataset):
    dataset("finnish").to_csv("networks.csv")
    line = "fit networks.csv -x TOTEX -y Energy Length Customers --cost"
    assert f"qbf {line} --no-cache --model smooth" in run(f"{line} --sampler quadrature").err


def test_a_workbook_holds_every_table_and_what_was_said(run, panel, tmp_path):
    with (tmp_path / "panel.csv").open("a") as file:
        file.write("late,2021,,1,hill\n")
    assert run(f"{SCORE} --model dea --id firm --peers --targets -o s.xlsx")[:2] == (0, "")
    book = openpyxl.load_workbook("s.xlsx")
    assert book.sheetnames == ["scores", "peers", "targets", "notes and settings"]
    assert (book["scores"]["A2"].value, book["scores"]["A2"].data_type) == ("=0", "s")
    notes = dict(book["notes and settings"].values)
    assert "Dropped 1 of 61 rows" in notes["repair"]
    assert "repeat an id" in notes["warning"]
    assert notes["command"].startswith(f"qbf {SCORE}")
    assert (notes["--orientation"], "--level" in notes) == ("output", False)


def test_malmquist(run, panel):
    line = "malmquist panel.csv -x x -y y --id firm --period year --orientation input"
    expected = qbf.malmquist("x", "y", "input", data=panel, id="firm", period="year")["malmquist"]
    np.testing.assert_allclose(run(f"{line} --format csv").table["malmquist"], expected)
    shown = run(line).out
    assert f"geometric mean {expected.prod() ** (1 / 40):.4f}" in shown
    assert shown.split()[:4] == ["firm", "year", "previous", "productivity_change"]


def test_the_envelope_commands_never_import_jax(panel):
    lines = [f"{SCORE} --model {model}" for model in ("fdh", "order-m", "order-alpha")]
    lines += [f"{SCORE} --model dea --peers --targets --weights -o a.xlsx --save a.nc --plot a.png"]
    lines += ["fit panel.csv -x x -y y --model dea --summary"]
    lines += ["malmquist panel.csv -x x -y y --id firm --period year"]
    script = (
        "import sys; from qbf_jax.cli.main import main;"
        f"print([main(line.split()) for line in {lines}], 'jax' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "[0, 0, 0, 0, 0, 0] False", done.stderr


@pytest.mark.usefixtures("caveats_ignored")
def test_relative_scores_and_savings_take_their_settings(run, panel):
    line = f"{SCORE} --model smooth --draws 100 --warmup 100"
    tables = "--relative r.csv --benchmark 0.75 --total-savings t.csv --probability 0.6"
    assert run(f"{line} {tables} --save a.nc").code == 0
    fit = qbf.load("a.nc")
    np.testing.assert_allclose(pd.read_csv("r.csv")["score"], fit.relative(0.75)["score"])
    expected = fit.savings(0.6, total=True)["at_least[y]"]
    np.testing.assert_allclose(pd.read_csv("t.csv")["at_least[y]"], expected)
    assert "--benchmark needs --relative" in run(f"{line} --benchmark 0.75").err


@pytest.mark.slow
def test_the_noise_and_what_lasts_are_set_by_flags(run, panel):
    line = f"{SCORE} --model smooth --draws 100 --warmup 100"
    former = "--lasting inefficiency --no-noise-by-size --no-exactly-efficient"
    tables = "--noise-sensitivity n.csv --plot-noise-sensitivity n.svg --save a.nc"
    assert run(f"{line} --noise-sd 0.02 0.08 {former} {tables}").code == 0
    fit = qbf.load("a.nc")
    assert (fit.options.noise_sd, fit.options.lasting) == ((0.02, 0.08), "inefficiency")
    assert not fit.options.noise_by_size and not fit.options.exactly_efficient
    assert len(pd.read_csv("n.csv")) == 8 * len(fit.sample)
    assert "Assumed noise" in Path("n.svg").read_text()
    assert "write 0.05 for 5%" in run(f"{line} --noise-sd 5").err
    assert "does not apply" in run(f"{SCORE} --model dea --noise-sd 0.05").err
