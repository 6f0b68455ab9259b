"""What the joint posterior says of the frontier and of the units."""
