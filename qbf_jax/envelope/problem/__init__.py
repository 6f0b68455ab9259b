"""Stage 1: the technology, the measure, and who is compared with whom."""
