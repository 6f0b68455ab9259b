"""One netCDF file a fit: ArviZ's groups, and beside them the arrays that restore it."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qbf_jax.errors import InputError
from qbf_jax.export.files import atomic_path
from qbf_jax.saving import schema
from qbf_jax.saving.checksum import is_intact, seal_for
from qbf_jax.saving.migrations import migrate_later_versions, migrate_version_1, version_2_findings
from qbf_jax.saving.schema import Arrays, SavedFit
from qbf_jax.text import free_name

if TYPE_CHECKING:
    import xarray as xr

_ENGINE: Any = "h5netcdf"
_PREFIX = "qbf_"
_SAMPLE = "sample"
_FIRST_SEALED_VERSION = 4


def write_fit(saved: SavedFit, path: str | Path) -> None:
    import xarray as xr

    if _SAMPLE in saved.arrays:
        raise ValueError(f"The group {_SAMPLE!r} is reserved.")
    facts, sample_arrays = schema.pack_sample(saved.sample)
    attributes = {
        "qbf_format_version": schema.FORMAT_VERSION,
        "qbf_model": saved.model,
        "qbf_records": _to_json(dict(saved.records)),
        "qbf_findings": _to_json(schema.pack_findings(saved.findings)),
        "qbf_sample": _to_json(facts),
    }
    own = {**saved.arrays, _SAMPLE: sample_arrays}
    groups = {_PREFIX + name: xr.Dataset(_to_variables(arrays)) for name, arrays in own.items()}
    groups |= {name: _for_hdf5(dataset) for name, dataset in saved.arviz.items()}
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
    # A write that fails inside HDF5 can take the process down with it.
    tree.to_netcdf(memory := io.BytesIO(), engine=_ENGINE)  # type: ignore[call-overload]
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.writelines([memory.getbuffer(), seal_for(memory.getbuffer())])


def _for_hdf5(dataset: "xr.Dataset") -> "xr.Dataset":
    """With names that HDF5 can hold, and its checksums, which ArviZ heeds too.

    The exact labels are in the attribute qbf_sample.
    """
    texts = {name: one for name, one in dataset.coords.items() if one.dtype.kind in "OUT"}
    dataset = dataset.assign_coords(
        {name: np.array(_storable(one.values.tolist())) for name, one in texts.items()}
    )
    names = list(map(str, dataset.data_vars))
    dataset = dataset.rename_vars(dict(zip(names, _storable(names), strict=True))).copy()
    for variable in dataset.data_vars.values():
        variable.encoding = {"fletcher32": bool(variable.ndim and variable.size)}
    return dataset


def _storable(texts: list[Any]) -> list[str]:
    taken: dict[str, None] = {}
    for text in map(str, texts):
        escaped = text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")
        taken[free_name(escaped, taken, "{}_")] = None
    return list(taken)


def read_fit(path: str | Path) -> SavedFit:
    """A file of this or any earlier format version, in today's terms."""
    import xarray as xr

    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    with refusing_damage(path):
        if (intact := is_intact(path)) is False:
            raise _damaged(path, "its checksum does not match its content")
    with refusing_damage(path), xr.open_datatree(path, engine=_ENGINE, phony_dims="access") as tree:
        version = tree.attrs["qbf_format_version"]
        if version > schema.FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this release reads up to "
                f"{schema.FORMAT_VERSION}. Upgrade qbf_jax."
            )
        if version >= _FIRST_SEALED_VERSION and not intact:
            raise _damaged(path, "it lacks its checksum, as when another program has rewritten it")
        arrays, arviz = {}, {}
        for name, group in tree.load().children.items():
            if name.startswith(_PREFIX):
                arrays[name.removeprefix(_PREFIX)] = _from_variables(group.to_dataset())
            else:
                arviz[name] = group.to_dataset()
        if version == 1:
            return migrate_later_versions(migrate_version_1(tree.attrs, arrays, arviz), version)
        sample = schema.unpack_sample(json.loads(tree.attrs["qbf_sample"]), arrays.pop(_SAMPLE))
        records = json.loads(tree.attrs["qbf_records"])
        if version == 2:
            findings = version_2_findings(records)
        else:
            findings = schema.unpack_findings(json.loads(tree.attrs["qbf_findings"]))
        saved = SavedFit(tree.attrs["qbf_model"], sample, records, arrays, arviz, findings)
        return migrate_later_versions(saved, version)


def _damaged(path: str | Path, sign: str) -> InputError:
    return InputError(f"{path} is damaged: {sign}. Use another copy, or fit and save it again.")


@contextmanager
def refusing_damage(path: str | Path) -> Iterator[None]:
    """Turn the errors of a part that is absent or malformed into one that names the file."""
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged, or is not a fit saved by qbf_jax. Write one with fit.save."
        ) from error


def _to_json(value: Any) -> str:
    def plain(other: Any) -> Any:
        if isinstance(other, np.generic | np.ndarray):
            return other.tolist()
        raise TypeError(f"A record cannot hold a {type(other).__name__}.")

    return json.dumps(value, default=plain)


def _to_variables(arrays: Arrays) -> dict[str, tuple]:
    """Text is stored as positions in a JSON list, since HDF5's strings cannot hold all text."""
    variables = {}
    for name, given in arrays.items():
        values, attributes = np.asarray(given), {}
        if values.dtype.kind in "OUT":
            texts: dict[Any, int] = {}  # pandas would end a text at its first NUL.
            codes = np.array([texts.setdefault(one, len(texts)) for one in values.flat], np.int64)
            values, attributes = codes.reshape(values.shape), {"texts": _to_json(list(texts))}
        variables[name] = [f"{name}_{axis}" for axis in range(values.ndim)], values, attributes
    return variables


def _from_variables(dataset: "xr.Dataset") -> dict[str, np.ndarray]:
    arrays = {}
    for name, variable in dataset.variables.items():
        values = variable.values
        if "texts" in variable.attrs:
            values = np.array(json.loads(variable.attrs["texts"]), dtype=object)[values]
        arrays[str(name)] = values
    return arrays
