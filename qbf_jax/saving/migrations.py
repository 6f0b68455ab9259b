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

_Groups = dict[str, dict[str, np.ndarray]]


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


def version_2_findings(records: Mapping[str, Any]) -> tuple[Finding, ...]:
    """It held warnings, and the smooth model's notes, as words without a kind."""
    findings = [Finding("unknown", text) for text in records.get("warnings", ())]
    findings += [Finding("unknown", "", note) for note in records.get("caveats", ())]
    return tuple(findings)


def migrate_later_versions(saved: SavedFit, version: int) -> SavedFit:
    """Each step serves the files of its version and of all earlier ones."""
    steps = {4: _mend_version_4, 5: _mend_version_5, 6: _mend_version_6, 7: _mend_version_7}
    records, arrays = dict(saved.records), {name: dict(one) for name, one in saved.arrays.items()}
    for latest, mend in steps.items():
        if version <= latest:
            mend(saved.model, records, arrays)
    return replace(saved, records=records, arrays=arrays)


def _mend_version_4(model: str, records: dict[str, Any], arrays: _Groups) -> None:
    """Its smooth model had 18 fixed nodes, one noise for all, and no atom or lasting terms."""
    if model != "smooth":
        return
    steps = 0.15 * (np.arange(18) + 0.5)
    centres = (0.44 * np.sinh(steps)) ** 2
    absent = (
        "efficient_share noise_by_size lasting_sd lasting_share lasting_rho differences_by_size"
    )
    for suffix in [name.removeprefix("results") for name in arrays if name.startswith("results")]:
        zeros = 0 * arrays[f"parameters{suffix}"]["rho"]
        arrays[f"parameters{suffix}"] |= dict.fromkeys(absent.split(), zeros)
        arrays[f"terms{suffix}"] |= {"size_centre": np.array(0.0), "size_scale": np.array(1.0)}
        arrays[f"nodes{suffix}"] = {"centres": centres, "widths": 0.174 * centres / np.tanh(steps)}
        no_firms = np.empty((*zeros.shape, 0), np.float32)
        arrays[f"results{suffix}"] |= {"blur": np.array(0.0), "lasting_scores": no_firms}
    former = {"noise_sd": None, "noise_by_size": False, "exactly_efficient": False}
    records["options"] = records["options"] | former | {"lasting": "inefficiency"}


def _mend_version_5(model: str, records: dict[str, Any], arrays: _Groups) -> None:
    """It knew no prices or undesirable outputs. Its DEA was radial, and its SFA pooled the rows."""
    if model == "dea":
        records |= {"measure": "radial", "fixed": None, "weight_ratios": None}
        records |= {"fence": 1.5, "metafrontier": False}
        arrays["programs"]["besides"] = np.zeros(arrays["programs"]["peers"].shape)
    elif model == "smooth":
        for name in [name for name in arrays if name.startswith("chart")]:
            arrays[name]["n_undesirable"] = np.array(0)
    elif model == "sfa":
        records |= {"returns": "vrs", "panel": "pooled", "driver_form": "scale", "trend": True}
        centres = arrays["rows"].pop("centre")[:, None]
        arrays["rows"] |= {"centres": centres, "chances": np.ones(centres.shape)}
        if "frontiers" in records:
            absent = {"shifts": [], "firm_spread": 0.0}
            records["frontiers"] = [one and one | absent for one in records["frontiers"]]


def _mend_version_6(model: str, records: dict[str, Any], arrays: _Groups) -> None:
    """Its smooth model had no short-run response, and in its DEA every unmarked row was a peer."""
    if model == "dea":
        arrays["programs"]["refused"] = np.zeros(len(arrays["programs"]["spans_frontier"]), bool)
    elif model == "smooth":
        records["options"] = records["options"] | {"slopes": "common"}
        none = dict.fromkeys(("shared", "swings", "to_columns"), np.empty((0, 0)))
        none |= {"reach": np.empty(0), "usual_rows": np.array(1.0), "variance": np.array(0.0)}
        for name in [name for name in arrays if name.startswith("terms")]:
            arrays[name] |= {"lasting_by_size": np.array(False), "least_noise": np.array(0.0)}
            arrays[name.replace("terms", "short_run")] = none


def _mend_version_7(model: str, records: dict[str, Any], arrays: _Groups) -> None:
    """A frontier's notes were kept only whole, so each different one becomes a remark."""
    if model != "tail":
        return
    notes = arrays["fit"]["notes"]
    records["remarks"] = [
        {"points": np.flatnonzero(notes == note).tolist(), "footnote": note, "whole": note}
        for note in dict.fromkeys(filter(None, notes))
    ]
