"""A DEA fit as plain data, and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.envelope.problem.comparison import Comparison
from qbf_jax.envelope.problem.program import Solution
from qbf_jax.envelope.result.runs import Runs, Scale
from qbf_jax.envelope.solvers.measure import Measured
from qbf_jax.findings import Finding
from qbf_jax.saving.schema import Layout, SavedFit

_OPTIONS = Layout("returns super_efficiency measure fixed weight_ratios fence metafrontier")
_SOLUTION = Layout("factor peers prices besides", peer_weights="weights")
_SCALE = Layout("efficiency verdict")


def pack(
    comparison: Comparison, options: DeaOptions, runs: Runs, findings: Sequence[Finding]
) -> SavedFit:
    records: dict[str, Any] = _OPTIONS.pack(options)
    # JSON has no infinity.
    records["weight_ratios"] = [
        [*one[:3], None if np.isinf(one[3]) else one[3]] for one in options.weight_ratios
    ]
    solution, outer = runs.technical
    arrays = {"programs": _SOLUTION.pack(solution) | {"spans_frontier": outer}}
    arrays["programs"]["refused"] = comparison.refused
    if runs.scale is not None:
        arrays["scale"] = _SCALE.pack(runs.scale)
    if runs.economic is not None:
        arrays["economic"] = _SOLUTION.pack(runs.economic)
    if runs.meta_factor is not None:
        arrays["metafrontier"] = {"factor": runs.meta_factor}
    saved = SavedFit("dea", comparison.units, records, arrays, findings=findings)
    return saved.with_reference(comparison.other)


def unpack(saved: SavedFit) -> tuple[Comparison, DeaOptions, Runs]:
    arrays, options = saved.arrays, DeaOptions(**_OPTIONS.unpack(saved.records))
    programs = arrays["programs"]
    runs = Runs(
        Measured(Solution(**_SOLUTION.unpack(programs)), programs["spans_frontier"]),
        Scale(**_SCALE.unpack(arrays["scale"])) if options.returns != "fdh" else None,
        Solution(**_SOLUTION.unpack(arrays["economic"])) if saved.sample.prices.names else None,
        arrays["metafrontier"]["factor"] if options.metafrontier else None,
    )
    return Comparison(saved.sample, saved.reference, programs["refused"]), options, runs
