"""From a sample to the model's columns: those of the frontier, and those of mean inefficiency."""

from typing import NamedTuple

import numpy as np

from qbf_jax.curves.basis import Basis, make_basis
from qbf_jax.curves.chart import Chart, make_chart
from qbf_jax.curves.inputs import column_names, inputs_of
from qbf_jax.errors import InputError
from qbf_jax.sample.sample import Sample
from qbf_jax.smooth.design.short_run import NO_SHORT_RUN, SLOPE_SD, ShortRun, make_short_run
from qbf_jax.smooth.likelihood.arrays import Rows
from qbf_jax.smooth.options import SmoothOptions

# Prior standard deviations of log mean inefficiency, for a standard deviation of each kind.
_PLACE_SD, _TIME_SD, _DRIVER_SD = 0.2, 0.1, 0.7
_LASTING_SIZE_SD = 0.1  # At 0.2 the scores of Norway's networks go with size.
_FARTHEST_PLACE, _FARTHEST_SIZE = 4.0, 3.0
_PILOT_FEATURES, _PILOT_CURVATURE = 4, 0.15
_LEAST_SCALE, _LEAST_SIZE_SCALE = 1e-4, 1e-2
_LEAST_SIZE = 1e-3  # of a median firm's
_SPARE_ROWS = 4
# Of the residuals' spread from period to period, and so 4% of that variance. With less noise, each
# firm's best rows pin its lasting term against the edge, and the chains stall there.
_LEAST_NOISE = 0.2
_MEDIAN_CHANGE = 0.954  # the median distance between two standard normal draws


