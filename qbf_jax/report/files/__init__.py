"""Stage 4: its pages, workbook and study file."""
