"""The options of a study: which models run, with what options, and the rule that follows."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qbf_jax.errors import InputError, check_choice, check_share, suggest
from qbf_jax.models import MODELS
from qbf_jax.options import RETURNS, Option, Options, count, name_or_number, option

FRONTIER = "frontier"
MOST_REFITTED_ROWS = 5000
_MOST_YEARS = 50
USUAL = tuple(name for name, model in MODELS.items() if model.in_every_study)
# Given once, each of these reaches every chosen model that has it.
SHARED = {name: one for model in reversed(MODELS.values()) for name, one in model.options.items()}
SHARED |= {name: SHARED[name]._replace(default=None) for name in ("precision", "draws")}
SHARED["returns"] = RETURNS
_NEVER_IDLE = ("seed", "progress")


def key_of(model: str) -> str:
    return model.replace("-", "_")


OWN = {
    key_of(name): Option(
        None, f"options for {model.title} alone", metavar="KEY=VALUE", several=True
    )
    for name, model in MODELS.items()
}


@dataclass(frozen=True, eq=False)
class StudyOptions(Options):
    models: Any = option(
        None,
        f"to run; the first that can serve gives the ranking ({' '.join(USUAL)})",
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

    def __post_init__(self) -> None:
        super().__post_init__()
        chosen = self.chosen
        if absent := set(self.rule_models) - set(chosen):
            raise InputError(f"best_of names {min(absent)}, which does not run. Add it to models.")
        if not (self.benchmark is None or str(self.benchmark) == FRONTIER):
            check_share("benchmark, unless it is 'frontier',", self.benchmark, "0.75")
        if self.floor is not None:
            check_share("floor", self.floor, "0.6")
        if self.years is not None and self.years > _MOST_YEARS:
            raise InputError(
                f"years counts the years to catch up, and is at most {_MOST_YEARS}; "
                f"got {self.years}."
            )

    @property
    def chosen(self) -> tuple[str, ...]:
        return USUAL if self.models is None else _model_names("models", self.models)

    @property
    def rule_models(self) -> tuple[str, ...]:
        return () if self.best_of is None else _model_names("best_of", self.best_of)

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
        if not set(takers) & set(self.chosen):
            raise InputError(
                f"{given} applies to none of the chosen models. Drop it, or add "
                f"{' or '.join(takers)} to models."
            )

    def by_model(self, shared: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """Each chosen model's options: the shared ones that it has, and then its own."""
        given = {name: value for name, value in shared.items() if value is not None}
        own = {name: own_options(name, given.pop(key_of(name), None)) for name in MODELS}
        if idle := [name for name in MODELS if own[name] and name not in self.chosen]:
            raise InputError(f"{idle[0]} has options, but does not run. Add it to models.")
        for name, value in given.items():
            if name not in SHARED:
                hint = suggest(name, [*SHARED, *OWN, *self.declared()])
                raise InputError(f"A report has no option {name!r}.{hint}")
            SHARED[name].checked(name, value)
            if name not in _NEVER_IDLE:
                self.require_one_of([one for one in MODELS if name in MODELS[one].options], name)
        return {
            model: {name: given[name] for name in MODELS[model].options if name in given}
            | own[model]
            for model in self.chosen
        }


def _model_names(name: str, given: Any) -> tuple[str, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if is_list else [given]
    if not names:
        raise InputError(f"{name} is empty. Name some of {', '.join(MODELS)}.")
    for one in names:
        check_choice(f"Each of {name}", one, tuple(MODELS))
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
    declared = MODELS[model].options
    for name, value in given.items():
        if name not in declared:
            hint = suggest(name, declared) or f" It has {', '.join(declared)}."
            raise InputError(f"{model} has no option {name!r}.{hint}")
        declared[name].checked(f"{name} of {model}", value)
    return dict(given)


def _key_and_value(word: str) -> tuple[str, Any]:
    key, _, text = word.partition("=")
    try:
        return key_of(key), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key_of(key), text
