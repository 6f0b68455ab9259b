"""Where chains run: the devices, and JAX's settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax

from qbf_jax.errors import InputError


def find_devices(platform: str | None) -> tuple[Any, ...]:
    try:
        return tuple(jax.local_devices(backend=platform))
    except RuntimeError:
        raise InputError(
            f"JAX sees no {platform} device. Install the cuda extra, or use the cpu device."
        ) from None


@contextmanager
def own_jax_settings(precision: str) -> Iterator[None]:
    """Around our kernels, in each thread: the caller's mesh and checks are for their code."""
    with (
        jax.enable_x64(precision == "float64"),
        jax.set_mesh(None),
        jax.disable_jit(False),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.transfer_guard("allow"),
    ):
        yield
