"""A sample as the fixed-shape arrays of the log posterior."""

from typing import NamedTuple

import numpy as np

from qbf_jax.chains.products import both_ways
from qbf_jax.chains.schedule import rounded_up
from qbf_jax.curves.disposal import wrong_slopes
from qbf_jax.curves.inputs import inputs_of
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.design.short_run import SLOPE_SD
from qbf_jax.smooth.design.terms import Terms, pilot_weights
from qbf_jax.smooth.likelihood import law
from qbf_jax.smooth.likelihood.arrays import Problem, Rows
from qbf_jax.smooth.likelihood.lasting import make_firms
from qbf_jax.smooth.likelihood.priors import LASTING, LINEAR_SD, PRIORS, weight_scales
from qbf_jax.smooth.options import SmoothOptions

_DISPOSAL_ROWS = 100
_LEAST_EDGE_SD, _MOST_EDGE_SD = 0.002, 0.05
_FINELY_RESOLVED_ROWS = 500
_ATOM_REACH, _WIDEST_ATOM = 40.0, 0.1  # set by how the chains mixed on real tables
BLUR = 0.005  # The softened edge and the first nodes resolve no finer, however many rows there are.


class Grid(NamedTuple):
    """Where each row sits when the rows run period by period, with every firm in each."""

    cells: np.ndarray
    size: int

    def spread(self, rows: Rows) -> Rows:
        def placed(values: np.ndarray) -> np.ndarray:
            whole = np.zeros((*values.shape[:-1], self.size))
            whole[..., self.cells] = np.nan_to_num(values)
            return whole

        return Rows._make([*map(placed, rows[:-2]), rows.gaps, rows.distinct_gaps])


