"""The templates, and what every page of a report shares."""

import base64
import hashlib
from functools import cache
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from qbf_jax.phrases import counted, joined
from qbf_jax.report import words
from qbf_jax.text import printable


def render(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(**content)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("qbf_jax.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A direction override in one id could otherwise reverse the numbers beside it.
        finalize=lambda v: printable(v) if isinstance(v, str) and not isinstance(v, Markup) else v,
    )
    environment.filters.update(
        joined=joined,
        counted=counted,
        benchmark=words.benchmark,
        sentence=lambda text: text[0].upper() + text[1:],
    )
    folder = resources.files("qbf_jax.report") / "templates"
    style, script = ((folder / name).read_text("utf-8") for name in ("page.css", "page.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment.globals.update(style=Markup(style), script=Markup(script), script_hash=digest)
    return environment
