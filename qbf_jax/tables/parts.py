"""A panel whose periods are a file's columns, its sheets, or several files."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from qbf_jax.errors import InputError
from qbf_jax.tables.formats.source import fetch, read_cells
from qbf_jax.tables.layout.titles import MissingColumnError
from qbf_jax.tables.values.cells import Cells, Request

_PLACES = {"columns": "the columns for {}", "sheets": "the sheet {}", "files": "the file for {}"}
# A period's label, its place for messages, its cells, and the request that read them.
Part = tuple[str, str, Cells, Request]


def read_parts(sources: Sequence[str | Path], request: Request, period: str) -> Iterator[Part]:
    """Each period's rows. They take its label, unless they have a column named `period`."""
    kind = str(request.options.periods_from)
    labels, data = (_file_labels(sources), b"") if kind == "files" else ([], fetch(sources[0]))
    count = 0
    while count < max(len(labels), 1):
        own = replace(request, part=count, parts=[], repairs=[])
        try:
            table, own = _read(fetch(sources[count]) if kind == "files" else data, own, period)
        except InputError as error:
            if not labels:
                raise
            raise InputError(f"In {_PLACES[kind].format(labels[count])}: {error}") from None
        if not (labels := labels or own.parts):
            raise InputError(
                "Only a workbook has sheets. For a file for each period, give --periods-from files."
            )
        table.columns.setdefault(period, [labels[count]] * len(table.rows))
        yield labels[count], _PLACES[kind].format(labels[count]), table, own
        count += 1


def _read(data: bytes, request: Request, period: str) -> tuple[Cells, Request]:
    if request.options.periods_from != "columns" and not request.options.no_header:
        try:
            return read_cells(data, request), request
        except MissingColumnError as error:
            if error.name != period:
                raise
    others = [name for name in request.labels if name != period]
    request = replace(request, labels=others, parts=[], repairs=[])
    return read_cells(data, request), request


def _file_labels(sources: Sequence[str | Path]) -> list[str]:
    """The files' names, or else their folders', without the words that all of them share."""
    if len(sources) < 2:
        raise InputError(
            "--periods-from files needs a file for each period, as in 2019.csv 2020.csv."
        )
    paths = [Path(source).absolute() for source in sources]
    for names in ([path.stem for path in paths], [path.parent.name for path in paths]):
        if len(set(names)) == len(names):
            start = _shared_words(names)
            end = _shared_words([name[start:][::-1] for name in names])
            return [name[start : len(name) - end] for name in names]
    raise InputError("Two files have the same name, which must tell their period. Rename one.")


def _shared_words(names: Sequence[str]) -> int:
    """The length of the words with which all names begin. A word with a digit may be the year."""
    ends = [joint.end() for joint in re.finditer(r"[\s_.-]", re.split(r"\d", names[0])[0])]
    return max((end for end in ends if len({name[:end] for name in names}) == 1), default=0)
