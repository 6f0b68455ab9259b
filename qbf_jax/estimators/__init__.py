"""The public estimators, each of which runs the stages from sample to result."""
