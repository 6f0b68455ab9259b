"""The result of a smooth fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qbf_jax.chains.arviz_bridge import as_arviz
from qbf_jax.chains.diagnostics import r_hat_and_ess
from qbf_jax.errors import InputError, check_level
from qbf_jax.findings import Finding
from qbf_jax.sample.peers import spans
from qbf_jax.sample.points import labelled_table, point_labels
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import SavedFit
from qbf_jax.scores.fit import ScoredFit
from qbf_jax.scores.table import central, join_notes, score_table
from qbf_jax.smooth import quantities, requests, scoring, storage
from qbf_jax.smooth.checks import law_on_grid
from qbf_jax.smooth.options import SmoothOptions
from qbf_jax.smooth.sampling import Posterior, score_new_units
from qbf_jax.status import NON_POSITIVE, NOT_CONVERGED, OK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BEYOND = "Lies beyond the data, where the frontier is extrapolated."
_ENDS = ("", "_lower", "_upper")
_MOST_COMPARED = 500
_CHUNK_POINTS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class SmoothFit(ScoredFit):
    """The posterior of a smooth frontier and of every score. Made by `fit_smooth` and `load`.

    It also has `describe()`, `plot(path)` for the ranked scores, and `save(path)`.

    Attributes:
        versions: Of the libraries that made the fit.
    """

    sample: Sample
    options: SmoothOptions
    posterior: Posterior
    point_scores: np.ndarray
    own_findings: Sequence[Finding]
    versions: Mapping[str, str]

    @property
    def caveats(self) -> list[str]:
        return [finding.note for finding in self.own_findings if finding.note]

    def scores(self, level: float = 0.95) -> pd.DataFrame:
        """A row per unit: `score` and `rank` with their intervals, and `outlier_probability`.

        Rank 1 is the best. In a panel, units are ranked within their period.
        """
        check_level(level)
        sample, posterior, draws = self.sample, self.posterior, self.score_draws()
        stray = posterior.outlier_probability
        columns = {
            **scoring.score_columns(draws, self.point_scores, stray, level),
            **scoring.rank_columns(draws, self.point_scores, sample.period_codes, level),
            "outlier_probability": stray,
        }
        return self._table(sample, columns, posterior.poorly_mixed(), {}, level)

    def _table(
        self, units: Sample, columns: dict, poorly_mixed: np.ndarray, extra: dict, level: float
    ) -> pd.DataFrame:
        scores, stray = columns["score"], columns["outlier_probability"]
        status, findings = scoring.unit_verdicts(units, scores, stray, poorly_mixed)
        findings |= extra | dict.fromkeys(self.caveats, np.isfinite(scores))
        notes = join_notes(len(units), findings)
        return score_table(units, columns, status=status, notes=notes, model="smooth", level=level)

    def score_draws(self) -> np.ndarray:
        """Joint draws of the scores, as (draws, units), chain after chain. It is read-only."""
        draws = self.posterior.scores.reshape(-1, len(self.sample))
        draws.flags.writeable = False
        return draws

    def probability_better(self, first: Any, second: Any) -> float:
        """The probability that the unit with the id `first` is more efficient than `second`."""
        return float(self.compare([first, second]).iloc[0, 1])

    def compare(self, units: Sequence[Any] | None = None) -> pd.DataFrame:
        """The probability that each row's unit beats each column's, for some ids or for all."""
        index = self.sample.index
        if len(index if units is None else units) > _MOST_COMPARED:
            raise InputError(f"At most {_MOST_COMPARED} units can be compared. List their ids.")
        rows = [requests.unit_position(index, unit) for unit in (() if units is None else units)]
        chosen = np.arange(len(index)) if units is None else np.array(rows, dtype=np.intp)
        draws = self.score_draws()[:, chosen]
        chances = [scoring.chance_of_beating(own[:, None], draws) for own in draws.T]
        return pd.DataFrame(chances, index[chosen], index[chosen])

    def predict(
        self,
        x: Any = None,
        y: Any = None,
        *,
        data: Any = None,
        id: Any = None,
        period: Any = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Score new units, which do not move the frontier.

        Args:
            x: Their inputs; or alone, a table with the columns of the fit.
            y: Their outputs.
            data: The table that holds named columns, and any context and drivers.
            id: A column name or labels for the index of the result.
            period: In a panel, whose frontier to use; by default the latest. Each unit counts as
                a new firm.
            level: The intervals' coverage.
        """
        check_level(level)
        units = requests.read_new_units(self.sample, x, y, data, id, period)
        draws, stray = score_new_units(units, self.posterior, self.options.seed)
        scores = scoring.point_scores(
            units, self.posterior, scoring.own_scores(draws, stray), stray
        )
        columns = scoring.score_columns(draws, scores, stray, level)
        known, asked = (
            np.hstack([part.given, part.context.values]) for part in (self.sample.unmarked(), units)
        )
        poor = np.full(len(units), self.posterior.poorly_mixed().any())
        extra = {_BEYOND: requests.beyond(known, asked)}
        return self._table(units, columns | {"outlier_probability": stray}, poor, extra, level)

    def frontier(self, at: Any = None, level: float = 0.95, *, period: Any = None) -> pd.DataFrame:
        """The most output at given inputs or, in the input orientation, the least input.

        It needs one output, or one input for that orientation.

        Args:
            at: The points, as in `fit_frontier`; by default a grid over the data. A table may
                also give the context, which is otherwise the average one.
            level: The coverage of the pointwise intervals.
            period: In a panel, whose frontier; by default the latest.
        """
        check_level(level)
        sample, points = self.sample, requests.frontier_points(self.sample, at)
        context = requests.context_at(sample, at, len(points))
        code = requests.period_code(sample, period)
        outside = requests.beyond(sample.sign * sample.unmarked().given, points)
        labels = point_labels(sample, points)
        if context is None:
            context = np.tile(self.posterior.terms.context_centre, (len(points), 1))
        else:
            outside |= requests.beyond(sample.context.values, context)
        labels += zip(sample.context.names, context.T, strict=True)
        if sample.period_name is not None:
            labels.insert(0, (sample.period_name, [sample.period_labels[code]] * len(points)))
        found = np.empty((3, len(points)))
        for part in spans(len(points), _CHUNK_POINTS):
            draws = quantities.frontier_draws(
                sample, self.posterior, points[part], context[part], code
            )
            found[:, part] = np.quantile(draws, central(level), axis=0)
        found[:, np.any(points < 0, axis=1)] = np.nan
        known, poor = np.isfinite(found[0]), self.posterior.poorly_mixed().any()
        findings = {
            "The model works in logs, and has no frontier at this zero or negative value.": ~known,
            scoring.UNSETTLED: known & poor,
            _BEYOND: known & outside,
        }
        results = {
            **dict(zip(("estimate", "lower", "upper"), found, strict=True)),
            "interval": "pointwise",
            "status": np.where(known, NOT_CONVERGED if poor else OK, NON_POSITIVE),
            "note": join_notes(len(points), findings | dict.fromkeys(self.caveats, known)),
        }
        return labelled_table(labels, results)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Mean elasticities, returns to scale, effects and the law, with R-hat and ESS."""
        check_level(level)
        found = list(quantities.summary_quantities(self.sample, self.posterior, self.options.noise))
        draws = np.array([quantity.draws for quantity in found])
        table = _intervals(draws.T, level, pd.Index([q.name for q in found], name="parameter"))
        diagnostics = r_hat_and_ess(draws.reshape(len(found), *self.posterior.scores.shape[:2]))
        varies = [quantity.varies for quantity in found]
        table["r_hat"], table["ess_bulk"] = np.where(varies, diagnostics, np.nan)
        return table.assign(meaning=[quantity.meaning for quantity in found])

    def elasticities(self, level: float = 0.95) -> pd.DataFrame:
        """Each unit's own elasticities and returns to scale, with `_lower` and `_upper` ends."""
        check_level(level)
        parts = quantities.elasticity_draws(self.sample, self.posterior)
        found = np.dstack([np.quantile(part, central(level), axis=1) for part in parts])
        found[:, quantities.unknown_elasticities(self.sample)] = np.nan
        columns = {
            name + suffix: values
            for j, name in enumerate(quantities.elasticity_names(self.sample))
            for suffix, values in zip(_ENDS, found[:, j], strict=True)
        }
        table = pd.DataFrame(columns, self.sample.index)
        only = f"elasticity[{self.sample.measured_names[0]}]"  # Alone, its share is 1.
        trivial = [only + end for end in _ENDS if len(self.sample.measured_names) == 1]
        return table.drop(columns=trivial)

    def technical_change(self, level: float = 0.95) -> pd.DataFrame:
        """In a panel, each period's frontier over the first period's. Above 1 is progress."""
        self._require_panel(level)
        periods = pd.Index(self.sample.period_labels, name=self.sample.period_name)
        return _intervals(np.exp(quantities.frontier_levels(self.posterior)), level, periods)

    def changes(self, level: float = 0.95) -> pd.DataFrame:
        """In a panel, each firm against its previous row. Above 1 is growth.

        `productivity_change` is the product of `efficiency_change` and `technical_change`. Each is
        a posterior median, with `_lower` and `_upper` ends.
        """
        self._require_panel(level)
        sample, last = self.sample, self.sample.earlier_rows()
        later, earlier = np.flatnonzero(last >= 0), last[last >= 0]
        period, levels = sample.period_codes, quantities.frontier_levels(self.posterior)
        efficiency = self.score_draws()[:, later] / self.score_draws()[:, earlier]
        technical = np.exp(levels[:, period[later]] - levels[:, period[earlier]])
        table = pd.DataFrame(
            {"since": pd.Index(sample.period_labels)[period[earlier]]}, sample.index[later]
        )
        kinds = {"efficiency": efficiency, "technical": technical}
        for kind, draws in (kinds | {"productivity": efficiency * technical}).items():
            names = [f"{kind}_change{suffix}" for suffix in _ENDS]
            table[names] = np.quantile(draws, central(level), axis=0).T.astype(float)
        scores = self.scores(level)
        worse = np.where(scores["status"].to_numpy()[later] == OK, earlier, later)
        return table.assign(**{name: scores[name].to_numpy()[worse] for name in ("status", "note")})

    def _require_panel(self, level: float) -> None:
        check_level(level)
        if len(self.sample.period_labels) < 2:
            raise InputError("This needs a panel. Fit with id and period, on two periods or more.")

    def to_arviz(self) -> Any:
        """The draws, with a pointwise log likelihood and predictive draws, for `loo` and the like.

        It is `InferenceData` in ArviZ 0.x, and a `DataTree` in 1.x.
        """
        from qbf_jax.smooth.inference_data import draw_groups, predictive_groups

        groups = draw_groups(self.sample, self.posterior, self.options.noise)
        return as_arviz(groups | predictive_groups(self.sample, self.posterior, self.options.seed))

    def plot_frontier(
        self,
        path: str | Path | None = None,
        *,
        at: Any = None,
        level: float = 0.95,
        period: Any = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the data and `frontier(at)`: a curve with its band, or contours for two columns."""
        from qbf_jax.plots.frontier import plot_frontier

        table, points = (
            self.frontier(at, level, period=period),
            requests.frontier_points(self.sample, at),
        )
        shown = replace(self.sample, marked=self.posterior.outlier_probability > scoring.LIKELY)
        rows = np.flatnonzero(shown.period_codes == requests.period_code(shown, period))
        return plot_frontier(shown.take(rows), points, table, path, level=level, ax=ax)

    def plot_residuals(self, path: str | Path | None = None) -> "Figure":
        """Draw the units' distances from the frontier against the fitted law, and against size."""
        from qbf_jax.smooth.residuals import plot_residuals

        terms, parameters = self.posterior.terms, self.posterior.flat_parameters()
        rows = terms.rows(self.sample)
        residual = (parameters.weights.mean(axis=0) @ rows.frontier_columns - rows.height)[
            rows.is_read
        ]
        stray = self.posterior.outlier_probability[rows.is_read] > scoring.LIKELY
        low, high = np.quantile(residual[~stray], [0, 1])
        grid = np.linspace(min(low, 0) - 0.7, high + 0.7, 241)
        cdf = law_on_grid(parameters, grid, rows.inefficiency_columns[:, rows.is_read])
        return plot_residuals(
            self.sample.take(np.flatnonzero(rows.is_read)),
            terms.scale * residual,
            stray,
            terms.scale * grid,
            cdf,
            path,
        )

    def _describe_model(self) -> list[str]:
        options, sample, posterior = self.options, self.sample, self.posterior
        edge = "with noise" if options.noise else "sharp (no noise)"
        returns = "constant" if options.returns == "crs" else "variable"
        lines = [f"Smooth frontier, {edge}, {returns} returns to scale"]
        if sample.period is not None:
            firms, periods = len(np.unique(sample.firm)), len(sample.period_labels)
            lines.append(
                f"A panel of {firms:,} firms in {periods} periods of {sample.period_name}."
            )
        r_hat = np.fmax.reduce(posterior.r_hat)
        return [
            *lines,
            f"{options.chains} x {options.draws:,} draws, seed {options.seed}. Of the scores: "
            f"least ESS {np.fmin.reduce(posterior.ess_bulk):,.0f}"
            + (f", greatest R-hat {r_hat:.3f}." if np.isfinite(r_hat) else "."),
            "The intervals assume that no input, output or condition is missing from the model.",
        ]

    def _saved(self) -> SavedFit:
        from qbf_jax.smooth.inference_data import draw_groups

        records = {
            "options": storage.OPTIONS.pack(self.options),
            "versions": dict(self.versions),
        }
        arrays = storage.pack_posterior(self.posterior) | {"units": {"score": self.point_scores}}
        groups = draw_groups(self.sample, self.posterior, self.options.noise)
        return SavedFit("smooth", self.sample, records, arrays, groups, self.own_findings)

    @classmethod
    def restore(cls, saved: SavedFit) -> "SmoothFit":
        return cls(
            sample=saved.sample,
            options=SmoothOptions(**storage.OPTIONS.unpack(saved.records["options"])),
            posterior=storage.unpack_posterior(saved),
            point_scores=saved.arrays["units"]["score"],
            own_findings=saved.findings,
            versions=saved.records["versions"],
        )


def _intervals(draws: np.ndarray, level: float, index: pd.Index) -> pd.DataFrame:
    found = np.quantile(draws, central(level), axis=0).T
    return pd.DataFrame(found, index, ["estimate", "lower", "upper"])
