"""The result of `fit_dea`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.problem.outcomes import NOTES, judge, read_factors
from qbf_jax.envelope.problem.program import UNDESIRABLE, VALUE, Program
from qbf_jax.envelope.resampling.bootstrap import Resampling, bootstrap_table, check_resampling
from qbf_jax.envelope.result import storage
from qbf_jax.envelope.result.base import EnvelopeFit
from qbf_jax.envelope.result.runs import Runs, run_all, share_of
from qbf_jax.envelope.result.targets import Targets, find_targets
from qbf_jax.envelope.solvers.measure import measure_blocks
from qbf_jax.errors import InputError
from qbf_jax.findings import FENCED, Finding
from qbf_jax.options import RETURNS_IN_WORDS, Signs
from qbf_jax.phrases import joined
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.schema import SavedFit
from qbf_jax.scores.spread import spreads
from qbf_jax.scores.table import by_group, join_notes, score_table, status_notes
from qbf_jax.status import ABOVE_FRONTIER, INFEASIBLE, NON_POSITIVE, OK, UNBOUNDED, UNSOLVED
from qbf_jax.text import free_name

_AT_A_POINT = {
    INFEASIBLE: "No row or mix of rows is comparable with this point, so it has no frontier.",
    UNBOUNDED: "Output is made from no input at all, so it has no limit. Look for false zeros.",
    NON_POSITIVE: "A negative quantity has no frontier.",
}
_NO_SCALE = "Scale efficiency has no meaning where some values are negative."
_NO_ECONOMIC = "Its best cost or revenue could not be found, or has no limit."
_FENCED = (
    "Its super-efficiency passed the fence, so it shapes no frontier and has no rank. Any score is "
    "against the other rows."
)
_MEASURES = {
    "directional": "It measures the distance along each unit's own quantities.",
    "slacks": "It uses the slacks-based measure, in which each column changes by its own share.",
}


@dataclass(eq=False, repr=False)
class DeaFit(EnvelopeFit):
    """Scores, peers, targets and weights, as `fit_dea` found them."""

    _options: DeaOptions
    _runs: Runs
    own_findings: Sequence[Finding]

    @property
    def returns(self) -> str:
        """The returns to scale."""
        return self._options.returns

    @property
    def super_efficiency(self) -> bool:
        """Whether each unit was left out of its own frontier."""
        return self._options.super_efficiency

    @cached_property
    def _program(self) -> Program:
        return Program.of(self.sample, self._options)

    def _score_of(self, factor: np.ndarray) -> np.ndarray:
        return read_factors(self.sample, self._program, factor).score

    def scores(self) -> pd.DataFrame:
        """A row per unit: `score`, `rank`, `scale_efficiency`, `scale`, `status` and `note`.

        Scale efficiency is the score under constant returns over that under variable returns, and
        `scale` is "too small", "too large" or "optimal". The free disposal hull has neither.
        The directional measure adds `distance`. Prices add `economic`, which is `score` times
        `allocative`. A metafrontier adds `meta_score`, which is `score` times `technology_gap`.
        """
        (technical, scale, economic, meta_factor), program = self._runs, self._program
        score, status = judge(self.sample, program, factor := technical.solution.factor)
        if self._comparison.other is not None:
            status[score > 1] = ABOVE_FRONTIER
        columns = {"score": score, "rank": self._ranks(score)}
        fenced = self.sample.marked & any(one.kind == FENCED for one in self.own_findings)
        sentences = status_notes(np.where(fenced, OK, status), NOTES) | {_FENCED: fenced}
        if self._options.measure == "directional":
            distance = program.direction * (1 - factor) + 0.0
            columns["distance"] = np.where(np.isnan(score), np.nan, distance)
        if economic is not None:
            best = self._score_of(economic.factor)
            columns |= {"economic": best, "allocative": share_of(best, score)}
            sentences[_NO_ECONOMIC] = np.isnan(best) & ~np.isnan(score)
        if meta_factor is not None:
            pooled = self._score_of(meta_factor)
            columns |= {"meta_score": pooled, "technology_gap": share_of(pooled, score)}
        if scale is not None:
            columns |= {"scale_efficiency": scale.efficiency, "scale": scale.verdict}
            sentences[_NO_SCALE] = np.array(self._comparison.shift.any())
        notes, model = join_notes(len(score), sentences), "dea" if program.convex else "fdh"
        return score_table(self.sample, columns, status=status, notes=notes, model=model)

    def summary(
        self, level: float = 0.95, *, replications: int = 2000, seed: int = 0
    ) -> pd.DataFrame:
        """The spread of the scores, and how many units are efficient or of the wrong size.

        Each figure has an `estimate` and a `meaning`. Marked outliers are left out. With `drivers`,
        their effects follow, with `lower` and `upper` from Simar and Wilson's double bootstrap,
        which is all that the arguments concern.
        """
        sample = self.sample
        asked = Resampling(replications, level, seed, self._options.progress)
        asked = asked.checked(len(sample) if sample.drivers.names else 0)
        tables = spreads(sample, self.scores())
        if sample.drivers.names:
            from qbf_jax.envelope.resampling.drivers import driver_effects

            for code in range(len(tables)):
                effects = driver_effects(self._comparison, self._program, code, asked)
                tables[code] = pd.concat([tables[code], effects])[effects.columns]
        return by_group(sample, tables)

    def bootstrap(
        self, replications: int = 2000, seed: int = 0, *, level: float = 0.95
    ) -> pd.DataFrame:
        """Simar and Wilson's bootstrap: the `score` without its `bias`, and `lower` and `upper`.

        It assumes that the data have no noise, and that inefficiency does not vary with size or
        mix. Even then its intervals hold less often than `level` says: see the manual.
        Replications times rows may be at most 250 million.
        """
        asked = Resampling(replications, level, seed, self._options.progress)
        asked = asked.checked(max(len(self.sample), len(self._comparison.reference)))
        check_resampling(self._comparison, self._options, "The bootstrap")
        factor = self._runs.technical.solution.factor
        return bootstrap_table(self._comparison, self._program, factor, asked)

    @property
    def _signs(self) -> Signs:
        return self._options.signs(self.sample.orientation, bool(self.sample.undesirable.names))

    def _score_new(self, units: Sample, level: float) -> pd.DataFrame:
        comparison = self._against_the_fit(units)
        options = replace(self._options, super_efficiency=False)
        fit = DeaFit(comparison, options, run_all(comparison, options), ())
        return fit.scores().drop(columns="rank")

    def _frontier_at(self, places: Sample, level: float) -> pd.DataFrame:
        rows, negative = self._shaping, (places.sign * places.given < 0).any(axis=1)
        # Only data that have negative values themselves show that such a point makes sense.
        negative &= not self._comparison.shift.any()
        # Units of a usual size keep the solvers' numbers near 1, whatever the data's units are.
        size, side = np.abs(rows.measured).max() or 1.0, "y" if places.sign > 0 else "x"
        units = replace(places, **{side: size * getattr(places, side)})
        comparison = self._against_the_fit(units.take(np.flatnonzero(~negative)))
        factor = np.full(len(places), np.nan)
        program = Program.of(places, replace(self._options, measure="radial", fixed=None))
        factor[~negative] = measure_blocks(comparison, program).solution.factor
        status = np.where(negative, NON_POSITIVE, read_factors(places, program, factor).status)
        if places.sign < 0:  # The least input is none only for no output, or if some row uses none.
            can_be_free = ~places.y.any(axis=1) | (not rows.x[comparison.shapes].all())
            status = np.where(status == UNBOUNDED, np.where(can_be_free, OK, UNSOLVED), status)
        notes = join_notes(len(places), status_notes(status, _AT_A_POINT))
        columns = {"estimate": np.where(status == OK, size * factor, np.nan)}
        return pd.DataFrame(columns).assign(lower=np.nan, upper=np.nan, status=status, note=notes)

    def peers(self) -> pd.DataFrame:
        """A row for each unit and `peer`, heaviest `weight` first. Their mix is the unit's target.

        If ids have several parts, `peer` is the first, and the others get columns of their own.
        If ids repeat, `peer_row` gives the peer's position, from 0.
        """
        unit, rows, weights = self.peer_positions()
        ids = self._comparison.reference.index
        labels = ids[rows]
        names = ["peer", *(f"peer_{name}" for name in labels.names[1:])]
        columns = {name: labels.get_level_values(level) for level, name in enumerate(names)}
        places = {} if ids.is_unique else {"peer_row": rows}
        table = pd.DataFrame(columns | places | {"weight": weights})
        return self._labelled(table, self.sample.index[unit])

    def peer_positions(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows of `peers` as arrays: the unit's position, its peer's, and the weight."""
        solution = self._targets.solution
        unit, place = np.nonzero(solution.peers >= 0)
        order = np.lexsort((-solution.weights[unit, place], unit))
        unit, place = unit[order], place[order]
        return unit, solution.peers[unit, place], solution.weights[unit, place]

    def targets(self) -> pd.DataFrame:
        """The inputs and outputs that each unit could attain, then `slack_<column>` for each.

        A slack is what can still be saved or gained after the proportional change of the score;
        under the slacks-based measure, it is the whole change. With prices, the target is the mix
        of least cost or most revenue.
        """
        names = self.sample.quantity_names
        columns = _distinct([*names, *(f"slack_{name}" for name in names)])
        table = pd.DataFrame(np.hstack(self._targets[1:]), columns=columns)
        return self._labelled(table, self.sample.index)

    def weights(self) -> pd.DataFrame:
        """Each unit's multipliers: v for the inputs, u for the outputs, and an `intercept`.

        No row of its frontier has u y + intercept above v x. In the input orientation the unit's
        v x is 1, and its score is u y + intercept. In the output orientation its u y is 1, and its
        score is 1 / (v x - intercept). Efficient units usually have many such weights.
        Under the other measures only their ratios have a meaning, and undesirable outputs count
        with the inputs.
        """
        if self.returns == "fdh":
            raise InputError(
                "The free disposal hull is not convex, so it has no weights. Use returns='vrs'."
            )
        names, (factor, _, _, prices, _) = self.sample.quantity_names, self._runs.technical.solution
        prices, intercept = prices[:, : len(names)], 0.0 - prices[:, len(names) :].sum(axis=1)
        intercept -= prices @ self._comparison.shift
        # Where it cannot be thrown away, more of an undesirable output can be worth having.
        is_signed = self._program.roles[: len(names)] == UNDESIRABLE
        values = np.column_stack([np.where(is_signed, prices, np.abs(prices)), intercept])
        values[np.isnan(self._score_of(factor))] = np.nan
        table = pd.DataFrame(values, columns=_distinct([*names, "intercept"]))
        return self._labelled(table, self.sample.index)

    @cached_property
    def _targets(self) -> Targets:
        program, measured = self._program, self._runs.technical
        if self._runs.economic is not None:
            program = program._replace(goal=VALUE)
            measured = measured._replace(solution=self._runs.economic)
        return find_targets(self._comparison, program, measured, self.super_efficiency)

    def _labelled(self, table: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
        table.attrs = {"returns": self.returns, "orientation": self.sample.orientation}
        return table.set_axis(index)

    def saving_shares(self) -> dict[str, np.ndarray] | None:
        sample, options, names = self.sample, self._options, self.sample.quantity_names
        if options.measure == "radial":
            return None
        quantities, n_inputs = sample.quantities, len(sample.x_names)
        if options.measure == "directional":
            shares = np.tile(self.scores()[["distance"]], len(names))
        else:
            shares = self._targets.slacks / np.where(quantities == 0, 1, quantities)
        return {
            name: np.maximum(shares[:, place], 0)
            for place, name in enumerate(names)
            if name not in options.fixed
            and sample.orientation != ("output" if place < n_inputs else "input")
        }

    def assumptions(self) -> list[str]:
        mixes = f"Any mix of observed units is attainable, with {RETURNS_IN_WORDS[self.returns]}."
        no_mixes = "Each observed unit is attainable, but no mix of them (the free disposal hull)."
        attainable = no_mixes if self.returns == "fdh" else mixes
        return [attainable, "It assumes no noise.", *self._restrictions()]

    def _restrictions(self) -> list[str]:
        options, eligible = self._options, self._comparison.reference.eligible
        lines = [
            _MEASURES.get(options.measure, ""),
            f"It holds {joined(options.fixed)} fixed." * bool(options.fixed),
            "Each unit is left out of its own frontier." * options.super_efficiency,
        ]
        for above, below, low, high in options.weight_ratios:
            lines.append(f"The weight of {above} is {low:g} to {high:g} times that of {below}.")
        if eligible is not None:
            lines.append(f"Only {eligible.sum():,} of {len(eligible):,} rows may be others' peers.")
        return list(filter(None, lines))

    def _describe_model(self) -> list[str]:
        title = f"Data envelopment analysis, with {RETURNS_IN_WORDS[self.returns]}"
        title = "Free disposal hull" if self.returns == "fdh" else title
        return [title, *self._restrictions(), *self._describe_rows()]

    def _saved(self) -> SavedFit:
        return storage.pack(self._comparison, self._options, self._runs, self.own_findings)

    @classmethod
    def restore(cls, saved: SavedFit) -> "DeaFit":
        """The fit that `save` wrote. Users call `load`."""
        return cls(*storage.unpack(saved), saved.findings)


def _distinct(names: Sequence[str]) -> list[str]:
    """A name that is already taken gets an underscore."""
    taken: list[str] = []
    for name in names:
        taken.append(free_name(name, taken, "{}_"))
    return taken
