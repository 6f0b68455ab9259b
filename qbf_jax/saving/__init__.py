"""Fits of every model as netCDF files, whose schema is in docs/saving.md."""

from qbf_jax.saving.netcdf import read_fit, refusing_damage, write_fit
from qbf_jax.saving.schema import FORMAT_VERSION, SavedFit

__all__ = ["FORMAT_VERSION", "SavedFit", "read_fit", "refusing_damage", "write_fit"]
