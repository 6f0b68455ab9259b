"""Every file that a study will write, named and checked before anything is fitted."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qbf_jax.errors import InputError
from qbf_jax.export.files import check_destinations
from qbf_jax.export.workbook import check_workbook_library
from qbf_jax.findings import warn
from qbf_jax.phrases import listed
from qbf_jax.report.files.file_names import file_stems
from qbf_jax.report.files.unit_pages import rows_by_unit
from qbf_jax.report.request import Call
from qbf_jax.report.words import Names, group_names
from qbf_jax.sample.sample import Sample


class UnitFile(NamedTuple):
    group: int
    unit: str
    path: Path


class Destinations(NamedTuple):
    report: Path
    groups: list[Path]  # each one's page; without groups, the report itself
    workbook: Path | None
    folder: Path | None
    units: list[UnitFile]  # group by group, in the order of `rows_by_unit`


def find_destinations(sample: Sample, call: Call, inputs: Sequence[str | Path]) -> Destinations:
    report, workbook = Path(call.path), _path("workbook", call.workbook)
    folder = _path("unit_pages", call.unit_pages)
    if workbook is not None:
        if workbook.suffix.lower() != ".xlsx":
            raise InputError(f"workbook names an Excel file, so end it in .xlsx; got {workbook}.")
        check_workbook_library()
    groups, further = [report], []
    if sample.group_name is not None:
        stems = file_stems(group_names(sample))
        groups = further = [report.with_name(f"{report.stem}-{stem}.html") for stem in stems]
    units = [] if folder is None else _unit_files(sample, folder)
    if folder is not None and folder.exists() and not folder.is_dir():
        raise InputError(f"unit_pages names a folder, but {folder} is a file. Choose another name.")
    # A folder that is yet to be made needs what a new file in its place would.
    pages = [one.path for one in units] if folder is None or folder.exists() else [folder]
    check_destinations([report, *further, workbook, *pages], inputs)
    for whole in filter(None, (report, workbook)):
        if folder is not None and folder.resolve() == whole.resolve().parent:
            raise InputError(
                f"{whole} names every unit, so it must not lie among their own pages. "
                "Give unit_pages a folder of its own."
            )
    return Destinations(report, groups, workbook, folder, units)


def _path(name: str, given: Any) -> Path | None:
    if given is not None and not isinstance(given, str | os.PathLike):
        example = "study.xlsx" if name == "workbook" else "pages"
        raise InputError(f"{name} is where to write, such as {example!r}; got {given!r}.")
    return None if given is None else Path(given)


def _unit_files(sample: Sample, folder: Path) -> list[UnitFile]:
    owners = []
    for code in range(len(sample.group_labels)):
        group = sample.alone(code)
        cells = Names(group).cells
        owners += [(code, cells[rows[0]]) for rows in rows_by_unit(group)]
    prefixes = [f"{name} " for name in group_names(sample)] if sample.group_name else [""]
    stems = file_stems([prefixes[code] + unit for code, unit in owners])
    return [
        UnitFile(*owner, folder / f"{stem}.html") for owner, stem in zip(owners, stems, strict=True)
    ]


def warn_of_other_pages(folder: Path, written: Sequence[Path]) -> None:
    present = {page.name for page in folder.glob("*.html")}
    if others := sorted(present - {one.name for one in written}):
        warn(
            "other_pages",
            f"{folder} also holds pages that this study did not write: {listed(others)}. If they "
            "are from an earlier one, remove them before you send any.",
        )
