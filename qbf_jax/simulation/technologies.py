"""Tables of firms whose true scores are known, with any number of inputs and outputs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

# Each takes (rows, inputs) to the length of the greatest output vector.
FRONTIERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Cobb-Douglas": lambda x: _index(x) ** 0.8,
    "CES": lambda x: np.mean(x**-1.0, axis=1) ** -0.9,
    "logistic": lambda x: 1 + 8 / (1 + np.exp(5 - _index(x))),
    "kinked": lambda x: np.minimum(_index(x), 3 + _index(x) / 4),
    "root": lambda x: np.sqrt(_index(x)),
    "saturating": lambda x: np.log1p(np.sum(np.sqrt(x), axis=1) ** 2),
}
# Each takes probabilities to inefficiencies, so that a copula can link them over time.
LAWS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "half-normal": stats.halfnorm(scale=0.3).ppf,
    "exponential": stats.expon(scale=0.25).ppf,
    "gamma 2": stats.gamma(2, scale=0.15).ppf,
    "gamma 3": stats.gamma(3, scale=0.1).ppf,
    "folded normal": stats.foldnorm(1.5, scale=0.2).ppf,
    "truncated normal": stats.truncnorm(-0.5, np.inf, 0.125, 0.25).ppf,
    "Weibull": stats.weibull_min(1.5, scale=0.3).ppf,
    "beta": lambda p: -np.log(stats.beta(3, 1.5).isf(p)),
    "uniform score": lambda p: -np.log1p(-p),
    "lognormal": stats.lognorm(0.8, scale=0.18).ppf,
    "steep gamma": stats.gamma(0.7, scale=0.3).ppf,
}


def _index(x: np.ndarray) -> np.ndarray:
    return np.exp(np.log(x).mean(axis=1))


class ScoredFirms(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    score: np.ndarray  # the truth; NaN for a planted outlier


@dataclass(frozen=True)
class Technology:
    """Firms that fall short of a frontier, in outputs or in inputs, by a random factor.

    Examples:
        `law` names the distribution of inefficiency. `draw` also returns the true scores.

        >>> import numpy as np
        >>> from qbf_jax.simulation.technologies import Technology
        >>> technology = Technology("CES", inputs=3, law="exponential", outputs=2)
        >>> x, y, score = technology.draw(np.random.default_rng(0), 100)
        >>> x.shape, y.shape, score.shape
        ((100, 3), (100, 2), (100,))
    """

    frontier: str
    inputs: int
    law: str
    outputs: int = 1
    orientation: str = "output"
    noise: float = 0.0
    skewed: bool = False  # correlated lognormal inputs, not uniform ones
    by_size: bool = False  # small firms are the less efficient
    zeros: float = 0.0  # the share of firms that lack one of the outputs
    outliers: int = 0  # firms put 1.5 to 2.5 times beyond the frontier, and not marked

    def draw_inputs(self, rng: Generator, n: int) -> np.ndarray:
        if not self.skewed:
            return rng.uniform(1, 9, (n, self.inputs))
        return 4 * np.exp(0.6 * rng.normal(size=(n, 1)) + 0.4 * rng.normal(size=(n, self.inputs)))

    def true_frontier(self, x: np.ndarray) -> np.ndarray:
        """The length of the greatest output vector."""
        return FRONTIERS[self.frontier](x)

    def draw(self, rng: Generator, n: int) -> ScoredFirms:
        x = self.draw_inputs(rng, n)
        direction = np.abs(rng.normal(size=(n, self.outputs))) + 0.1
        lacking = np.flatnonzero(rng.random(n) < self.zeros)
        direction[lacking, rng.integers(self.outputs, size=len(lacking))] = 0
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        y = self.true_frontier(x)[:, None] * direction
        shortfall = LAWS[self.law](rng.random(n))
        if self.by_size:
            shortfall *= 2 / (1 + _index(x) / 4)
        shortfall[: self.outliers] = -np.log(rng.uniform(1.5, 2.5, self.outliers))
        factor = np.exp(rng.normal(0, self.noise, n) - shortfall)[:, None]
        x, y = (x, y * factor) if self.orientation == "output" else (x / factor, y)
        return ScoredFirms(x, y, np.where(shortfall < 0, np.nan, np.exp(-shortfall)))


PANEL_EFFECTS = {
    "technical_change": 0.02,
    "context[terrain]": -0.15,
    "context[weather]": 0.0,
    "driver[public]": 0.4,
    "driver[age]": 0.0,
}


def draw_panel(
    rng: Generator,
    firms: int,
    years: int,
    correlation: float,
    *,
    lasting: bool = False,
    noise: float = 0.05,
) -> pd.DataFrame:
    """Firms over time under a CES frontier, with the effects in `PANEL_EFFECTS`.

    Inefficiency is half-normal. Its copula has `correlation` between neighbouring years, which
    fades with distance unless it is `lasting`.

    Examples:
        >>> import numpy as np
        >>> from qbf_jax.simulation.technologies import draw_panel
        >>> panel = draw_panel(np.random.default_rng(0), firms=2, years=2, correlation=0.8)
        >>> panel[["firm", "year"]]
           firm  year
        0     0  2020
        1     0  2021
        2     1  2020
        3     1  2021
        >>> panel.columns[2:].tolist()
        ['capital', 'labour', 'output', 'terrain', 'weather', 'public', 'age', 'score']
    """
    apart = np.abs(np.subtract.outer(np.arange(years), np.arange(years)))
    linked = correlation ** (np.minimum(apart, 1) if lasting else apart)
    latent = rng.multivariate_normal(np.zeros(years), linked, firms).ravel()
    firm, year = np.divmod(np.arange(firms * years), years)
    x = rng.uniform(1, 9, (firms, 2))[firm] * rng.lognormal(0, 0.1, (len(firm), 2))
    terrain, age = rng.normal(size=(2, firms))[:, firm]
    public, weather = rng.integers(2, size=firms)[firm], rng.normal(size=len(firm))
    shortfall = LAWS["half-normal"](stats.norm.cdf(latent))
    shortfall *= np.exp(PANEL_EFFECTS["driver[public]"] * (public - 0.5))
    shift = PANEL_EFFECTS["technical_change"] * year + PANEL_EFFECTS["context[terrain]"] * terrain
    output = FRONTIERS["CES"](x) * np.exp(shift - shortfall + rng.normal(0, noise, len(firm)))
    columns = {"firm": firm, "year": 2020 + year, "capital": x[:, 0], "labour": x[:, 1]}
    conditions = {"terrain": terrain, "weather": weather, "public": public, "age": age}
    return pd.DataFrame({**columns, "output": output, **conditions, "score": np.exp(-shortfall)})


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
