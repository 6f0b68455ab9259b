"""The options of a smooth fit."""

from dataclasses import dataclass

from qbf_jax.options import (
    CHAINS,
    DEVICE,
    DRAWS,
    PRECISION,
    PROGRESS,
    RETURNS,
    SEED,
    WARMUP,
    Options,
    option,
)


@dataclass(frozen=True, kw_only=True)
class SmoothOptions(Options):
    noise: bool = option(True, "allow for noise; --no-noise takes the data as exact", type=bool)
    returns: str = RETURNS._replace(choices=("vrs", "crs")).field()
    seed: int = SEED.field()
    chains: int = CHAINS._replace(default=4).field()
    draws: int = DRAWS._replace(default=500).field()
    warmup: int = WARMUP._replace(default=300).field()
    precision: str = PRECISION._replace(default="float32").field()
    device: str | None = DEVICE.field()
    progress: bool | None = PROGRESS.field()
