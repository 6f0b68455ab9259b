"""Production and cost frontiers with intervals that withstand outliers."""
