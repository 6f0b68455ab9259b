"""Stage 2: a sample as the arrays that the log posterior reads."""
