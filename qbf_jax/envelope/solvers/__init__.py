"""Stage 2: the linear programs, and the free disposal hull, on arrays."""
