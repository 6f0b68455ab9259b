"""One page that sets the models side by side, for readers who do not run Python."""
