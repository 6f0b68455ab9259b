"""Stage 4: the fit, with its tables, checks and saved form."""
