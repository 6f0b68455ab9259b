"""The spread of a table of scores."""

import pandas as pd

from qbf_jax.sample.sample import Sample

_QUANTILES = {"least": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}
_MEANS = {
    "economic": "the least cost over the actual, or the actual revenue over the most",
    "allocative": "what the wrong mix alone leaves of that",
    "meta_score": "against the frontier of all groups",
    "technology_gap": "that score over the group's own; 1 is no gap",
}


def spreads(sample: Sample, scores: pd.DataFrame) -> list[pd.DataFrame]:
    """For each group, without its marked outliers."""
    counted = scores["score"].notna().to_numpy() & ~sample.marked
    codes = range(len(sample.group_labels))
    return [_spread(scores[counted & (sample.group == code)]) for code in codes]


def _spread(scores: pd.DataFrame) -> pd.DataFrame:
    score = scores["score"]
    figures = {
        "units": (len(score), "with a score, and not marked as outliers"),
        "efficient": ((score >= 1).sum(), "units that score 1 or more"),
        "mean_score": (score.mean(), "of those with a score"),
    }
    for name, share in _QUANTILES.items():
        meaning = f"{1 - share:.0%} of them score this or more"
        figures[f"{name}_score"] = score.quantile(share), meaning
    for name in filter(scores.__contains__, _MEANS):
        figures[f"mean_{name}"] = scores[name].mean(), _MEANS[name]
    if "scale" in scores and (scores.empty or scores["scale_efficiency"].notna().any()):
        meaning = "the score under constant returns over that under variable ones"
        figures["mean_scale_efficiency"] = scores["scale_efficiency"].mean(), meaning
        for name in ("too small", "optimal", "too large"):
            meaning = f"units whose scale is {name}"
            figures[name.replace(" ", "_")] = (scores["scale"] == name).sum(), meaning
    index = pd.Index(list(figures), name="parameter")
    return pd.DataFrame(list(figures.values()), index, ["estimate", "meaning"])
