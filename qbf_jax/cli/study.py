"""A study file: the flags of `qbf report`, as the keys of one TOML file."""

import os
import tomllib
from argparse import Action, BooleanOptionalAction, Namespace
from datetime import date
from pathlib import Path
from typing import Any

from qbf_jax.errors import InputError, check_choice, suggest
from qbf_jax.findings import warn
from qbf_jax.models import MODELS
from qbf_jax.report.options import OWN, key_of

_PATHS = ("files", "reference", "output", "workbook", "unit_pages")
_AS_THEY_ARE = (*OWN, "weight_ratios")  # The library checks these.
_PRICES = {"prices", "common_prices"}
_COMMON = (
    "{}: prices = {} are taken as the prices that all units face. To say so plainly, write "
    "common_prices. To mean columns, give their names."
)
_OTHER_NAMES = {"x": "inputs", "y": "outputs", "path": "output", "data": "file"}
_WANTED: dict[Any, str] = {int: "a whole number", float: "a number", Path: "a path, in quotes"}
_NOT_OF_THE_RESULT = ("progress", "no_cache")


def _key(action: Action) -> str:
    return "file" if action.dest == "files" else action.dest


def fill_from_study(arguments: Namespace, flags: list[Action], path: Path) -> None:
    """Set what no flag has set. The study's paths count from its own folder."""
    actions = {_key(action): action for action in flags}
    arguments.files, settings = None, _read(path)
    flagged = {one.dest for one in actions.values() if vars(arguments)[one.dest] is not one.default}
    for written, value in settings.items():
        if (key := key_of(written)) not in actions:
            other = _OTHER_NAMES.get(key)
            hint = f" Did you mean {other!r}?" if other else suggest(key, actions)
            hint = hint or " The keys are the flags of qbf report --help-all, with _ for a hyphen."
            raise InputError(f"{path}: there is no key {written!r}.{hint}")
        if key != written and key in settings:
            raise InputError(f"{path}: {written} and {key} are the same key. Keep one.")
        if key == "prices" and _are_numbers(value):  # As in Python. In quotes, they are positions.
            key = "common_prices"
            if key in settings:
                raise InputError(f"{path}: prices and {key} both give the prices. Keep one.")
        action = actions[key]
        try:
            _check_placement(key, value, actions)
            value = value if key in _AS_THEY_ARE else _converted(key, value, action)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if action.dest in flagged or (action.dest in _PRICES and flagged & _PRICES):
            continue
        if key != key_of(written) and all(type(one) is int for one in settings[written]):
            warn("common_prices", _COMMON.format(path, settings[written]))
        if action.dest in _PATHS:
            arguments.paths_as_written[action.dest] = value
            value = _from_folder(value, path.parent)
        setattr(arguments, action.dest, value)
    if not arguments.files:
        raise InputError(f'{path} names no data. Add a line such as file = "firms.csv".')


def _are_numbers(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and {*map(type, value)} <= {int, float}


def _read(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")  # as Windows PowerShell writes
        return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8. Save it with that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, write true and false "
            "in lower case, give each key once, and use / in paths."
        ) from None


def _check_placement(key: str, value: Any, actions: dict[str, Action]) -> None:
    if key in OWN and isinstance(value, dict):
        own = next(model.options for name, model in MODELS.items() if key_of(name) == key)
        if misplaced := [name for name in value if name in actions and name not in own]:
            raise InputError(
                f"{misplaced[0]} stands under [{key}], but is no option of that model. Move it "
                "above the first heading."
            )


def _converted(key: str, value: Any, action: Action) -> Any:
    """As the flag would have it."""
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, without quotes; got {value!r}.")
        return value if value or isinstance(action, BooleanOptionalAction) else action.default
    if key == "period_order" and isinstance(value, dict):
        value = [f"{label}={time}" for label, time in value.items()]
    if action.nargs is None:
        return _one(key, value, action)
    values = value if isinstance(value, list) else [value]
    if isinstance(action.nargs, int) and len(values) != action.nargs:
        raise InputError(f"{key} takes a list of {action.nargs} values; got {value!r}.")
    if not values and key in ("models", "best_of"):
        return values  # The library refuses that, and takes no default.
    return [_one(key, one, action) for one in values] or None


def _one(key: str, value: Any, action: Action) -> Any:
    wanted = _WANTED.get(action.type, "a name or a number")
    fault = InputError(f"{key} takes {wanted}; got {value!r}.")
    if isinstance(value, bool) or not isinstance(value, str | int | float | date):
        raise fault
    if action.choices:
        check_choice(key, value, list(action.choices))
    try:
        return action.type(str(value)) if callable(action.type) else str(value)
    except ValueError:
        raise fault from None


def _from_folder(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_from_folder(one, folder) for one in value]
    return value if value in (None, "-") else type(value)(folder / Path(value).expanduser())


def settings_of(arguments: Namespace, flags: list[Action]) -> dict[str, Any]:
    """The study file that does what these flags, and any study file behind them, ask for."""
    found: dict[str, Any] = {}
    for action in flags:
        if action.dest not in _NOT_OF_THE_RESULT:
            value = vars(arguments).get(action.dest)
            if action.dest in arguments.paths_as_written:
                value = arguments.paths_as_written[action.dest]
            elif action.dest in _PATHS and arguments.study and value is not None:
                value = _seen_from(arguments.study.parent, value)
            found[_key(action)] = value
    return found | ({"file": found["file"][0]} if len(found["file"]) == 1 else {})


def _seen_from(folder: Path, given: str | Path) -> Path:
    """A flag's path, which counts from where the command was run."""
    try:
        return Path(given if Path(given).is_absolute() else os.path.relpath(given, folder))
    except ValueError:  # on another drive
        return Path(given).resolve()
