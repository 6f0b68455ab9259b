"""What the models that run Markov chains share: devices, diagnostics and ArviZ."""
