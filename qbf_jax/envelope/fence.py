"""The regulators' search for outliers: super-efficiency beyond a fence, until none is left."""

from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from qbf_jax.envelope.comparison import Comparison
from qbf_jax.envelope.measure import measure_blocks
from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.outcomes import read_factors
from qbf_jax.envelope.program import Program
from qbf_jax.findings import Finding
from qbf_jax.sample.sample import Sample
from qbf_jax.status import INFEASIBLE
from qbf_jax.tables.phrases import listed, named_rows

FENCED = "fenced_out"


def fence_out(sample: Sample, options: DeaOptions) -> tuple[Sample, list[Finding]]:
    """The sample with its outliers marked. Each group and period has a fence of its own."""
    sample, program, reasons = replace(sample, search=False), Program.of(sample, options), []
    may_lead = np.ones(len(sample), bool) if sample.eligible is None else sample.eligible
    for turn in count(1):
        factor = measure_blocks(Comparison(sample), program, leave_out=True).solution.factor
        score, status = read_factors(sample, program, factor)
        # Under other returns the largest or smallest unit is never matched, round after round.
        unmatched = (status == INFEASIBLE) & (options.returns == "crs")
        by_frontier = pd.Series(score).mask(sample.marked).groupby(sample.strata)
        low, high = (by_frontier.transform("quantile", share).to_numpy() for share in (0.25, 0.75))
        fence = np.maximum(high + options.fence * (high - low), 1)
        if not (found := ((score > fence) | unmatched) & may_lead & ~sample.marked).any():
            break
        for row in np.flatnonzero(found):
            lead = "without limit" if unmatched[row] else f"{score[row]:.3f}"
            reasons.append(
                f"{listed(sample.index[[row]])} ({lead} against {fence[row]:.3f}, round {turn})"
            )
        sample = replace(sample, marked=sample.marked | found)
    findings = []
    if reasons:
        message = (
            "These rows were taken as outliers, since their super-efficiency passed the upper "
            f"quartile plus {options.fence:g} interquartile ranges: {'; '.join(reasons)}. They "
            "shape no frontier. Check their data."
        )
        findings.append(Finding(FENCED, message))
    if (untested := (status == INFEASIBLE) & may_lead & ~sample.marked).any():
        message = (
            f"The fence could not test {named_rows(sample.index[untested])}, which no mix of the "
            "other rows matches at any score. Such rows stay in the frontier. Under constant "
            "returns every row is tested."
        )
        findings.append(Finding("untested_by_fence", message))
    return sample, findings
