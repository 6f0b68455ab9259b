"""What can be wrong with an interval that was produced, in brief and in full."""

from enum import Enum


class Caveat(Enum):
    HEAVY_TAIL = (
        "heavy tail",
        "Heavy tail: the top values show no sign of a finite frontier, so the interval reflects "
        "the prior's assumption that there is one. Check for outliers, noise or firms of very "
        "unequal size.",
    )
    AT_UPPER_BOUND = (
        "xi against its upper bound",
        "The data pull xi against its upper bound, with little sign of a finite frontier. "
        "If there is one, it may lie beyond the interval. Widen xi_bounds to see.",
    )
    AT_LOWER_BOUND = (
        "xi against its lower bound",
        "The data pull xi against its lower bound: the top values crowd together more than it "
        "allows. Widen xi_bounds.",
    )
    FAR_FROM_PRIOR = (
        "xi far from its prior",
        "The data pull xi far from its prior. Check the sensitivity table, or widen xi_prior.",
    )
    MOSTLY_PRIOR = (
        "mostly prior",
        "The interval rests mostly on the prior: these rows say little about the tail's shape.",
    )
    TIGHT_FRONTIER_PRIOR = (
        "mostly frontier_prior",
        "The interval rests mostly on the prior on the frontier, which the data hardly narrow.",
    )
    CAPPED = (
        "capped top",
        "The best values are tied, as by a cap. The estimate then describes the cap, and the "
        "frontier may lie beyond it.",
    )
    ROUNDED = (
        "ties from rounding",
        "Rounding has tied many of the top values. Trust the interval only to the rounding step.",
    )
    BEYOND_DATA = (
        "beyond the data",
        "This lies beyond the data, so the frontier used is that at the data's edge.",
    )
    UNMARKED = (
        "unmarked outliers",
        "Some comparable rows stand out as outliers, and none is marked.",
    )
    DIVERGED = (
        "divergent transitions",
        "Some of the sampler's steps diverged, so the chains may have missed part of the "
        "posterior. Compare with the quadrature sampler.",
    )
    UNINFORMATIVE = (
        "uninformative score",
        "This score says next to nothing: its interval spans over half the scale, as when the "
        "peers are few or of another size.",
    )
    FEW_NEAR_FRONTIER = (
        "few peers, far apart",
        "Few peers, and far apart: the best of them may all be well short of the frontier, "
        "which then lies beyond the interval.",
    )

    def __init__(self, brief: str, note: str) -> None:
        self.brief, self.note = brief, note
