"""The flags against the functions that they stand for, and the help against the commands."""

import inspect
import re
import shlex
import subprocess
import sys

import jax
import pytest

import qbf_jax as qbf
from qbf_jax.cli.commands import COMMANDS
from qbf_jax.cli.flags import COMMON, FLAGS
from qbf_jax.cli.main import main
from qbf_jax.cli.parser import make_parser, parse
from qbf_jax.models import MODELS
from qbf_jax.report.options import OWN, SHARED

ACTIONS = make_parser(whole_help=True)[1]


def help_of(command, flag, capsys):
    with pytest.raises(SystemExit, match="0"):
        parse([command, flag])
    return capsys.readouterr().out


def listed_flags(text):
    return set(re.findall(r"(?m)^  (?:-\w\b.*?, )?--([\w-]+)", text)) - {"help", "help-all"}


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_is_short_and_the_whole_help_has_the_rest(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    short, whole = (help_of(command, flag, capsys) for flag in ("--help", "--help-all"))
    assert len(short.splitlines()) <= 48 and len(listed_flags(short)) <= 14
    assert listed_flags(short) <= listed_flags(whole)
    for action in ACTIONS[command]:
        assert action.help[:1].isalpha() or COMMANDS[command].model, action.dest
        assert not action.help[:1].isalpha() or all(one in whole for one in action.option_strings)


@pytest.mark.parametrize("command", ["smooth", "joint", "dea", "sfa"])
def test_a_models_command_shows_its_own_flags_alone(command, capsys):
    shown = {one.replace("-", "_") for one in listed_flags(help_of(command, "--help-all", capsys))}
    own = shown - {name for name, flag in FLAGS.items() if flag.group == COMMON}
    arguments = set(inspect.signature(getattr(qbf, MODELS[command].function)).parameters)
    assert arguments - own == {"x", "y", "data", "missing"}
    assert len(own) <= 45
    others = {name for model in MODELS.values() for name in (*model.options, *model.tables)}
    assert all(MODELS[command].has(name) for name in own & others)


@pytest.mark.parametrize(
    "model",
    [
        one
        for name, command in COMMANDS.items()
        if name not in ("simulate", "report") and not command.model
        for one in command.models.values()
    ],
    ids=lambda model: model.function,
)
def test_a_declared_option_is_an_argument_with_that_default(model):
    function = "fit_frontier" if model.function == "sensitivity" else model.function
    arguments = inspect.signature(getattr(qbf, function)).parameters
    for name, option in model.options.items():
        assert model.implied.get(name, arguments[name].default) == option.default, name


@pytest.mark.parametrize("function", sorted({model.function for model in MODELS.values()}))
def test_a_report_takes_every_argument_of_its_models(function):
    own = set(inspect.signature(qbf.write_report).parameters)
    flags = {action.dest for action in ACTIONS["report"]}
    wanted = set(inspect.signature(getattr(qbf, function)).parameters)
    assert wanted <= own | set(SHARED) and set(OWN) <= flags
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
def test_the_help_ends_with_an_example_that_runs(command, dataset, tmp_path, monkeypatch, capsys):
    if command == "paper":
        dataset("post")
    if command == "check-gpu" and jax.default_backend() == "cpu":
        pytest.skip("there is no GPU")
    monkeypatch.chdir(tmp_path)
    lines = help_of(command, "--help", capsys).rpartition("example:\n")[2].splitlines()
    assert lines[-1].split()[:2] == ["qbf", command]
    for line in lines:
        assert main(shlex.split(line)[1:]) == 0
