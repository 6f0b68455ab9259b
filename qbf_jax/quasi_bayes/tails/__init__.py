"""The top order statistics of each point's comparable rows."""
