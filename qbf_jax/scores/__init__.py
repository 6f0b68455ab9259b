"""What the scores of every model share: their table, their order and their presentation."""
