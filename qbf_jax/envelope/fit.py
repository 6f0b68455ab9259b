"""The result of `fit_dea`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from qbf_jax.envelope.comparison import Comparison, quantities
from qbf_jax.envelope.measure import Measured, program_for
from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.outcomes import NOTES, judge, rankable, read_factors
from qbf_jax.envelope.program import TOLERANCE, Solution, silent
from qbf_jax.envelope.scale import Scale, measure_blocks, measure_units
from qbf_jax.envelope.slacks import maximise_slacks
from qbf_jax.errors import InputError
from qbf_jax.findings import Finding, warn
from qbf_jax.sample.sample import Sample
from qbf_jax.sample.signs import Signs
from qbf_jax.saving.schema import Layout, SavedFit, pack_sample, unpack_sample
from qbf_jax.scores.fit import ScoredFit
from qbf_jax.scores.table import by_group, join_notes, rank_scores, score_table, status_notes
from qbf_jax.status import ABOVE_FRONTIER, INFEASIBLE, NON_POSITIVE, OK, UNBOUNDED, UNSOLVED
from qbf_jax.tables.phrases import free_name, named_rows

_TITLES = {
    "vrs": "Data envelopment analysis, with variable returns to scale",
    "crs": "Data envelopment analysis, with constant returns to scale",
    "drs": "Data envelopment analysis, with decreasing returns to scale",
    "irs": "Data envelopment analysis, with increasing returns to scale",
    "fdh": "Free disposal hull",
}
_AT_A_POINT = {
    INFEASIBLE: "No row or mix of rows is comparable with this point, so it has no frontier.",
    UNBOUNDED: "Output is made from no input at all, so it has no limit. Look for false zeros.",
    NON_POSITIVE: "A negative quantity has no frontier.",
}
_NO_SCALE = "Scale efficiency has no meaning where some values are negative."
_QUANTILES = {"least": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}
_SAVED_SOLUTION = Layout("factor peers prices", peer_weights="weights")
_SAVED_SCALE = Layout("efficiency verdict")


class _Targets(NamedTuple):
    solution: Solution
    levels: np.ndarray
    slacks: np.ndarray


@dataclass(eq=False, repr=False)
class DeaFit(ScoredFit):
    """Scores, peers, targets and weights, as `fit_dea` found them.

    Attributes:
        returns: The returns to scale.
        super_efficiency: Whether each unit was left out of its own frontier.
    """

    _comparison: Comparison
    returns: str
    super_efficiency: bool
    _measured: Measured
    _scale: Scale | None
    own_findings: Sequence[Finding]
    _HAS_INTERVALS = False

    @property
    def sample(self) -> Sample:  # type: ignore[override]
        return self._comparison.units

    def scores(self) -> pd.DataFrame:
        """A row per unit: `score`, `rank`, `scale_efficiency`, `scale`, `status` and `note`.

        Scale efficiency is the score under constant returns over that under variable returns, and
        `scale` is "too small", "too large" or "optimal". The free disposal hull has neither.
        """
        score, status = judge(self._comparison, self._measured.solution.factor)
        if self._comparison.other is not None:
            status[score > 1] = ABOVE_FRONTIER
        ranked = np.where(self.sample.marked, np.nan, rankable(score))
        columns = {"score": score, "rank": rank_scores(ranked, self._comparison.block_codes)}
        if self._scale is not None:
            columns |= {"scale_efficiency": self._scale.efficiency, "scale": self._scale.verdict}
        no_scale = {_NO_SCALE: self._scale is not None and self._comparison.shift.any()}
        notes = join_notes(len(score), status_notes(status, NOTES) | no_scale)
        model = "fdh" if self.returns == "fdh" else "dea"
        return score_table(self.sample, columns, status=status, notes=notes, model=model)

    def summary(self) -> pd.DataFrame:
        """The spread of the scores, and how many units are efficient or of the wrong size.

        Each figure has an `estimate` and a `meaning`. Marked outliers are left out.
        """
        sample, scores = self.sample, self.scores()
        counted = scores["score"].notna().to_numpy() & ~sample.marked
        codes = range(len(sample.group_labels))
        return by_group(sample, [_figures(scores[counted & (sample.group == c)]) for c in codes])

    @property
    def _shaping(self) -> Sample:
        names = {"x_names": self.sample.x_names, "y_names": self.sample.y_names}
        return replace(self._comparison.reference, **names)  # type: ignore[arg-type]

    @property
    def _signs(self) -> Signs:
        return Signs.of_returns(self.returns)

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        comparison = Comparison(units, self._shaping, shares_periods=True)
        found = measure_units(comparison, DeaOptions(returns=self.returns))
        return DeaFit(comparison, self.returns, False, *found, ()).scores().drop(columns="rank")

    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        rows, negative = self._shaping, (places.sign * places.given < 0).any(axis=1)
        # Only data that have negative values themselves show that such a point makes sense.
        negative &= not self._comparison.shift.any()
        # Units of a usual size keep the solvers' numbers near 1, whatever the data's units are.
        size, side = np.abs(rows.measured).max() or 1.0, "y" if places.sign > 0 else "x"
        units = replace(places, **{side: size * getattr(places, side)})
        comparison = Comparison(units.take(np.flatnonzero(~negative)), rows, shares_periods=True)
        factor = np.full(len(places), np.nan)
        factor[~negative] = measure_blocks(comparison, self.returns, False, silent).solution.factor
        status = np.where(negative, NON_POSITIVE, read_factors(places, factor).status)
        if places.sign < 0:  # The least input is none only for no output, or if some row uses none.
            can_be_free = ~places.y.any(axis=1) | (not rows.unmarked().x.all())
            status = np.where(status == UNBOUNDED, np.where(can_be_free, OK, UNSOLVED), status)
        notes = join_notes(len(places), status_notes(status, _AT_A_POINT))
        columns = {"estimate": np.where(status == OK, size * factor, np.nan)}
        return pd.DataFrame(columns).assign(lower=np.nan, upper=np.nan, status=status, note=notes)

    def peers(self) -> pd.DataFrame:
        """A row for each unit and `peer`, heaviest `weight` first. Their mix is the unit's target.

        If ids have several parts, `peer` is the first, and the others get columns of their own.
        If ids repeat, `peer_row` gives the peer's position, from 0.
        """
        solution = self._targets.solution
        unit, place = np.nonzero(solution.peers >= 0)
        order = np.lexsort((-solution.weights[unit, place], unit))
        unit, place = unit[order], place[order]
        ids, rows = self._comparison.reference.index, solution.peers[unit, place]
        labels = ids[rows]
        names = ["peer", *(f"peer_{name}" for name in labels.names[1:])]
        columns = {name: labels.get_level_values(level) for level, name in enumerate(names)}
        places = {} if ids.is_unique else {"peer_row": rows}
        table = pd.DataFrame(columns | places | {"weight": solution.weights[unit, place]})
        return self._labelled(table, self.sample.index[unit])

    def targets(self) -> pd.DataFrame:
        """The inputs and outputs that each unit could attain, then `slack_<column>` for each.

        A slack is what can still be saved or gained after the proportional change of the score.
        """
        names = self.sample.x_names + self.sample.y_names
        columns = _distinct([*names, *(f"slack_{name}" for name in names)])
        table = pd.DataFrame(np.hstack(self._targets[1:]), columns=columns)
        return self._labelled(table, self.sample.index)

    def weights(self) -> pd.DataFrame:
        """Each unit's multipliers: v for the inputs, u for the outputs, and an `intercept`.

        No row of its frontier has u y + intercept above v x. In the input orientation the unit's
        v x is 1, and its score is u y + intercept. In the output orientation its u y is 1, and its
        score is 1 / (v x - intercept). Efficient units usually have many such weights.
        """
        if self.returns == "fdh":
            raise InputError(
                "The free disposal hull is not convex, so it has no weights. Use returns='vrs'."
            )
        names, prices = self.sample.x_names + self.sample.y_names, self._measured.solution.prices
        intercept = 0.0 - prices[:, len(names) :].sum(axis=1)
        intercept -= prices[:, : len(names)] @ self._comparison.shift
        values = np.column_stack([np.abs(prices[:, : len(names)]), intercept])
        values[~self._scored] = np.nan
        table = pd.DataFrame(values, columns=_distinct([*names, "intercept"]))
        return self._labelled(table, self.sample.index)

    @property
    def _scored(self) -> np.ndarray:
        return np.isfinite(judge(self._comparison, self._measured.solution.factor).score)

    @cached_property
    def _targets(self) -> _Targets:
        comparison, program = self._comparison, program_for(self.sample, self.returns)
        units, solution = comparison.points, self._second_phase()
        reached = np.where(self._scored[:, None], program.project(units, solution.factor), np.nan)
        signs = program.signs[: units.shape[1]]
        mixed = solution.mix(comparison.rows)
        slacks = signs * (reached - mixed)
        slacks[slacks <= TOLERANCE * reached] = 0
        if not self.super_efficiency:
            # A twin, or a mix of others, may match an efficient unit. It is still its own peer.
            own = comparison.inside & (solution.factor == 1) & ~slacks.any(axis=1)
            solution.peers[own], solution.weights[own] = -1, 0
            solution.peers[own, 0], solution.weights[own, 0] = np.flatnonzero(own), 1
        unshifted = program.project(quantities(self.sample), solution.factor)
        unshifted[~self._scored] = np.nan
        return _Targets(solution, np.where(slacks > 0, mixed - comparison.shift, unshifted), slacks)

    def _second_phase(self) -> Solution:
        first, outer = self._measured
        program, scored = program_for(self.sample, self.returns), self._scored
        units, rows = self._comparison.points, self._comparison.rows
        solution, failed = Solution.blank(*first.peers.shape), np.zeros(len(units), dtype=bool)
        solution.put(scored, first.take(scored))
        for block in self._comparison.blocks if self.returns != "fdh" else []:
            kept, chosen = block.rows[outer[block.rows]], block.units[scored[block.units]]
            if len(chosen) == 0:
                continue
            kept = kept[np.lexsort(rows[kept].T)]
            places = np.full(len(rows), -1)
            places[kept] = np.arange(len(kept))
            left_out = places[chosen] if self.super_efficiency else np.full(len(chosen), -1)
            part, failed[chosen] = maximise_slacks(
                program, rows[kept], units[chosen], left_out, first.take(chosen).renumber(places)
            )
            solution.put(chosen, part.renumber(kept))
        if failed.any():
            warn(
                "slacks",
                f"The slacks could not be maximised for {named_rows(self.sample.index[failed])}. "
                "The targets there are attainable, but may leave room for more.",
            )
        return solution

    def _labelled(self, table: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
        table.attrs = {"returns": self.returns, "orientation": self.sample.orientation}
        return table.set_axis(index)

    def _describe_model(self) -> list[str]:
        lines, other = [_TITLES[self.returns]], self._comparison.other
        if self.super_efficiency:
            lines.append("Super-efficiency: each unit is left out of its own frontier.")
        if other is not None:
            lines.append(f"The frontier is that of a reference sample of {len(other):,} rows.")
        elif self.sample.period_name is not None:
            lines.append(f"Each {self.sample.period_name} has its own frontier.")
        if marked := self._comparison.reference.marked.sum():
            lines.append(f"Rows marked as outliers, which shape no frontier: {marked:,}.")
        return lines

    def _saved(self) -> SavedFit:
        solution, outer = self._measured
        records = {
            "returns": self.returns,
            "super_efficiency": self.super_efficiency,
            "reference": None,
        }
        arrays = {"programs": _SAVED_SOLUTION.pack(solution) | {"spans_frontier": outer}}
        if self._scale is not None:
            arrays["scale"] = _SAVED_SCALE.pack(self._scale)
        if (other := self._comparison.other) is not None:
            records["reference"], reference = pack_sample(other)
            arrays["reference"] = dict(reference)
        return SavedFit("dea", self.sample, records, arrays, findings=self.own_findings)

    @classmethod
    def restore(cls, saved: SavedFit) -> "DeaFit":
        """The fit that `save` wrote. Users call `load`."""
        records, arrays, other, scale = saved.records, saved.arrays, None, None
        if records["reference"] is not None:
            other = unpack_sample(records["reference"], arrays["reference"])
        if records["returns"] != "fdh":
            scale = Scale(**_SAVED_SCALE.unpack(arrays["scale"]))
        stored = arrays["programs"]
        solution = Solution(**_SAVED_SOLUTION.unpack(stored))
        return cls(
            Comparison(saved.sample, other),
            records["returns"],
            records["super_efficiency"],
            Measured(solution, stored["spans_frontier"]),
            scale,
            saved.findings,
        )


def _figures(scores: pd.DataFrame) -> pd.DataFrame:
    score = scores["score"]
    figures = {
        "units": (len(score), "with a score, and not marked as outliers"),
        "efficient": ((score >= 1).sum(), "units that score 1 or more"),
        "mean_score": (score.mean(), "of those with a score"),
    }
    for name, share in _QUANTILES.items():
        figures[f"{name}_score"] = (
            score.quantile(share),
            f"{1 - share:.0%} of them score this or more",
        )
    if "scale" in scores and (scores.empty or scores["scale_efficiency"].notna().any()):
        meaning = "the score under constant returns over that under variable ones"
        figures["mean_scale_efficiency"] = scores["scale_efficiency"].mean(), meaning
        for name in ("too small", "optimal", "too large"):
            figures[name.replace(" ", "_")] = (
                (scores["scale"] == name).sum(),
                f"units whose scale is {name}",
            )
    index = pd.Index(list(figures), name="parameter")
    return pd.DataFrame(list(figures.values()), index, ["estimate", "meaning"])


def _distinct(names: Sequence[str]) -> list[str]:
    """A name that is already taken gets an underscore."""
    taken: list[str] = []
    for name in names:
        taken.append(free_name(name, taken, "{}_"))
    return taken
