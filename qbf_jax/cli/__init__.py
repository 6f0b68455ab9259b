"""The `qbf` command."""
