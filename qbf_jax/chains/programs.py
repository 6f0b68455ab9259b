"""Compiled kernels kept on disk, so that a later process does not even trace them.

JAX's own cache is looked up by the traced program, and tracing is a quarter of a short command.
"""

import hashlib
import os
import pickle
import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental.compilation_cache.compilation_cache import reset_cache
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from qbf_jax.errors import InputError
from qbf_jax.export.cache import programs_folder
from qbf_jax.export.files import atomic_path
from qbf_jax.version import library_versions, runs_what_is_installed

_PACKAGE = Path(__file__).parents[1]
_DIGEST_BYTES = 32
_folder: Path | None = None
_is_chosen = False
_for_this_call: ContextVar[Path | None] = ContextVar("folder", default=None)


def keep_programs_in(folder: Path | None) -> None:
    """For the command line only: a library's caller can bring code that no key here describes."""
    global _folder, _is_chosen
    _folder, _is_chosen = folder, True


@contextmanager
def keeping_programs() -> Iterator[None]:
    """Around library calls that compile only our own code. A cache of JAX's own comes first."""
    folder = None
    if not _is_chosen and not jax.config.values["jax_compilation_cache_dir"]:
        folder = programs_folder()[0]
    token = _for_this_call.set(folder)
    try:
        yield
    finally:
        _for_this_call.reset(token)


def kept_program(description: Any, devices: tuple[Any, ...], build: Callable[[], Any]) -> Any:
    """What `build` compiles. `description` can be pickled, and holds all that it depends on."""
    if (folder := _folder or _for_this_call.get()) is None or not runs_what_is_installed():
        return build()
    try:
        path = folder / f"program-{_key(description, devices)}"
    except (AttributeError, OSError, pickle.PicklingError):  # as for a function without a name
        return build()
    with suppress(Exception):  # Whatever is wrong with an entry, it is built again.
        stored = path.read_bytes()
        if _digest(path, body := stored[_DIGEST_BYTES:]) == stored[:_DIGEST_BYTES]:
            code, inputs, outputs = pickle.loads(body)
            return deserialize_and_load(code, inputs, outputs, devices[0].client, devices)
    program = _afresh(build)
    if not runs_what_is_installed():  # The key was read from the files, which changed meanwhile.
        return program
    with suppress(InputError, RuntimeError, ValueError), atomic_path(path) as temporary:
        body = pickle.dumps(serialize(program))
        temporary.write_bytes(_digest(path, body) + body)
    return program


def _digest(path: Path, body: bytes) -> bytes:
    """Of the name too, so that one program cannot pass for another."""
    return hashlib.sha256(path.name.encode() + body).digest()


def _afresh(build: Callable[[], Any]) -> Any:
    """A program that came from JAX's cache would be written out without its machine code."""
    if not jax.config.values["jax_compilation_cache_dir"]:
        return build()
    enabled = jax.config.values["jax_enable_compilation_cache"]
    jax.config.update("jax_enable_compilation_cache", False)
    reset_cache()
    try:
        return build()
    finally:
        jax.config.update("jax_enable_compilation_cache", enabled)
        reset_cache()


def _key(description: Any, devices: tuple[Any, ...]) -> str:
    """Machine code is good for one source, one set of libraries and flags, and one processor."""
    flags = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    backends = [(one.id, one.device_kind, one.client.platform_version) for one in devices]
    machine = _processor(), backends
    settings = [(name, str(v)) for name, v in jax.config.values.items() if "cache" not in name]
    libraries = library_versions(), jaxlib.__version__, sorted(settings)
    digest = hashlib.sha256(repr((flags, machine, libraries)).encode() + pickle.dumps(description))
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _processor() -> str:
    """Its instruction sets, where the system lists them. Otherwise, the computer's name."""
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return line
    return platform.node()
