"""Frontiers that envelop the data: DEA, FDH, partial frontiers and the Malmquist index."""
