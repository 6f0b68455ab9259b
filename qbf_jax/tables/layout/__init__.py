"""Where a table's header, columns, rows and totals lie."""
