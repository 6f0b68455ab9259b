"""The regulators' search for outliers: super-efficiency beyond a fence, until none is left."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.outcomes import read_factors
from qbf_jax.envelope.problem.program import Program
from qbf_jax.envelope.solvers.measure import measure_blocks
from qbf_jax.findings import FENCED, Finding
from qbf_jax.phrases import listed, named_rows
from qbf_jax.sample.covariates import no_covariates
from qbf_jax.sample.sample import Sample
from qbf_jax.status import INFEASIBLE

_FEWEST_SCORES = 4  # for quartiles, beside which a row that none matches stands out
# A fence that takes more of a frontier's rows is peeling off one layer of sound ones after another.
_MOST_SHARE, _MOST_ANYWAY = 0.2, 2
_SHARE_IF_UNSETTLED = 0.05


def fence_out(sample: Sample, options: DeaOptions) -> tuple[Sample, list[Finding]]:
    """The sample with its outliers marked. Each group and period has a fence of its own."""
    sample = replace(sample, search=False)
    rows = _rounds(*_with_nothing_held(sample, options))
    beyond = rows.dropna(subset="round").sort_values(["round", "score"], ascending=[True, False])
    kept = beyond.groupby("stratum").cumcount() < _SHARE_IF_UNSETTLED * beyond["size"]
    found = beyond[kept | ~beyond["unsettled"]].sort_index().sort_values("round", kind="stable")
    marked = sample.marked | rows.index.isin(found.index)

    findings = []
    if len(found):
        reasons = (
            f"{listed(sample.index[[row]])} ({'without limit' if np.isnan(lead) else f'{lead:.3f}'}"
            f" against {fence:.3f}, round {turn:.0f})"
            for row, lead, fence, turn in found[["score", "fence", "round"]].itertuples()
        )
        how = ", with no column held fixed," * bool(options.fixed)
        how = ", with undesirable outputs as inputs," if sample.undesirable.names else how
        message = (
            f"These rows were taken as outliers, since their super-efficiency{how} passed the upper"
            f" quartile plus {options.fence:g} interquartile ranges: {'; '.join(reasons)}. They "
            "shape no frontier. Check their data."
        )
        findings.append(Finding(FENCED, message))
    if rows["unsettled"].any():
        message = (
            f"The fence did not settle: it would remove over {_MOST_SHARE:.0%} of a frontier's "
            f"rows, and so many are no outliers. Only the first {_SHARE_IF_UNSETTLED:.0%} were "
            "removed there. Raise fence, use fewer columns, or mark the wrong rows yourself."
        )
        findings.append(Finding("unsettled_fence", message))
    if (untested := rows["untested"].to_numpy() & ~marked).any():
        message = (
            f"The fence could not test {named_rows(sample.index[untested])}, which no mix of the "
            "other rows matches at any score. Such untested rows stay in the frontier."
        )
        message += " Constant returns leave few untested." * (options.returns != "crs")
        findings.append(Finding("untested_by_fence", message))
    return replace(sample, marked=marked), findings


def _with_nothing_held(sample: Sample, options: DeaOptions) -> tuple[Sample, DeaOptions]:
    """Beside a fixed or undesirable column, sound rows go unmatched just as wrong ones do."""
    if sample.undesirable.names:
        x, names = np.hstack([sample.x, sample.undesirable.values]), sample.undesirable.names
        sample = replace(sample, x=x, x_names=sample.x_names + names, undesirable=no_covariates())
        sample, options = replace(sample, moves_both=False), replace(options, measure="radial")
    return sample, replace(options, fixed=None)


def _rounds(sample: Sample, options: DeaOptions) -> pd.DataFrame:
    """For each row, the `round` in which it passed its fence, and its score and fence then."""
    program, strata = Program.of(sample, options), sample.strata
    rows = pd.DataFrame({"stratum": strata, "size": np.bincount(strata, ~sample.marked)[strata]})
    rows = rows.assign(round=np.nan, score=np.nan, fence=np.nan, unsettled=False, untested=False)
    may_lead = np.ones(len(sample), bool) if sample.eligible is None else sample.eligible
    for turn in range(1, len(sample) + 2):
        measured = measure_blocks(Comparison.under(program, sample), program, leave_out=True)
        score, status = read_factors(sample, program, measured.solution.factor)
        by_frontier = pd.Series(score).mask(sample.marked).groupby(strata)
        low, high = (by_frontier.transform("quantile", share).to_numpy() for share in (0.25, 0.75))
        fence = np.maximum(high + options.fence * (high - low), 1)
        is_open = may_lead & ~sample.marked & ~rows["unsettled"].to_numpy()
        rows.loc[is_open, "untested"] = (status == INFEASIBLE)[is_open]
        # Under other returns the largest or smallest unit is never matched, round after round.
        stands_out = (status == INFEASIBLE) & (options.returns == "crs")
        stands_out &= by_frontier.transform("count").to_numpy() >= _FEWEST_SCORES
        if not (found := ((score > fence) | stands_out) & is_open).any():
            break
        rows.loc[found, ["round", "score", "fence"]] = np.c_[found * turn, score, fence][found]
        taken = rows.groupby("stratum")["round"].transform("count")
        rows["unsettled"] = taken > np.maximum(_MOST_SHARE * rows["size"], _MOST_ANYWAY)
        sample = replace(sample, marked=sample.marked | found)
    return rows
