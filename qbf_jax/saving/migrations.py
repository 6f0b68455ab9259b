"""Files of earlier format versions, in today's terms."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qbf_jax.findings import Finding
from qbf_jax.saving.labels import encode_index, encode_label
from qbf_jax.saving.schema import Arrays, SavedFit, unpack_sample

if TYPE_CHECKING:
    import xarray as xr


def migrate_version_1(
    attributes: Mapping[Any, Any], arrays: Mapping[str, Arrays], arviz: "Mapping[str, xr.Dataset]"
) -> SavedFit:
    """It held only fits of the quasi-Bayesian method."""
    groups = {
        group: {name: v.astype(object) if v.dtype.kind in "UT" else v for name, v in found.items()}
        for group, found in arrays.items()
    }
    old = json.loads(attributes["sample"])
    units = groups.pop("units")
    observed = arviz["observed_data"]
    index = pd.Index(units["labels"])
    group_labels = [None] if old["group_name"] is None else pd.Index(units["group_labels"]).tolist()
    facts = {
        "inputs": old["x_names"],
        "outputs": old["y_names"],
        "kind": old["kind"],
        "index": encode_index(index),
        "group_name": old["group_name"],
        "group_labels": list(map(encode_label, group_labels)),
        "period_name": None,
        "period_labels": [],
        "period_times": [],
        "unidentified_outliers": old["unidentified"],
        "searched_for_outliers": old["search"],
    }
    columns = {name: observed[name].values for name in ("x", "y", "outlier")}
    columns |= {"group": units["group"], "firm": np.arange(len(index))}
    records = {name: json.loads(attributes[name]) for name in ("settings", "run", "versions")}
    return SavedFit("tail", unpack_sample(facts, columns), records, groups, arviz)


def migrate_version_2(saved: SavedFit) -> SavedFit:
    """It held warnings, and the smooth model's notes, as words without a kind."""
    findings = [Finding("unknown", text) for text in saved.records.get("warnings", ())]
    findings += [Finding("unknown", "", note) for note in saved.records.get("caveats", ())]
    return replace(saved, findings=tuple(findings))


def migrate_version_4(saved: SavedFit) -> SavedFit:
    """Its smooth model had 18 fixed nodes, one noise for all, and no atom or lasting terms."""
    if saved.model != "smooth":
        return saved
    steps = 0.15 * (np.arange(18) + 0.5)
    centres = (0.44 * np.sinh(steps)) ** 2
    absent = (
        "efficient_share noise_by_size lasting_sd lasting_share lasting_rho differences_by_size"
    )
    arrays = {name: dict(found) for name, found in saved.arrays.items()}
    for suffix in [name.removeprefix("results") for name in arrays if name.startswith("results")]:
        zeros = 0 * arrays[f"parameters{suffix}"]["rho"]
        arrays[f"parameters{suffix}"] |= dict.fromkeys(absent.split(), zeros)
        arrays[f"terms{suffix}"] |= {"size_centre": np.array(0.0), "size_scale": np.array(1.0)}
        arrays[f"nodes{suffix}"] = {"centres": centres, "widths": 0.174 * centres / np.tanh(steps)}
        no_firms = np.empty((*zeros.shape, 0), np.float32)
        arrays[f"results{suffix}"] |= {"blur": np.array(0.0), "lasting_scores": no_firms}
    former = {"noise_sd": None, "noise_by_size": False, "exactly_efficient": False}
    options = saved.records["options"] | former | {"lasting": "inefficiency"}
    return replace(saved, records={**saved.records, "options": options}, arrays=arrays)


def migrate_version_5(saved: SavedFit) -> SavedFit:
    """It knew no prices or undesirable outputs. Its DEA was radial, and its SFA pooled the rows."""
    records, arrays = dict(saved.records), {name: dict(one) for name, one in saved.arrays.items()}
    if saved.model == "dea":
        records |= {"measure": "radial", "fixed": None, "weight_ratios": None}
        records |= {"fence": 1.5, "metafrontier": False}
        arrays["programs"]["besides"] = np.zeros(arrays["programs"]["peers"].shape)
    elif saved.model == "smooth":
        for name in [name for name in arrays if name.startswith("chart")]:
            arrays[name]["n_undesirable"] = np.array(0)
    elif saved.model == "sfa":
        records |= {"returns": "vrs", "panel": "pooled", "driver_form": "scale", "trend": True}
        centres = arrays["rows"].pop("centre")[:, None]
        arrays["rows"] |= {"centres": centres, "chances": np.ones(centres.shape)}
        if "frontiers" in records:
            absent = {"shifts": [], "firm_spread": 0.0}
            records["frontiers"] = [one and one | absent for one in records["frontiers"]]
    return replace(saved, records=records, arrays=arrays)


def migrate_version_6(saved: SavedFit) -> SavedFit:
    """Its smooth model had no short-run response, and in its DEA every unmarked row was a peer."""
    records, arrays = dict(saved.records), {name: dict(one) for name, one in saved.arrays.items()}
    if saved.model == "dea":
        arrays["programs"]["refused"] = np.zeros(len(arrays["programs"]["spans_frontier"]), bool)
    elif saved.model == "smooth":
        records["options"] = records["options"] | {"slopes": "common"}
        none = dict.fromkeys(("shared", "swings", "to_columns"), np.empty((0, 0)))
        none |= {"reach": np.empty(0), "usual_rows": np.array(1.0), "variance": np.array(0.0)}
        for name in [name for name in arrays if name.startswith("terms")]:
            arrays[name] |= {"lasting_by_size": np.array(False), "least_noise": np.array(0.0)}
            arrays[name.replace("terms", "short_run")] = none
    return replace(saved, records=records, arrays=arrays)


def migrate_version_7(saved: SavedFit) -> SavedFit:
    """A frontier's notes were kept only whole, so each different one becomes a remark."""
    if saved.model != "tail":
        return saved
    notes = saved.arrays["fit"]["notes"]
    remarks = [
        {"points": np.flatnonzero(notes == note).tolist(), "footnote": note, "whole": note}
        for note in dict.fromkeys(filter(None, notes))
    ]
    return replace(saved, records={**saved.records, "remarks": remarks})


# Each serves the files of its version and of all earlier ones, from version 2 on.
LATER_MIGRATIONS = {
    4: migrate_version_4,
    5: migrate_version_5,
    6: migrate_version_6,
    7: migrate_version_7,
}
