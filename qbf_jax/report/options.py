"""The options of a study: which models run, with what options, and the rule that follows."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.errors import InputError, check_choice, check_share, suggest
from qbf_jax.options import RETURNS, Option, Options, count, name_or_number, option
from qbf_jax.quasi_bayes.options import PointwiseOptions
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.stochastic.options import SfaOptions

FRONTIER = "frontier"
MOST_REFITTED_ROWS = 5000
_MOST_YEARS = 50
_NOT_FOR_SCORES = ("integral", "chains", "draws", "warmup")
_QUASI_BAYES = PointwiseOptions.declared()

# In the usual order of preference.
DECLARED: dict[str, Mapping[str, Option]] = {
    "smooth": SmoothOptions.declared(),
    "sfa": SfaOptions.declared(),
    "quasi-bayes": {name: one for name, one in _QUASI_BAYES.items() if name not in _NOT_FOR_SCORES},
    "dea": DeaOptions.declared(),
}
# Given once, each of these reaches every chosen model that has it.
SHARED = {name: one for model in DECLARED.values() for name, one in model.items()}
SHARED |= {"returns": RETURNS, "precision": SHARED["precision"]._replace(default=None)}
_NEVER_IDLE = ("seed", "progress")
_OWN: dict[str, Any] = {"metavar": "KEY=VALUE", "several": True}


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyOptions(Options):
    models: Any = option(
        None,
        f"to run; the first that can serve gives the ranking ({' '.join(DECLARED)})",
        metavar="MODEL",
        several=True,
    )
    benchmark: Any = option(
        None,
        "what the rule asks each unit to reach: frontier, or a quantile of the units such as 0.75",
        type=name_or_number,
        metavar="frontier|Q",
    )
    best_of: Any = option(
        None, "the rule takes each unit's best result in these", metavar="MODEL", several=True
    )
    floor: float | None = option(None, "the rule takes no result as lower", type=float, metavar="F")
    years: int | None = count(None, "that the rule gives a unit to catch up", 1).field()
    refits: bool | None = option(
        None,
        f"test the verdicts by fitting again; by default, up to {MOST_REFITTED_ROWS:,} rows",
        type=bool,
    )
    name_peers: bool = option(False, "let a unit's own page name its peers", type=bool)
    smooth: Any = option(None, "options for the smooth model alone", **_OWN)
    sfa: Any = option(None, "options for SFA alone", **_OWN)
    quasi_bayes: Any = option(None, "options for the quasi-Bayesian method alone", **_OWN)
    dea: Any = option(None, "options for DEA alone", **_OWN)

    def __post_init__(self) -> None:
        super().__post_init__()
        models = tuple(DECLARED) if self.models is None else _model_names("models", self.models)
        object.__setattr__(self, "models", models)
        if self.best_of is not None:
            object.__setattr__(self, "best_of", _model_names("best_of", self.best_of))
            if absent := [model for model in self.best_of if model not in models]:
                raise InputError(
                    f"best_of names {absent[0]}, which does not run. Add it to models."
                )
        if not (self.benchmark is None or str(self.benchmark) == FRONTIER):
            check_share("benchmark, unless it is 'frontier',", self.benchmark, "0.75")
        if self.floor is not None:
            check_share("floor", self.floor, "0.6")
        if self.years is not None and self.years > _MOST_YEARS:
            raise InputError(
                f"years counts the years to catch up, and is at most {_MOST_YEARS}; "
                f"got {self.years}."
            )
        for model in DECLARED:
            own = own_options(model, getattr(self, key_of(model)))
            object.__setattr__(self, key_of(model), own)
            if own and model not in models:
                raise InputError(f"{model} has options, but does not run. Add it to models.")

    @property
    def has_rule(self) -> bool:
        return any(
            one is not None for one in (self.benchmark, self.best_of, self.floor, self.years)
        )

    @property
    def quantile(self) -> float | None:
        """The benchmark, unless it is the frontier."""
        return None if self.benchmark in (None, FRONTIER) else float(self.benchmark)

    def require_one_of(self, takers: Sequence[str], given: str) -> None:
        """Refuse what was given, unless one of the models that take it runs."""
        if not set(takers) & set(self.models):
            raise InputError(
                f"{given} applies to none of the chosen models. Drop it, or add "
                f"{' or '.join(takers)} to models."
            )

    def by_model(self, shared: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """Each chosen model's options: the shared ones that it has, and then its own."""
        given = {name: value for name, value in shared.items() if value is not None}
        for name, value in given.items():
            if name not in SHARED:
                hint = suggest(name, [*SHARED, *self.declared()])
                raise InputError(f"A report has no option {name!r}.{hint}")
            SHARED[name].checked(name, value)
            if name not in _NEVER_IDLE:
                self.require_one_of([model for model in DECLARED if name in DECLARED[model]], name)
        return {
            model: {name: value for name, value in given.items() if name in DECLARED[model]}
            | getattr(self, key_of(model))
            for model in self.models
        }


def key_of(model: str) -> str:
    return model.replace("-", "_")


def _model_names(name: str, given: Any) -> tuple[str, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if is_list else [given]
    if not names:
        raise InputError(f"{name} is empty. Name some of {', '.join(DECLARED)}.")
    for one in names:
        check_choice(f"Each of {name}", one, tuple(DECLARED))
    return tuple(dict.fromkeys(names))


def own_options(model: str, given: Any) -> dict[str, Any]:
    """From a mapping, or from a command's words."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        words = given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(word, str) and "=" in word for word in words):
            raise InputError(
                f"{key_of(model)} holds that model's own options: a table of them or, for the "
                f"command, words such as returns=crs. Got {given!r}."
            )
        given = dict(map(_key_and_value, words))
    for name, value in given.items():
        if name not in DECLARED[model]:
            hint = suggest(name, DECLARED[model]) or f" It has {', '.join(DECLARED[model])}."
            raise InputError(f"{model} has no option {name!r}.{hint}")
        DECLARED[model][name].checked(f"{name} of {model}", value)
    return dict(given)


def _key_and_value(word: str) -> tuple[str, Any]:
    key, _, text = word.partition("=")
    try:
        return key_of(key), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key_of(key), text
