"""Fetching a file's bytes and handing them to the reader for their format."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from qbf_jax.errors import InputError, suggest
from qbf_jax.tables.formats.delimited import read_delimited
from qbf_jax.tables.formats.parquet import read_parquet
from qbf_jax.tables.formats.stata import read_stata
from qbf_jax.tables.formats.workbooks import read_xls, read_xlsx
from qbf_jax.tables.values.cells import Cells, Request, check_limit

Reader = Callable[[bytes, Request], Cells]

_CHUNK = 1 << 20
# Content decides, since standard input has no suffix and many an ".xls" is really text.
_SIGNATURES: dict[bytes, Reader] = {
    b"PK\x03\x04": read_xlsx,
    b"\xd0\xcf\x11\xe0": read_xls,
    b"PAR1\x15": read_parquet,
    b"<stata_dta>": read_stata,
    # Stata before version 13: a release number, a byte order, then 1.
    **{bytes([release, order, 1]): read_stata for release in range(102, 116) for order in (1, 2)},
}
_COMPRESSED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")
_OPTIONS_OF: dict[Reader, set[str]] = {
    read_delimited: {"delimiter", "encoding", "header_row"},
    read_xlsx: {"sheet", "header_row"},
    read_xls: {"sheet", "header_row"},
}


class Piped(str):
    """Standard input, under its usual name, with what it held. So it can be read twice."""

    content: bytes

    def __new__(cls, content: bytes) -> "Piped":
        piped = super().__new__(cls, "-")
        piped.content = content
        return piped


def fetch(source: str | Path) -> bytes:
    if isinstance(source, Piped):
        return source.content
    name = "Standard input" if source == "-" else str(source)
    try:
        data = _from_stdin() if source == "-" else _from_path(Path(source))
    except OSError as error:
        raise InputError(
            f"Cannot read {name}: {error.strerror or error}. Name a file that you can open."
        ) from error
    if not data:
        raise InputError(f"{name} is empty. It needs a row of names and a row for each firm.")
    if data.startswith(_COMPRESSED):
        raise InputError(f"{name} is compressed. Unpack it, or save the table as CSV.")
    return data


def read_cells(data: bytes, request: Request) -> Cells:
    reader = next((r for start, r in _SIGNATURES.items() if data.startswith(start)), read_delimited)
    for option in sorted(set().union(*_OPTIONS_OF.values()) - _OPTIONS_OF.get(reader, set())):
        if getattr(request.options, option) is not None:
            flag = option.replace("_", "-")
            request.repairs.append(f"Ignored --{flag}, which does not apply to this kind of file.")
    return reader(data, request)


def _from_stdin() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input. Pipe a table in, or name a file.")
    return _read_within_limit(sys.stdin.buffer)


def _from_path(path: Path) -> bytes:
    if not path.exists():
        siblings = [file.name for file in path.parent.glob("*")]
        remedy = suggest(path.name, siblings) or " Check its name and folder."
        raise InputError(f"There is no file {path}.{remedy}")
    check_limit("bytes", path.stat().st_size)
    with path.open("rb") as stream:
        return _read_within_limit(stream)


def _read_within_limit(stream: BinaryIO) -> bytes:
    """A pipe does not say how long it is, so count on the way."""
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        check_limit("bytes", size)
        chunks.append(chunk)
    return b"".join(chunks)
