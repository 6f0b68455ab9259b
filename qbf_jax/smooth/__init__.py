"""The smooth frontier: every row informs every score, through one frontier and one law."""
