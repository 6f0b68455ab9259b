"""Stage 3: Simar and Wilson's bootstraps."""
