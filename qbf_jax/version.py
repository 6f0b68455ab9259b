"""The version of this package, and of the libraries that its numbers depend on."""

import os
import sys
from collections.abc import Iterator
from functools import cache

__version__ = "0.1.0"

_LIBRARIES = ("arviz", "jax", "numpy", "numpyro", "pandas", "scipy")
_OF_KERNELS = ("jax", "numpy", "numpyro", "scipy")


@cache
def library_versions() -> dict[str, str]:
    from importlib.metadata import version

    return {"qbf_jax": __version__} | {name: version(name) for name in _LIBRARIES}


def _source_stamps(folder: str) -> Iterator[tuple[str, int, int]]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(".py"):
                yield entry.path, entry.stat().st_mtime_ns, entry.stat().st_size
            elif entry.name != "__pycache__" and entry.is_dir():
                yield from _source_stamps(entry.path)


def _stamps() -> set[tuple[str, int, int]] | None:
    try:
        return set(_source_stamps(os.path.dirname(__file__)))  # noqa: PTH120
    except OSError:  # in an archive, or halfway through an upgrade
        return None


_STAMPS_AT_IMPORT = _stamps()


def runs_what_is_installed() -> bool:
    """False once this package, or a library that its kernels use, is upgraded under the process."""
    loaded = {name: sys.modules[name] for name in _OF_KERNELS if name in sys.modules}
    return (
        _STAMPS_AT_IMPORT is not None
        and _stamps() == _STAMPS_AT_IMPORT
        and all(one.__version__ == library_versions()[name] for name, one in loaded.items())
    )
