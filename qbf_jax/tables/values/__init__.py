"""What one cell, or one column of cells, means: a number, a period, a name or a mark."""
