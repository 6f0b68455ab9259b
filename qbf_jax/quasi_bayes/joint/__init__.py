"""The joint form: one likelihood for the whole frontier, in which each firm counts once."""
