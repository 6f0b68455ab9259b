"""Stage 3: its sentences."""
