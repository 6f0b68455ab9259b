"""What a saved fit holds, and the names under which its sample is stored.

The quoted names here, and those that each model gives its records and arrays, are the format.
To change one, raise FORMAT_VERSION and migrate the older files.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from qbf_jax.findings import Finding
from qbf_jax.sample.covariates import Covariates
from qbf_jax.sample.sample import Sample
from qbf_jax.saving.labels import decode_index, decode_label, encode_index, encode_label

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 8

Arrays = Mapping[str, np.ndarray]
_Part = TypeVar("_Part")


@dataclass(frozen=True, eq=False)
class SavedFit:
    """A fit of any model, as plain data.

    Attributes:
        model: The name under which a model's description lists the fit's class.
        records: Whatever JSON can hold. Tuples come back as lists.
        arrays: By group and name. They hold numbers, flags or text; text comes back as objects.
        arviz: ArviZ's groups, by its names.
        findings: The model's own.
    """

    model: str
    sample: Sample
    records: Mapping[str, Any]
    arrays: Mapping[str, Arrays]
    arviz: "Mapping[str, xr.Dataset]" = field(default_factory=dict)
    findings: Sequence[Finding] = ()

    def with_reference(self, reference: Sample | None) -> "SavedFit":
        facts, arrays = (None, None) if reference is None else pack_sample(reference)
        whole = {**self.arrays, "reference": arrays} if arrays else self.arrays
        return replace(self, records={**self.records, "reference": facts}, arrays=whole)

    @property
    def reference(self) -> Sample | None:
        facts = self.records["reference"]
        return facts and unpack_sample(facts, self.arrays["reference"])

    def each_group(self, unpack: "Callable[[SavedFit, int, str], _Part]") -> list[_Part | None]:
        """What `unpack` makes of each fitted group's code and suffix."""
        unfitted = {one.group for one in self.findings if one.kind == "unfitted_group"}
        return [
            None if code in unfitted else unpack(self, code, suffix)
            for code, suffix in enumerate(group_suffixes(len(self.sample.group_labels)))
        ]


def group_suffixes(count: int) -> list[str]:
    """With several groups, each has its own set of the file's groups, numbered from 0."""
    return [f"_{code}" for code in range(count)] if count > 1 else [""]


class Layout:
    """The names under which an object's fields are stored.

    A field that is renamed in the code moves from `names` to `renamed`, as stored=field.
    """

    def __init__(self, names: str, **renamed: str) -> None:
        self.fields = {name: name for name in names.split()} | renamed

    def pack(self, holder: Any) -> dict[str, Any]:
        return {name: getattr(holder, field) for name, field in self.fields.items()}

    def unpack(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        return {field: stored[name] for name, field in self.fields.items()}

    def unpack_arrays(self, stored: Arrays) -> dict[str, Any]:
        """With plain numbers for arrays that have no axis."""
        return {name: v if v.ndim else v.item() for name, v in self.unpack(stored).items()}


_FINDING = Layout("kind message note group")
_FACTS = Layout("kind group_name period_name period_unit moves_both")
_ROWS = Layout("x y group firm period eligible", outlier="marked")
_COVARIATES = Layout("context drivers prices undesirable")


def pack_findings(findings: Sequence[Finding]) -> list[dict[str, Any]]:
    return list(map(_FINDING.pack, findings))


def unpack_findings(stored: Sequence[Mapping[str, Any]]) -> tuple[Finding, ...]:
    return tuple(Finding(**_FINDING.unpack(one)) for one in stored)


def pack_sample(sample: Sample) -> tuple[dict[str, Any], Arrays]:
    facts = _FACTS.pack(sample) | {
        "inputs": sample.x_names,
        "outputs": sample.y_names,
        "index": encode_index(sample.index),
        "group_labels": list(map(encode_label, sample.group_labels)),
        "period_labels": list(map(encode_label, sample.period_labels)),
        "period_times": sample.period_times,
        "categories": {"context": sample.context.categories, "drivers": sample.drivers.categories},
        "unidentified_outliers": sample.unidentified,
        "searched_for_outliers": sample.search,
        "findings": pack_findings(sample.findings),
    }
    arrays = {name: values for name, values in _ROWS.pack(sample).items() if values is not None}
    for role, covariates in _COVARIATES.pack(sample).items():
        facts[role], arrays[role] = covariates.names, covariates.values
    return facts, arrays


def unpack_sample(facts: Mapping[str, Any], arrays: Arrays) -> Sample:
    # Older files lack some of the facts.
    facts = {"period_unit": None, "moves_both": False, "categories": {}, "findings": (), **facts}
    covariates: dict[str, Any] = {
        name: Covariates(arrays[role], tuple(facts[role]), facts["categories"].get(role, {}))
        for role, name in _COVARIATES.fields.items()
        if role in facts
    }
    return Sample(
        x_names=tuple(facts["inputs"]),
        y_names=tuple(facts["outputs"]),
        index=decode_index(facts["index"]),
        group_labels=tuple(map(decode_label, facts["group_labels"])),
        period_labels=tuple(map(decode_label, facts["period_labels"])),
        period_times=tuple(facts["period_times"]),
        unidentified=facts["unidentified_outliers"],
        search=facts["searched_for_outliers"],
        findings=unpack_findings(facts["findings"]),
        **_FACTS.unpack(facts),
        **_ROWS.unpack({"period": None, "eligible": None, **arrays}),
        **covariates,
    )
