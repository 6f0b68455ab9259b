"""The options of a stochastic frontier."""

from dataclasses import dataclass

from qbf_jax.options import Options, option

LAWS = ("half-normal", "exponential", "truncated-normal")


@dataclass(frozen=True, kw_only=True)
class SfaOptions(Options):
    form: str = option("cobb-douglas", "of the frontier", "cobb-douglas", "translog")
    inefficiency: str = option("half-normal", "its distribution", *LAWS)
