"""Reading an analyst's file: every repair is reported, and what is ambiguous is refused."""

from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.selection import Selection, select_columns

__all__ = ["ReadOptions", "Selection", "select_columns"]
