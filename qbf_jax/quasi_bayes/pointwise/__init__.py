"""A score for each unit, from the posterior of the frontier on its own ray."""