def make_grid(sample: Sample, n_periods: int, *, padded: bool = False) -> Grid:
    firm = np.arange(len(sample))
    if sample.period is not None:
        _, first, firm = np.unique(sample.firm, return_index=True, return_inverse=True)
        firm = np.argsort(np.argsort(first))[firm]  # by first row, whatever the ids are
    n_firms = int(firm.max()) + 1
    if padded:  # A panel pays for its padding in each period.
        n_firms = -(-n_firms // 8) * 8 if n_periods > 1 and n_firms < 256 else rounded_up(n_firms)
    return Grid(sample.period_codes * n_firms + firm, n_periods * n_firms)


def make_problem(
    sample: Sample, terms: Terms, rows: Rows, options: SmoothOptions, grid: Grid
) -> Problem:
    """`rows` are the sample's, in those terms."""
    noise = options.has_noise
    columns, n_read = rows.frontier_columns[:, rows.is_read], rows.is_read.sum()
    on_grid, firms = grid.spread(rows), None
    is_feature = np.zeros(len(columns))
    is_feature[terms.features] = 1
    linear_sd = LINEAR_SD * (1 - is_feature)
    linear_sd[terms.response] = SLOPE_SD / terms.scale
    # An edge pins a frontier at the rate 1 / n, and noise only at 1 / sqrt(n).
    sharpness = 0.8 if noise else min((30 / n_read) ** 0.5, 0.8)
    edge_sd = np.clip(2.5 / n_read, _LEAST_EDGE_SD, _MOST_EDGE_SD)
    if len(rows.gaps) and options.lasting == "unknown":
        firms = make_firms(on_grid, pilot_weights(terms, rows))
        # Only firms now tell of the frontier, and only a firm's own few rows of its edge.
        sharpness = 0.7 * (n_read / firms.is_read.sum()) ** 0.5
        edge_sd = edge_sd if noise else _MOST_EDGE_SD
    explaining = np.vstack([np.ones(len(sample)), rows.inefficiency_columns, rows.lasting_columns])
    explaining = explaining[:, rows.is_read]
    centring = np.zeros((len(explaining), len(columns)))
    if noise or firms is not None:
        linear = terms.is_linear
        centring[:, linear] = np.linalg.lstsq(columns[linear].T, explaining.T)[0].T
    is_free = dict.fromkeys(LASTING, firms is not None) | {
        "noise": noise,
        "persistence": len(rows.gaps) > 0,
        "efficient_share": options.exactly_efficient,
        "noise_by_size": noise and options.noise_by_size,
        "differences_by_size": firms is not None and options.noise_by_size,
    }
    return Problem(
        on_grid,
        firms,
        _choose_nodes(n_read, terms, options),
        np.array(terms.scale),
        np.array([is_free.get(name, True) for name in PRIORS], float),
        np.array(options.noise_range or (0, 0)) / terms.scale,
        np.array(edge_sd),
        is_feature,
        linear_sd,
        sharpness / np.linalg.norm(columns, axis=1),
        centring[: 1 + len(rows.inefficiency_columns)],
        centring[1 + len(rows.inefficiency_columns) :],
        *_disposal(sample.take(np.flatnonzero(rows.is_read)), terms),
    )


def _choose_nodes(n_rows: int, terms: Terms, options: SmoothOptions) -> law.Nodes:
    """As fine as the rows can resolve. In a panel, each node costs more and tells less."""
    is_panel, nodes = len(terms.period_times) > 1, law.USUAL_NODES
    if terms.least_noise:
        nodes = law.BLURRED_NODES
    elif is_panel and options.lasting == "unknown":
        nodes = law.COARSE_NODES
    elif n_rows > _FINELY_RESOLVED_ROWS and not (is_panel and options.has_noise):
        nodes = law.FINE_NODES
    if not options.exactly_efficient:
        return nodes
    return nodes.with_atom(_atom_width(n_rows, terms, options))


def _atom_width(n_rows: int, terms: Terms, options: SmoothOptions) -> float:
    """Without noise to blur it, a narrow atom would snag the frontier on every row that it passes.

    Many rows hold the frontier still, and would show the bias of a wide one. But the rows in a very
    narrow one would flatten the frontier, to be rid of the variance that its features omit.
    """
    if options.has_noise and options.noise_range is None:
        return 0.0
    noise = (options.noise_range or (0,))[0] / terms.scale
    return max(float(np.clip(_ATOM_REACH / n_rows**1.5, BLUR, _WIDEST_ATOM)) - noise, 0.0)


def _disposal(sample: Sample, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
    pilot = terms.pilot[: terms.features.stop]
    base, columns = wrong_slopes(terms.basis, inputs_of(sample), sample.y, pilot, _DISPOSAL_ROWS)
    return base, np.pad(terms.scale * columns, ((0, len(terms.pilot) - len(columns)), (0, 0)))


def first_weights(terms: Terms, rows: Rows, problem: Problem) -> np.ndarray:
    """In the sampler's units: a frontier through the data or, if it is sharp, above them."""
    weights = pilot_weights(terms, rows)
    weights[0] += 0 if problem.centring.any() else 1.5
    return weights / weight_scales(problem, np.exp(PRIORS["curvature"][0]) / problem.scale)[1]


def first_position(terms: Terms, rows: Rows, problem: Problem) -> np.ndarray:
    """All but the weights start at their priors' centres."""
    before, after = len(PRIORS) + len(problem.centring) - 1, len(_read_firms(problem))
    return np.pad(first_weights(terms, rows, problem), (before, after))


def _read_firms(problem: Problem) -> np.ndarray:
    return np.empty(0) if problem.firms is None else problem.firms.is_read


def pad_columns(problem: Problem) -> tuple[Problem, np.ndarray, np.ndarray]:
    """The problem as the kernel reads it; masks of its former coordinates, and of free ones."""
    n_slopes, n_weights = len(problem.centring) - 1, len(problem.is_feature)
    slopes, weights, held = -n_slopes % 8, -n_weights % 16, -len(problem.slope_base) % 256

    def pad(values: np.ndarray, *extra: int, fill: float = 0) -> np.ndarray:
        return np.pad(values, [(0, count) for count in extra], constant_values=fill)

    rows, firms = problem.rows, problem.firms
    padded = problem._replace(
        rows=rows._replace(
            frontier_columns=both_ways(pad(rows.frontier_columns, weights, 0)),
            inefficiency_columns=both_ways(pad(rows.inefficiency_columns, slopes, 0)),
            lasting_columns=None,  # It reads only the firms' averages.
        ),
        firms=firms and firms._replace(columns=pad(firms.columns, slopes, 0)),
        is_feature=pad(problem.is_feature, weights),
        linear_sd=pad(problem.linear_sd, weights, fill=LINEAR_SD),
        resolution=pad(problem.resolution, weights, fill=1e6),
        centring=pad(problem.centring, slopes, weights),
        lasting_centring=pad(problem.lasting_centring, slopes, weights),
        slope_base=pad(problem.slope_base, held),
        slope_columns=both_ways(pad(problem.slope_columns, weights, held)),
    )
    of_columns = np.repeat([1, 0, 1, 0], [n_slopes, slopes, n_weights, weights])
    of_firms = _read_firms(problem)
    is_real = np.concatenate([np.ones(len(PRIORS)), of_columns, np.ones(len(of_firms))])
    return padded, is_real > 0, np.concatenate([problem.is_free, of_columns, of_firms]) > 0
