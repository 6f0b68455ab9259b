"""Simulated electricity networks, for the demonstration of the report."""

import numpy as np
import pandas as pd

INPUTS, OUTPUTS, CONTEXT = ["cost"], ["customers", "line_km", "energy_gwh"], ["underground"]


def simulate_networks(count: int, seed: int) -> pd.DataFrame:
    """A row per network, with its `true_score`. The last one's cost has lost a digit.

    Cable underground costs more than lines overhead, through no fault of a network's own.
    """
    rng = np.random.default_rng(seed)
    customers = rng.lognormal(np.log(30_000), 1, count)
    town = rng.normal(size=count)
    line_km = customers / 18 * np.exp(-0.45 * town)
    energy_gwh = customers / 65 * rng.lognormal(0, 0.25, count)
    underground = 1 / (1 + np.exp(0.5 - 0.5 * town + rng.normal(0, 0.8, count)))
    needed = 9.5 * customers**0.45 * line_km**0.3 * energy_gwh**0.2 * np.exp(0.4 * underground)
    true_score = np.exp(-np.abs(rng.normal(0, 0.3, count)))
    cost = needed / true_score * rng.lognormal(0, 0.03, count)
    cost[-1] /= 10
    width = len(str(count))
    return pd.DataFrame(
        {
            "network": [f"Network {number:0{width}}" for number in range(1, count + 1)],
            "cost": cost.round(),
            "customers": customers.round(),
            "line_km": line_km.round(),
            "energy_gwh": energy_gwh.round(1),
            "underground": underground.round(2),
            "true_score": true_score.round(3),
        }
    )
