"""From a text file in any encoding to UTF-8."""

import codecs
import re

from qbf_jax.errors import InputError
from qbf_jax.tables.values.cells import Request

_SAMPLE = 4096
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Under "surrogateescape", a byte that is not UTF-8 decodes to 0xDC00 plus its value.
_AS_WINDOWS = {
    0xDC00 + byte: character
    for byte in range(0x80, 0x100)
    if (character := bytes([byte]).decode("cp1252", "ignore"))
}


def to_utf8(data: bytes, request: Request) -> bytes:
    """The text without its byte-order mark. A mark outranks --encoding."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked:
        return _transcoded(data, marked, "Save the file again")
    if data.startswith(codecs.BOM_UTF8):
        return _mended(data.removeprefix(codecs.BOM_UTF8), request.repairs)
    if known := request.options.encoding or _unmarked_utf16(data[:_SAMPLE]):
        return _transcoded(data, known, "Give the file's --encoding, or save it")
    if _is_binary(data[:_SAMPLE]):
        raise InputError(
            "The file is not in CSV, TSV, Excel, Parquet or Stata format. Save it as one of them."
        )
    return _mended(data, request.repairs)


def _transcoded(data: bytes, encoding: str, remedy: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"Line {line} is not valid {encoding}. {remedy} as UTF-8.") from None


def _mended(data: bytes, repairs: list[str]) -> bytes:
    """Byte by byte, so that one pasted name does not garble a file that is otherwise UTF-8."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    else:
        return data
    try:
        data = data.decode(errors="surrogateescape").translate(_AS_WINDOWS).encode()
    except UnicodeEncodeError as error:
        line = error.object.count("\n", 0, error.start) + 1
        raise InputError(
            f"Line {line} is neither UTF-8 nor Windows-1252. "
            "Give the file's --encoding, or save it as UTF-8."
        ) from None
    repairs.append(
        f"Read the text that is not UTF-8, first in line {line}, as Windows-1252 (Western "
        "European). If names look wrong, give --encoding."
    )
    return data


def _unmarked_utf16(sample: bytes) -> str | None:
    """Digits and delimiters in UTF-16 have a zero in every other byte."""
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if sample[high::2].count(0) > len(sample) / 4 and not _is_binary(sample[low::2]):
            return name
    return None


def _is_binary(sample: bytes) -> bool:
    return len(_CONTROL.findall(sample)) > len(sample) / 50 or sample.startswith(b"%PDF")
