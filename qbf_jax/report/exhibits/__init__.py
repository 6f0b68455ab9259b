"""Stage 2: its tables and figures."""
