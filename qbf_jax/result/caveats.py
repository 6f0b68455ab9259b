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
        "The point lies beyond the data, so this is the frontier at the data's edge.",
    )
    UNMARKED = (
        "unmarked outliers",
        "Some comparable rows stand out as outliers, and none is marked.",
    )

    def __init__(self, brief: str, note: str) -> None:
        self.brief, self.note = brief, note
