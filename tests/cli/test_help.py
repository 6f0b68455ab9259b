"""The flags against the functions that they stand for, and the help against the commands."""

import inspect
import shlex
import subprocess
import sys

import jax
import pytest

import qbf_jax as qbf
from qbf_jax.cli.main import main
from qbf_jax.cli.models import MODELS
from qbf_jax.cli.parser import make_parser, parse
from qbf_jax.report.options import SHARED

COMMANDS = make_parser()._subparsers._group_actions[0].choices


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_has_a_line_of_help(command):
    for action in COMMANDS[command]._actions:
        assert (action.help or "").strip()[:1].isalpha(), action.dest


@pytest.mark.parametrize(
    "model",
    [
        one
        for name, models in MODELS.items()
        if name not in ("simulate", "report")
        for one in models.values()
    ],
    ids=lambda model: model.function,
)
def test_a_declared_option_is_an_argument_with_that_default(model):
    function = "fit_frontier" if model.function == "sensitivity" else model.function
    arguments = inspect.signature(getattr(qbf, function)).parameters
    for name, option in model.options.items():
        assert model.implied.get(name, arguments[name].default) == option.default, name


@pytest.mark.parametrize("function", ["fit_smooth", "fit_sfa", "efficiency", "fit_dea"])
def test_a_report_takes_every_argument_of_its_models(function):
    own = set(inspect.signature(qbf.write_report).parameters)
    flags = {action.dest for action in COMMANDS["report"]._actions}
    wanted = set(inspect.signature(getattr(qbf, function)).parameters)
    assert wanted <= own | set(SHARED)
    assert (wanted | own) - flags == {"x", "y", "data", "missing", "path", "options"}


@pytest.mark.parametrize(
    "command",
    ["fit", "efficiency", "outliers", "sensitivity", "report -o a", "malmquist --period t"],
)
def test_cost_is_the_input_orientation_in_every_command(command):
    line = f"{command} a.csv -x x -y y"
    found = [parse(f"{line} {flag}".split()) for flag in ("--cost", "--orientation input", "")]
    assert [one.orientation for one in found] == ["input", "input", "output"]


def test_help_waits_for_no_numerical_library():
    script = (
        "import sys; from qbf_jax.cli.parser import make_parser; make_parser();"
        "print({'numpy', 'pandas', 'jax'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "set()\n", done.stderr


@pytest.mark.manual
@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_ends_with_an_example_that_runs(command, dataset, tmp_path, monkeypatch):
    if command == "paper":
        dataset("post")
    if command == "check-gpu" and jax.default_backend() == "cpu":
        pytest.skip("there is no GPU")
    monkeypatch.chdir(tmp_path)
    lines = COMMANDS[command].format_help().rpartition("example:\n")[2].splitlines()
    assert lines[-1].split()[:2] == ["qbf", command]
    for line in lines:
        assert main(shlex.split(line)[1:]) == 0
