"""The devices and cores that chains can run on."""

import os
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


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
