"""Stage 3: draws of the parameters, and then of each unit's inefficiency."""
