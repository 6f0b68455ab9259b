"""Stage 1: every number of a study."""
