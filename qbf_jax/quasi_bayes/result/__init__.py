"""Posteriors in the user's units: summaries, diagnostics and saved files."""
