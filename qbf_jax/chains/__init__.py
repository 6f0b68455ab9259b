"""What the models that run Markov chains share: a sampler, devices, diagnostics and ArviZ."""
