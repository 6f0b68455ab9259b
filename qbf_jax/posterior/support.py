"""Where a NumPyro prior has its weight."""

from typing import Any

import numpy as np
from jax.core import Tracer
from numpyro.distributions import Distribution


def support_bounds(prior: Distribution | None) -> tuple[Any, Any]:
    support = getattr(prior, "support", None)
    low, high = getattr(support, "lower_bound", -np.inf), getattr(support, "upper_bound", np.inf)
    return -np.inf if isinstance(low, Tracer) else low, np.inf if isinstance(high, Tracer) else high
