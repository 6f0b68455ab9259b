"""Stage 1: the law of the residuals, the priors and the log posterior."""
