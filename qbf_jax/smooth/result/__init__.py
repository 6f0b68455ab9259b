"""Stage 4: the fit, with its tables, checks, plots and saved form."""
