"""The commands: what each runs, and the flags that it takes. An idle flag is refused."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qbf_jax.cli import flags
from qbf_jax.cli.flags import COUNT, FILE, FLAGS, MODEL, RESULTS, SEVERAL, SWITCH, Flag
from qbf_jax.description import Model
from qbf_jax.errors import InputError
from qbf_jax.models import FRONTIER, MALMQUIST, MODELS, SEARCH
from qbf_jax.options import PRECISION
from qbf_jax.report.options import OWN, SHARED, StudyOptions

DEFAULT_MODEL, FORMER_NAMES = FRONTIER.name, {"tail": FRONTIER.name}
LENGTHS = "chains draws warmup"
DEMO = "qbf demo --outliers auto --compare --plot demo.png"
_FIRMS, _COLUMNS = "qbf demo --firms 300 --data firms.csv", "firms.csv -x labour -y output"
_DATA = f"files inputs outputs {' '.join(flags.READING)} orientation cost"
_ROLES = "id by outliers period period_order context drivers prices common_prices"
_FIRST, _WRITING = "files inputs outputs orientation", "no_cache format output"
_PART_OF = {"common_prices": "prices", "period_order": "period", "at_period": "period"}


class Command(NamedTuple):
    purpose: str
    runs: str  # "module:function"
    models: Mapping[str, Model]
    flags: str  # those of FLAGS, beside what its models declare
    first: str  # that a first run needs
    examples: Sequence[str]
    own: Mapping[str, Flag] = {}
    model: str = ""  # the one that it always runs


def _only(function: str, names: str) -> dict[str, Model]:
    """For a command that takes some of the options of `fit_frontier`."""
    options = {name: FRONTIER.options[name] for name in names.split()}
    return {DEFAULT_MODEL: Model(name=DEFAULT_MODEL, function=function, options=options)}


_FITS = {name: one.without(one.scores_only) for name, one in MODELS.items()}
_STUDY = Model(name="", function="write_report", options=StudyOptions.declared() | OWN | SHARED)
_SCORES = Command(
    "score every unit, by the model of your choice",
    "efficiency:run",
    MODELS,
    f"{_DATA} {_ROLES} undesirable eligible reference level {_WRITING} plot save",
    f"{_FIRST} model id output plot",
    [_FIRMS, f"qbf efficiency {_COLUMNS} --outliers outlier -o scores.csv"],
)
COMMANDS = {
    "report": Command(
        "turn a table, or a study file, into scores, savings and one HTML page",
        "report:run",
        {"": _STUDY},
        f"{_DATA} {_ROLES} undesirable eligible reference level no_cache",
        f"{_FIRST} id period context models output workbook unit_pages",
        [_FIRMS, f"qbf report {_COLUMNS} --output report.html"],
        {
            "files": FLAGS["files"]._replace(help="a table, or a .toml study"),
            **{name: FLAGS[name]._replace(settings=SEVERAL) for name in ("inputs", "outputs")},
            "title": Flag(RESULTS, "the page's heading", {"metavar": "TEXT"}),
            "output": FLAGS["output"]._replace(help="the HTML page"),
            "workbook": Flag(RESULTS, "every table of the study, as .xlsx", FILE),
            "unit_pages": Flag(RESULTS, "a page for each unit", FILE | {"metavar": "FOLDER"}),
        },
    ),
    **{
        name: _SCORES._replace(
            purpose=model.purpose,
            first=f"{_FIRST} id output plot {model.first_flags}",
            examples=[_FIRMS, f"qbf {name} {_COLUMNS} --outliers outlier -o scores.csv"],
            model=name,
        )
        for name, model in MODELS.items()
        if model.purpose
    },
    "efficiency": _SCORES,
    "fit": Command(
        "estimate a frontier from a table of firms",
        "fit:run",
        {DEFAULT_MODEL: FRONTIER} | _FITS | {DEFAULT_MODEL: FRONTIER},
        f"{_DATA} {_ROLES} at grid level {_WRITING} plot save",
        f"{_FIRST} model at outliers preset output plot",
        [_FIRMS, f"qbf fit {_COLUMNS} --outliers outlier --at 2 3 4"],
        {
            "at_period": Flag(
                MODEL, "in a panel, whose frontier (the latest)", {"metavar": "LABEL"}
            ),
            "monotone": Flag(RESULTS, "an increasing curve with a simultaneous band", SWITCH),
            "simultaneous": Flag(RESULTS, "a band that holds at all the points at once", SWITCH),
            "compare": Flag(RESULTS, "add the moment, Pickands and PWM estimators", SWITCH),
            "slices": Flag(RESULTS, "plot a band along each column, with the others held", SWITCH),
            "contrast": Flag(RESULTS, "group A less group B", {"nargs": 2, "metavar": ("A", "B")}),
            "ratio": Flag(RESULTS, "with --contrast, divide instead", SWITCH),
        },
    ),
    "malmquist": Command(
        "measure productivity change in a panel",
        "efficiency:run_changes",
        {"": MALMQUIST},
        f"{_DATA} id by period_order outliers undesirable {_WRITING}",
        f"{_FIRST} id period returns output",
        [
            "qbf demo --panel panel.csv",
            "qbf malmquist panel.csv -x capital labour -y output --id firm --period year",
        ],
        {"period": FLAGS["period"]._replace(settings={"metavar": "COL", "required": True})},
    ),
    "outliers": Command(
        "find the units that lie beyond their peers' frontier",
        "outliers:run",
        {"": SEARCH},
        f"{_DATA} id by {_WRITING} plot",
        f"{_FIRST} id all output plot",
        [_FIRMS, f"qbf outliers {_COLUMNS} --plot outliers.png"],
        {"all": Flag(RESULTS, "show every unit in a table; CSV and JSON always do", SWITCH)},
    ),
    "sensitivity": Command(
        "refit with other ranks and priors",
        "fit:run_sensitivity",
        _only(
            "sensitivity",
            "preset likelihood integral xi_prior xi_bounds k0 spacing k_max replications seed "
            "device memory_mb",
        ),
        f"{_DATA} by outliers at grid level {_WRITING} plot",
        f"{_FIRST} at outliers output plot",
        [_FIRMS, f"qbf sensitivity {_COLUMNS} --outliers outlier --at 3"],
    ),
    "demo": Command(
        "fit simulated firms whose frontier is known",
        "demo:run",
        _only("fit_frontier", "sampler seed precision device memory_mb progress"),
        f"level {_WRITING} plot save",
        "firms report panel data outliers compare plot",
        [DEMO],
        {
            "firms": Flag(MODEL, "how many (2000; 80 for a report or a panel)", COUNT, "-n"),
            "report": Flag(RESULTS, "an HTML report on networks", FILE),
            "panel": Flag(RESULTS, "only write firms over four years, as CSV", FILE),
            "data": Flag(RESULTS, "also write the firms, as CSV", FILE),
            "outliers": Flag(
                MODEL, "tell every method the rows, or none", {"choices": ["marked", "auto"]}
            ),
            "compare": Flag(
                RESULTS, "add the joint band, DEA, FDH and the classical rivals", SWITCH
            ),
        },
    ),
    "simulate": Command(
        "measure coverage by Monte Carlo",
        "simulate:run",
        _only("simulate", "seed"),
        "level format output",
        "designs sizes methods replications list output",
        ["qbf simulate --designs dgp11 --sizes 500 --replications 50"],
        {
            "designs": Flag(
                MODEL, "from --list, or paper, or hard (dgp11)", {"nargs": "+", "metavar": "NAME"}
            ),
            "sizes": Flag(MODEL, "of the samples (500 1000 2000 4000)", COUNT | {"nargs": "+"}),
            "methods": Flag(MODEL, "from --list (default)", {"nargs": "+", "metavar": "NAME"}),
            "replications": Flag(MODEL, "samples a cell (1000)", COUNT),
            "folder": Flag(
                RESULTS, "keep finished cells here, and resume from them", FILE | {"metavar": "DIR"}
            ),
            "list": Flag(RESULTS, "name the designs and methods, and stop", SWITCH),
            "workers": Flag(MODEL, "local processes (one per core)", COUNT, rivalry="where"),
            "dask": Flag(MODEL, "a Dask scheduler, or local", {"metavar": "ADDRESS"}, "", "where"),
        },
    ),
    "paper": Command(
        "reproduce the paper's application, to the French post offices",
        "paper:run",
        _only("fit_frontier", "xi_bounds replications seed"),
        "no_cache",
        "out",
        ["qbf paper post-offices"],
        {"out": Flag(RESULTS, "for the figures and tables", FILE | {"metavar": "FOLDER"})},
    ),
    "check-gpu": Command(
        "compare the GPU's results and times with the processor's",
        "check_gpu:run",
        _only("fit_frontier", ""),
        "format output",
        "firms precision",
        ["qbf check-gpu --precision float32"],
        {
            "firms": Flag(MODEL, "how many to simulate (2000)", COUNT | {"default": 2000}, "-n"),
            "precision": flags.as_flag({"": PRECISION._replace(help="on the GPU")}),
        },
    ),
}


def chosen_model(arguments: Namespace) -> Model:
    models = COMMANDS[arguments.command].models
    return models[arguments.model] if len(models) > 1 else next(iter(models.values()))


def takes(model: Model, name: str) -> bool:
    """A model that takes no reference is fitted to it, and then scores the units."""
    is_general = name == "reference" or (name == "level" and model.has_intervals)
    return is_general or model.has(_PART_OF.get(name, name))


def models_with(command: str, name: str) -> list[str]:
    """A flag that no model lists serves them all."""
    return [title for title, model in COMMANDS[command].models.items() if takes(model, name)]


def lacks(arguments: Namespace, name: str) -> list[str]:
    """The flags, of which `name` needs one, if none of them was given."""
    others = chosen_model(arguments).needs.get(name, "").split()
    return [] if any(map(vars(arguments).get, others)) else others


def refuse_idle_flags(arguments: Namespace) -> None:
    for name, value in vars(arguments).items():
        # A model that shows no progress has done what --no-progress asks.
        if value is None or (name, value) == ("progress", False):
            continue
        takers, is_own = models_with(arguments.command, name), COMMANDS[arguments.command].model
        whom = f"qbf {is_own}" if is_own else f"--model {vars(arguments).get('model')}"
        if takers and not takes(chosen_model(arguments), name):
            raise InputError(
                f"{flags.flag_of(name, value)} does not apply to {whom}. Drop it, or use "
                f"{'qbf efficiency ' * bool(is_own)}--model {' or '.join(takers)}."
            )
        if others := lacks(arguments, name):
            raise InputError(
                f"{flags.flag_of(name)} does not apply to {whom} without "
                f"{' or '.join(map(flags.flag_of, others))}. Drop it, or add one of those."
            )
