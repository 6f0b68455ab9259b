"""The errors and warnings that users see."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral, Real


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


class FrontierWarning(UserWarning):
    """A result was produced, with a caveat that its reader should know."""


def suggest(given: object, known: Iterable[object]) -> str:
    """A sentence that lists the known names nearest to a misspelt one, or nothing."""
    by_folded = {str(name).casefold(): name for name in known}
    near = get_close_matches(str(given).casefold(), by_folded, n=3, cutoff=0.6)
    return f" Did you mean {' or '.join(repr(by_folded[name]) for name in near)}?" if near else ""


def check_choice(name: str, value: object, choices: Sequence[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name} must be one of {listed}; got {value!r}.{suggest(value, choices)}")


def check_count(name: str, value: object, minimum: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")


def check_share(name: str, value: object, example: str, with_ends: bool = False) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not (0 < value < 1 or (with_ends and value in (0, 1))):  # type: ignore[operator]
        raise InputError(f"{name} must lie between 0 and 1, such as {example}; got {value!r}.")


def check_level(level: object) -> None:
    check_share("level", level, "0.95")


def check_seed(seed: int) -> None:
    check_count("seed", seed, 0)
    if seed >= 2**63:
        raise InputError(f"seed must be below 2**63; got {seed}.")
