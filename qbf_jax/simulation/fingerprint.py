"""A digest of an object and of the user's code that it can call."""

import hashlib
import inspect
import io
import site
import sys
import sysconfig
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def fingerprint(value: Any) -> bytes:
    """A pickle names an imported function and omits its body, so an edit would go unseen."""
    _CodePickler(stream := io.BytesIO()).dump(value)
    return hashlib.sha256(stream.getvalue()).digest()


class _CodePickler(cloudpickle.Pickler):
    """Writes out the user's own functions and classes. What it writes is never read back."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self._seen: dict[int, Any] = {}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, set | frozenset):  # Their order differs from process to process.
            return sorted(map(fingerprint, value))
        if not isinstance(value, FunctionType | type) and hasattr(value, "cache_info"):
            return [value.__wrapped__]
        if not isinstance(value, FunctionType | type) or not _is_users(value.__module__):
            return None
        if id(value) in self._seen:
            return value.__qualname__
        self._seen[id(value)] = value
        parts = _class_parts(value) if isinstance(value, type) else _function_parts(value)
        return [value.__qualname__, *map(_picklable, parts)]


def _is_users(module: str | None) -> bool:
    """This package goes by its version, and installed libraries by their names."""
    package = (module or "").partition(".")[0]
    if package == "qbf_jax" or package in sys.builtin_module_names:
        return False
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return module == "__main__" or not file.startswith(_INSTALLED)


def _class_parts(cls: type) -> Iterator[Any]:
    yield from cls.__bases__
    for name, member in vars(cls).items():
        if isinstance(member, FunctionType | staticmethod | classmethod) or name[0] != "_":
            yield (
                member.fget if isinstance(member, property) else getattr(member, "__func__", member)
            )


def _function_parts(function: FunctionType) -> Iterator[Any]:
    codes = list(_nested_code(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    for code in codes:
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        yield code.co_code, code.co_names, constants
    yield function.__defaults__, function.__kwdefaults__
    reached = [function.__globals__[name] for name in names if name in function.__globals__]
    reached += inspect.getclosurevars(function).nonlocals.values()
    modules = []
    for value in reached:  # The list grows, so that `package.module.function` is followed.
        if not isinstance(value, ModuleType):
            yield value
        elif _is_users(value.__name__) and value not in modules:
            modules.append(value)
            reached += [vars(value)[name] for name in names if name in vars(value)]


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _nested_code(value)


def _picklable(value: Any) -> Any:
    """A lock or an open file says nothing of the results."""
    try:
        cloudpickle.dumps(value)
    except (TypeError, ValueError):
        return type(value).__name__
    return value
