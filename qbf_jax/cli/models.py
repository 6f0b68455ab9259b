"""What each command and model runs, and the flags that it takes. An idle flag is refused."""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any, NamedTuple

from qbf_jax.envelope.options import USUAL_M, DeaOptions, MalmquistOptions, PartialOptions
from qbf_jax.errors import InputError
from qbf_jax.options import SEED, Option
from qbf_jax.quasi_bayes.joint.options import JointOptions
from qbf_jax.quasi_bayes.options import Method, PointwiseOptions, Run, Search
from qbf_jax.report.options import SHARED, StudyOptions
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.stochastic.options import SfaOptions

DEFAULT_MODEL = "quasi-bayes"
COLUMN_ROLES = (
    "inputs",
    "outputs",
    "id",
    "by",
    "period",
    "context",
    "drivers",
    "prices",
    "undesirable",
    "eligible",
)
FORMER_NAMES = {"tail": DEFAULT_MODEL}


class Model(NamedTuple):
    function: str
    options: Mapping[str, Option]  # Each becomes a flag.
    flags: str = ""  # The others that it takes, of those that not every model does.
    implied: Mapping[str, Any] = {}  # Arguments that the model's name stands for.
    needs: Mapping[str, str] = {}  # Flags that are idle without one of those others.

    def takes(self, name: str) -> bool:
        name = "prices" if name == "common_prices" else name
        return name in self.options or name in self.flags.split()

    def lacks(self, name: str, given: Mapping[str, Any]) -> list[str]:
        """The flags, of which `name` needs one, if none of them was given."""
        others = [other for other in self.needs.get(name, "").split() if other in given]
        return [] if any(given[other] for other in others) else others

    def adding(self, flags: str) -> "Model":
        return self._replace(flags=f"{self.flags} {flags}")

    def without(self, names: str) -> "Model":
        kept = {name: one for name, one in self.options.items() if name not in names.split()}
        return self._replace(options=kept)


def _partial(name: str, usual: float) -> Model:
    declared = PartialOptions.declared()
    options = {name: declared[name]._replace(default=usual), "progress": declared["progress"]}
    return Model(
        "partial_efficiency", options, "by id period period_order reference", {name: usual}
    )


_QUASI_BAYES = Method.declared() | Run.declared()
LENGTHS = "chains draws warmup"
_FRONTIER = Model(
    "fit_frontier",
    _QUASI_BAYES | {"sampler": _QUASI_BAYES["sampler"]._replace(default="nuts")},
    "by id level save monotone compare contrast ratio plot_tail diagnostics plot_xi slices",
)
_JOINT = Model(
    "fit_joint",
    JointOptions.declared(),
    "by id level context save summary elasticities savings total_savings probability plot_tail",
)
_SMOOTH = Model(
    "fit_smooth",
    SmoothOptions.declared(),
    "by id level period period_order context drivers save summary elasticities changes "
    "technical_change plot_residuals relative benchmark savings total_savings probability "
    "noise_sensitivity plot_noise_sensitivity prices",
)
_DEA = Model(
    "fit_dea",
    DeaOptions.declared(),
    "by id period period_order reference save summary peers targets prices undesirable eligible",
)
_RESAMPLING = "level seed replications"
_FDH = _DEA.without("returns weight_ratios")._replace(implied={"returns": "fdh"})
_SFA = Model(
    "fit_sfa",
    SfaOptions.declared(),
    "by id level period period_order context drivers save summary prices "
    "relative benchmark elasticities",
)
_STUDY = Model("write_report", StudyOptions.declared() | SHARED)

# By command and model, under argparse's names. A flag that no model lists serves them all.
MODELS = {
    "efficiency": {
        DEFAULT_MODEL: Model(
            "efficiency", PointwiseOptions.declared(), "by id level reference"
        ).without(f"integral {LENGTHS}"),
        "joint": _JOINT.adding("reference"),
        "smooth": _SMOOTH.adding("reference undesirable"),
        "dea": _DEA.adding(f"weights bootstrap drivers {_RESAMPLING}")._replace(
            needs=dict.fromkeys(_RESAMPLING.split(), "bootstrap drivers")
        ),
        "fdh": _FDH,
        "order-m": _partial("m", USUAL_M),
        "order-alpha": _partial("alpha", 0.95),
        "sfa": _SFA,
    },
    "fit": {
        DEFAULT_MODEL: _FRONTIER,
        "joint": _JOINT.adding("simultaneous"),
        "smooth": _SMOOTH.adding("at_period"),
        **{
            title: model.without("super_efficiency measure fixed metafrontier")._replace(
                flags="by id period period_order at_period save summary"
            )
            for title, model in (("dea", _DEA), ("fdh", _FDH))
        },
        "sfa": _SFA.adding("at_period"),
    },
    "malmquist": {"dea": Model("malmquist", MalmquistOptions.declared())},
    "outliers": {DEFAULT_MODEL: Model("find_outliers", Search.declared())},
    "sensitivity": {
        DEFAULT_MODEL: Model("sensitivity", _QUASI_BAYES).without(
            f"sampler precision progress {LENGTHS}"
        )
    },
    "report": {"all": _STUDY},
    "demo": {DEFAULT_MODEL: _FRONTIER.without(" ".join([*Method.declared(), LENGTHS]))},
    "simulate": {DEFAULT_MODEL: Model("simulate", {"seed": SEED})},
    "paper": {
        DEFAULT_MODEL: Model(
            "fit_frontier",
            {name: _QUASI_BAYES[name] for name in ("xi_bounds", "replications", "seed")},
        )
    },
    "check-gpu": {DEFAULT_MODEL: Model("fit_frontier", {})},
}


def chosen_model(arguments: Namespace) -> Model:
    models = MODELS[arguments.command]
    return models[arguments.model] if len(models) > 1 else next(iter(models.values()))


def models_with(command: str, name: str) -> list[str]:
    return [title for title, model in MODELS[command].items() if model.takes(name)]


def flag_of(name: str, value: object = None) -> str:
    return f"--{'no-' * (value is False)}{name.replace('_', '-')}"


def refuse_idle_flags(arguments: Namespace) -> None:
    for name, value in vars(arguments).items():
        # A model that shows no progress has done what --no-progress asks.
        if value is None or (name, value) == ("progress", False):
            continue
        takers = models_with(arguments.command, name)
        if takers and not chosen_model(arguments).takes(name):
            raise InputError(
                f"{flag_of(name, value)} does not apply to --model {arguments.model}. "
                f"Drop it, or use --model {' or '.join(takers)}."
            )
        if others := chosen_model(arguments).lacks(name, vars(arguments)):
            raise InputError(
                f"{flag_of(name)} does not apply to --model {arguments.model} without "
                f"{' or '.join(map(flag_of, others))}. Drop it, or add one of those."
            )
