"""What the models that run Markov chains share: devices, diagnostics and ArviZ."""

from qbf_jax.chains.arviz_bridge import as_arviz, import_arviz
from qbf_jax.chains.devices import find_devices, own_jax_settings, usable_cores
from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.chains.programs import keep_programs_in, kept_program
from qbf_jax.version import library_versions

__all__ = [
    "as_arviz",
    "find_devices",
    "import_arviz",
    "keep_programs_in",
    "kept_program",
    "library_versions",
    "own_jax_settings",
    "r_hat_and_ess",
    "usable_cores",
]
