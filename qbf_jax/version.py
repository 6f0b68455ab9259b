"""The version of this package, and of the libraries that its numbers depend on."""

from functools import cache

__version__ = "0.1.0"

_LIBRARIES = ("arviz", "jax", "numpy", "numpyro", "pandas", "scipy")


@cache
def library_versions() -> dict[str, str]:
    from importlib.metadata import version

    return {"qbf_jax": __version__} | {name: version(name) for name in _LIBRARIES}
