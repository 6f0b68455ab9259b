"""Where chains run: the devices, and JAX's settings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import jax

from qbf_jax.errors import InputError


def find_devices(platform: str | None) -> tuple[Any, ...]:
    try:
        return tuple(jax.local_devices(backend=platform))
    except RuntimeError:
        raise InputError(f"JAX sees no {platform} device. {_remedy()}") from None


def _remedy() -> str:
    if not any(find_spec(f"jax_cuda{version}_plugin") for version in (12, 13)):
        return "Install the cuda extra, or use the cpu device."
    if (allowed := jax.config.values["jax_platforms"]) and not re.search("cuda|gpu", allowed):
        return f"JAX_PLATFORMS is set to {allowed}. Unset it, or use the cpu device."
    return (
        "The cuda extra is installed, so NVIDIA's driver is missing, too old, or shows no card. "
        "Check it with nvidia-smi, and check CUDA_VISIBLE_DEVICES. Or use the cpu device."
    )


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
