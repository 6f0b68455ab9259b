"""A study's settings, written as the TOML file that `qbf report` reads."""

import re
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import PurePath
from typing import Any

import numpy as np

from qbf_jax.models import MODELS
from qbf_jax.report.options import OWN, key_of, own_options
from qbf_jax.text import CONTROLS

_BARE = re.compile(r"[A-Za-z0-9_-]+")


class Remark(str):
    """In place of a value that a file cannot hold: what the reader must do about that key."""


def study_lines(settings: Mapping[str, Any]) -> list[str]:
    """A model's own options come last, since every key after a heading belongs to it."""
    lines = [_line(key, v) for key, v in settings.items() if v is not None and key not in OWN]
    for model in MODELS:
        if table := own_options(model, settings.get(key := key_of(model))):
            lines += ["", f"[{key}]"]
            lines += [_line(name, value) for name, value in table.items() if value is not None]
    return lines


def _line(key: str, value: Any) -> str:
    if isinstance(value, Remark):
        return f"# {key}: {value}"
    try:
        return f"{key} = {_written(value)}"
    except TypeError:
        return f"# {key}: a file cannot hold the value that was given in Python."


def _written(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, str | PurePath):
        return _quoted(value if isinstance(value, str) else value.as_posix())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, Mapping):
        pairs = (f"{_key(str(key))} = {_written(own)}" for key, own in value.items())
        return f"{{ {', '.join(pairs)} }}"
    raise TypeError(type(value))


def _key(text: str) -> str:
    return text if _BARE.fullmatch(text) else _quoted(text)


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + CONTROLS.sub(lambda found: f"\\u{ord(found[0]):04X}", escaped) + '"'
