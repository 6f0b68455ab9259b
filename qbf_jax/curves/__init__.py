"""What the models of a smooth frontier share: its coordinates, its basis and the rows' order."""