class Terms(NamedTuple):
    """All that is needed to write any unit in the fit's columns."""

    basis: Basis
    context_centre: np.ndarray
    context_scale: np.ndarray
    driver_centre: np.ndarray
    driver_scale: np.ndarray  # the change in each driver that a slope of 1 stands for
    period_shares: np.ndarray  # of the rows; one number for a cross-section
    period_times: np.ndarray  # in typical steps from one period to the next
    size_centre: float  # of the log size
    size_scale: float
    scale: float = 1.0  # of the residuals
    pilot: np.ndarray = np.empty(0)  # a rough fit's linear part, which the weights add to
    short_run: ShortRun = NO_SHORT_RUN
    lasting_by_size: bool = False  # whether lasting inefficiency has a slope of its own
    least_noise: float = 0.0  # a standard deviation in logs, to which the fitted noise adds

    @property
    def features(self) -> slice:
        return slice(self.basis.n_linear, self.basis.n_columns)

    @property
    def context(self) -> slice:
        return slice(self.features.stop, self.features.stop + len(self.context_scale))

    @property
    def periods(self) -> slice:
        """The frontier's height in each period after the first, over its height in the first."""
        return slice(self.context.stop, self.context.stop + len(self.period_times) - 1)

    @property
    def response(self) -> slice:
        """The short-run slopes, less the frontier's."""
        return slice(self.periods.stop, self.periods.stop + self.short_run.n_columns)

    @property
    def is_linear(self) -> np.ndarray:
        """The weights whose prior is flat, so that the data alone must tell them apart."""
        flat = np.ones(self.response.stop, dtype=bool)
        flat[self.features] = flat[self.response] = False
        return flat

    def frontier_columns(
        self, shape_columns: np.ndarray, context: np.ndarray, period: np.ndarray
    ) -> np.ndarray:
        """With no short-run response."""
        later = np.eye(len(self.period_times))[period] - self.period_shares
        conditions = (context - self.context_centre) / self.context_scale
        at_rest = np.zeros((len(period), self.short_run.n_columns))
        return np.hstack([shape_columns, conditions, later[:, 1:], at_rest])

    def rows(self, sample: Sample) -> Rows:
        """In the sample's order. A row without a ray has a height of NaN."""
        shape, period = self.basis.at(inputs_of(sample), sample.y), sample.period_codes
        columns = self.frontier_columns(shape.columns, sample.context.values, period)
        is_read = np.isfinite(shape.height) & ~sample.marked
        columns[:, self.response] = self.short_run.columns(shape.held, sample.firm, period, is_read)
        least = self.least_noise**2 + self.short_run.hidden_beyond_usual(sample.firm, is_read)
        place = np.clip(shape.place, -_FARTHEST_PLACE, _FARTHEST_PLACE)
        times = self.period_times - self.period_shares @ self.period_times
        drivers = (sample.drivers.values - self.driver_centre) / self.driver_scale
        trend = times[period] * _TIME_SD / ((self.period_shares @ times**2) ** 0.5 or 1)
        explaining = np.vstack([drivers.T, place.T * _PLACE_SD / self.basis.dimension**0.5, trend])
        height = shape.height - (columns @ self.pilot if len(self.pilot) else 0)
        gaps = np.maximum(np.diff(self.period_times).round(2), 0.01)
        size = (_log_size(self.basis.chart, sample) - self.size_centre) / self.size_scale
        size = np.clip(size, -_FARTHEST_SIZE, _FARTHEST_SIZE)
        by_row = height / self.scale, shape.omitted, least / self.scale**2, size, is_read
        passing, lasting = self._with_lasting(explaining, size)
        return Rows(columns.T, passing, lasting, *by_row, gaps, np.unique(gaps))

    def _with_lasting(self, passing: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns of mean inefficiency, and what those of its lasting part add.

        Small firms' results swing more, which is no evidence that they lag for good. So the lasting
        part shares only the drivers' slopes.
        """
        if not self.lasting_by_size:
            return passing, 0 * passing
        is_own = np.arange(len(passing))[:, None] >= len(self.driver_scale)
        lasting = np.vstack([-passing * is_own, _LASTING_SIZE_SD * size])
        return np.vstack([passing, 0 * size]), lasting


def make_terms(sample: Sample, options: SmoothOptions) -> Terms:
    """`sample` is in canonical order. Marked rows, and rows without a ray, shape nothing."""
    read = sample.unmarked()
    for _ in range(2):  # The first chart only tells which rows have a ray.
        _check_rows(len(read), 2, sample)
        x, is_constant = inputs_of(read), options.returns == "crs"
        chart = make_chart(x, read.y, sample.sign, is_constant, len(sample.undesirable.names))
        read = read.take(np.flatnonzero(np.isfinite(chart.locate(x, read.y).height)))
    located = chart.locate(inputs_of(read), read.y)
    times = np.zeros(1) if sample.period is None else np.asarray(sample.period_times, float)
    context, drivers = read.context.values, read.drivers.values
    size = _log_size(chart, read)
    terms = Terms(
        make_basis(chart, located),
        context.mean(axis=0),
        _spread(context, sample.context.names),
        drivers.mean(axis=0),
        _spread(drivers, sample.drivers.names) / _DRIVER_SD,
        np.bincount(read.period_codes, minlength=len(times)) / len(read),
        (times - times[0]) / (np.median(np.diff(times)) if len(times) > 1 else 1),
        float(size.mean()),
        float(max(size.std(), _LEAST_SIZE_SCALE)),
    )
    if options.slopes == "common" or len(times) == 1:
        return _with_pilot(terms, read, sample)
    short_run = make_short_run(located.held, read.firm, read.period_codes, terms.period_times)
    has_lasting = options.lasting == "unknown"
    terms = terms._replace(short_run=short_run, lasting_by_size=has_lasting)
    terms = _with_pilot(terms, read, sample)
    if has_lasting and options.has_noise and options.noise_sd is None:
        terms = terms._replace(least_noise=_LEAST_NOISE * _spread_over_time(terms, read))
    return terms


def _spread_over_time(terms: Terms, read: Sample) -> float:
    """In logs: the noise that would alone explain how a firm's residual changes from row to row."""
    rows, earlier = terms.rows(read), read.earlier_rows()
    residual = terms.scale * (pilot_weights(terms, rows) @ rows.frontier_columns - rows.height)
    changes = np.abs(residual - residual[earlier])[earlier >= 0]
    return float(np.median(changes)) / _MEDIAN_CHANGE if len(changes) else 0.0


def _with_pilot(terms: Terms, read: Sample, sample: Sample) -> Terms:
    rows, is_linear = terms.rows(read), terms.is_linear
    columns = rows.frontier_columns
    _check_rows(len(read), is_linear.sum(), sample)
    _check_identified(columns[is_linear], sample)
    in_pilot = is_linear.copy()
    spare = (len(read) - is_linear.sum()) // _SPARE_ROWS
    in_pilot[terms.features][: min(_PILOT_FEATURES, spare)] = True
    pilot = np.zeros(len(is_linear))
    pilot[in_pilot], scale = robust_fit(columns[in_pilot], rows.height)
    if terms.short_run.n_columns:
        in_pilot[terms.response], ridge = True, np.full(len(pilot), 1e-9)
        ridge[terms.response] = (scale / SLOPE_SD) ** 2
        pilot[in_pilot], scale = robust_fit(columns[in_pilot], rows.height, ridge[in_pilot])
        slopes, moves = pilot[terms.response], columns[terms.response]
        terms = terms._replace(short_run=terms.short_run.with_variance(slopes, moves, read))
    return terms._replace(scale=scale, pilot=pilot * is_linear)


def _log_size(chart: Chart, sample: Sample) -> np.ndarray:
    """Of the given columns: that of the measured ones would hold the residual itself."""
    given = sample.x / chart.x_unit[: chart.n_inputs] if chart.sign > 0 else sample.y / chart.y_unit
    return np.log(np.maximum(given.mean(axis=1), _LEAST_SIZE))


def robust_fit(
    columns: np.ndarray, height: np.ndarray, ridge: np.ndarray | float = 1e-9
) -> tuple[np.ndarray, float]:
    """Huber's regression, and half the distance between its residuals' 15% and 85% quantiles."""
    trust, penalty = np.ones(len(height)), np.eye(len(columns)) * ridge
    for _ in range(8):
        weights = np.linalg.solve(columns * trust @ columns.T + penalty, columns * trust @ height)
        residual = height - weights @ columns
        scale = max(np.ptp(np.quantile(residual, [0.15, 0.85])) / 2, _LEAST_SCALE)
        trust = 1 / np.maximum(np.abs(residual) / (2 * scale), 1)
    return weights, float(scale / max(1 - len(columns) / len(height), 0.25) ** 0.5)


def pilot_weights(terms: Terms, rows: Rows) -> np.ndarray:
    """A start for the chains: the middle of the data, with moderate curvature."""
    ridge = np.full(len(terms.pilot), 1e-6)
    ridge[terms.features] = (terms.scale / _PILOT_CURVATURE) ** 2
    ridge[terms.response] = (terms.scale / SLOPE_SD) ** 2
    return robust_fit(rows.frontier_columns[:, rows.is_read], rows.height[rows.is_read], ridge)[0]


def _spread(values: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    for name, column in zip(names, values.T, strict=True):
        if np.ptp(column) == 0:
            raise InputError(f"{name} is the same in every row that the fit can read. Drop it.")
    return values.std(axis=0)


def _check_rows(n_read: int, n_linear: int, sample: Sample) -> None:
    if n_read < n_linear + _SPARE_ROWS:
        columns = len(column_names(sample))
        raise InputError(
            f"Too few rows for the smooth model: {n_read} can be used (not marked, and not all "
            f"zero), and {columns} columns need at least {max(n_linear, columns) + _SPARE_ROWS}. "
            "Add units, or use fewer columns."
        )


def _check_identified(linear: np.ndarray, sample: Sample) -> None:
    if np.linalg.matrix_rank(linear, tol=1e-7 * linear.shape[1] ** 0.5) < len(linear):
        names = [*sample.context.names, *filter(None, [sample.period_name])]
        raise InputError(
            f"The effects of {', '.join(map(str, names))} cannot be told from each other, or from "
            "those of the inputs and outputs: one follows from the rest, or a period has no usable "
            "row. Drop that column or that period."
        )
