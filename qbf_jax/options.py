"""A model's options, declared once: the function checks them, and the command makes flags of them.

Declarations import nothing slow, since `qbf --help` reads them all.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from qbf_jax.errors import InputError, check_choice, check_count, check_seed


class Option(NamedTuple):
    default: Any
    help: str
    choices: Sequence[str] = ()
    type: Callable[[str], Any] = str  # reads a flag's text; bool makes a switch
    least: int | None = None  # of a whole number
    check: Callable[[int], None] | None = None  # a further one, of that number
    metavar: str | tuple[str, ...] | None = None  # a tuple, for a flag that takes several values
    several: bool = False  # The flag takes one value or more.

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


def option(default: Any, help: str, *choices: str, **details: Any) -> Any:
    return Option(default, help, choices, **details).field()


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
PRECISION = Option("float64", "of the sampler's arithmetic", ("float64", "float32"))
DEVICE = Option(None, "where to compute; JAX chooses by default", ("cpu", "gpu"))
PROGRESS = Option(None, "show a bar; by default, for long runs on a terminal", type=bool)
RETURNS = Option("vrs", "to scale", ("vrs", "crs", "drs", "irs", "fdh"))


@dataclass(frozen=True, kw_only=True, eq=False)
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
        """Those of a function's arguments that are options of this kind."""
        return {one.name: arguments[one.name] for one in fields(cls) if one.name in arguments}
