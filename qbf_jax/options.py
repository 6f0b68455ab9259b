"""A model's options, declared once: the function checks them, and the command makes flags of them.

Declarations import nothing slow, since `qbf --help` reads them all.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum, auto
from typing import Any, Literal, NamedTuple, get_args

from qbf_jax.errors import InputError, check_choice, check_count, check_seed

Precision = Literal["float64", "float32"]
Device = Literal["cpu", "gpu"]
Returns = Literal["vrs", "crs", "drs", "irs", "fdh"]
FittedReturns = Literal["vrs", "crs"]  # those of a frontier that is a formula


class Signs(IntEnum):
    """What a model does with the columns that its score holds fixed, the strictest first."""

    LOGS = auto()  # takes their logs
    SCALES = auto()  # scales whole units up or down, so that their zero matters
    MOVES = auto()  # may rescale them too, so it also takes the orientation "both"
    COMPARES = auto()  # compares or averages them, which a shift leaves alone
    RANKS = auto()  # likewise, and gives a status to a unit with a negative output


class Option(NamedTuple):
    default: Any
    help: str
    choices: Sequence[str] = ()
    type: Callable[[str], Any] = str  # reads a flag's text; bool makes a switch
    least: int | None = None  # of a whole number
    check: Callable[[int], None] | None = None  # a further one, of that number
    metavar: str | tuple[str, ...] | None = None  # a tuple, for a flag that takes several values
    several: bool = False  # The flag takes one value or more.
    flatten: Callable[[Any], Any] = lambda value: value  # to what a study file can hold

    def field(self) -> Any:
        return field(default=self.default, metadata={"option": self})

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.choices:
            check_choice(name, value, (*[None] * (self.default is None), *self.choices))
        if self.type is bool:
            if getattr(value, "ndim", 0) or value not in (True, False):
                raise InputError(f"{name} must be True or False; got {value!r}.")
            return bool(value)
        if self.least is None:
            return value
        check_count(name, value, self.least)
        if self.check is not None:
            self.check(value)
        return int(value)


def option(default: Any, help: str, choices: Any = None, **details: Any) -> Any:
    """`choices` is a Literal."""
    return Option(default, help, get_args(choices), **details).field()


def count(default: int | None, help: str, least: int) -> Option:
    return Option(default, help, type=int, least=least, metavar="N")


def name_or_number(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


SEED = count(0, "of the random draws", 0)._replace(check=check_seed)
CHAINS = count(None, "the number of Markov chains", 1)
DRAWS = count(None, "kept per chain", 4)
WARMUP = count(None, "steps discarded per chain", 0)
PRECISION = Option("float64", "of the sampler's arithmetic", get_args(Precision))
DEVICE = Option(None, "where to compute; JAX chooses by default", get_args(Device))
PROGRESS = Option(None, "show a bar; by default, for long runs on a terminal", type=bool)
RETURNS = Option("vrs", "to scale", get_args(Returns))
RETURNS_IN_WORDS = {
    "vrs": "variable returns to scale",
    "crs": "constant returns to scale",
    "drs": "decreasing returns to scale",
    "irs": "increasing returns to scale",
    "fdh": "no mixing of units (the free disposal hull)",
}
FITTED_RETURNS = RETURNS._replace(choices=get_args(FittedReturns))


@dataclass(frozen=True, eq=False)
class Options:
    """The base of each model's options, which are checked as they are made."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))

    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {one.name: one.metadata["option"] for one in fields(cls) if one.metadata}

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Those of some named values that are options of this kind."""
        return {one.name: arguments[one.name] for one in fields(cls) if one.name in arguments}


@dataclass(frozen=True, kw_only=True)
class ChainOptions(Options):
    """Those of a model that Hamiltonian Monte Carlo samples."""

    seed: int = SEED.field()
    chains: int = CHAINS._replace(default=4).field()
    draws: int = DRAWS._replace(default=500).field()
    warmup: int = WARMUP._replace(default=300).field()
    precision: Precision = PRECISION._replace(default="float32").field()
    device: Device | None = DEVICE.field()
    progress: bool | None = PROGRESS.field()
