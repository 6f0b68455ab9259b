"""What can become of a point or a unit, and the advice that goes with it.

A model replaces a piece of advice only where its remedy is another.
"""

OK = "ok"
TOO_FEW_ROWS = "too_few_rows"
TIED_TOP = "tied_top"
NO_INDEX = "no_index"
NON_POSITIVE = "non_positive"
PRIOR_CONFLICT = "prior_conflict"
UNRESOLVED = "unresolved"
NOT_CONVERGED = "not_converged"
ZERO_DENOMINATOR = "zero_denominator"
OUTLIER = "outlier"
ABOVE_FRONTIER = "above_frontier"
FREE_PEERS = "free_peers"
UNMATCHED_SIZE = "unmatched_size"
INFEASIBLE = "infeasible"
UNBOUNDED = "unbounded"
UNSOLVED = "unsolved"
NO_EARLIER_ROW = "no_earlier_row"
NO_INEFFICIENCY = "no_inefficiency"
NO_NOISE = "no_noise"
NO_EDGE = "no_edge"

ADVICE = {
    OK: "",
    TOO_FEW_ROWS: (
        "Too few rows are comparable with this one. Use fewer inputs or outputs, add data, "
        "or use the smooth model, which needs no peers."
    ),
    TIED_TOP: (
        "Rounding or a cap has tied the top values, which leaves no spread to learn from. "
        "Use unrounded data, or raise k_max (and spacing, for the ratio likelihood)."
    ),
    NO_INDEX: "No tail index was found. Pass one, or widen xi_bounds.",
    NON_POSITIVE: "This estimator takes logs, and some of the values it needs are not positive.",
    PRIOR_CONFLICT: (
        "The prior gives no weight to any frontier that the data allow. "
        "Widen frontier_prior, and check that it is in the data's units."
    ),
    UNRESOLVED: (
        "The posterior does not fall off, so it has no quantiles. "
        "Raise k_max, or keep xi_bounds above -1 if the top values are tied."
    ),
    NOT_CONVERGED: (
        "The chains did not converge, or often diverged, so do not rely on this row. "
        "Raise draws and warmup, or use the quadrature sampler."
    ),
    ZERO_DENOMINATOR: (
        "The score divides by this unit's own values, and all are zero or one is negative. "
        "Correct the row. If 0 means unknown, leave the cell empty."
    ),
    OUTLIER: (
        "Marked as an outlier: it shapes no frontier and has no rank. "
        "It is scored at face value, so it may exceed 1."
    ),
    ABOVE_FRONTIER: "Lies beyond the frontier of its peers. Check its data.",
    FREE_PEERS: (
        "Comparable units make as much from no input at all, so any input is too much. "
        "If 0 means unknown, leave those cells empty."
    ),
    UNMATCHED_SIZE: (
        "Cannot be judged: its peers are all of another size, and that alone could explain "
        "its lead over them."
    ),
    INFEASIBLE: (
        "The rows that it is compared with cannot match it at any score, as when it is larger or "
        "smaller than all of them. Try constant returns, or the other orientation."
    ),
    UNBOUNDED: (
        "Its outputs can be had from no input, so its score would be 0. "
        "Look for zeros that stand for missing values, here and in other rows."
    ),
    UNSOLVED: (
        "No solution could be proved optimal. "
        "Look for values that are many orders of magnitude away from the rest."
    ),
    NO_EARLIER_ROW: "The firm has no earlier row to be compared with.",
    NO_INEFFICIENCY: (
        "The model finds no inefficiency among such units, so they all score 1. "
        "That does not show that this one is efficient."
    ),
    NO_NOISE: (
        "The model finds no noise, so the whole distance to the frontier counts as inefficiency, "
        "and there is no interval."
    ),
    NO_EDGE: (
        "The data show no edge, so do not rely on this row. "
        "Use quantile=0.99, the curve that the best 1% of firms pass."
    ),
}
NO_LOG_FRONTIER = "The model works in logs, and has no frontier at this zero or negative value."
