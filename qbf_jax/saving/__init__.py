"""Fits of every model as netCDF files, whose schema is in docs/saving.md."""
