"""What the user can say about a file when detection is not enough."""

import re
from dataclasses import dataclass
from typing import Literal

from qbf_jax.errors import InputError, check_choice, check_count
from qbf_jax.options import Options, option

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """None means: detect it."""

    delimiter: str | None = option(None, "a character, tab or space", metavar="CHAR")
    decimal: str | None = option(None, "the decimal mark: . or ,", metavar="MARK")
    encoding: str | None = option(None, "such as utf-8 or cp1250", metavar="NAME")
    sheet: str | int | None = option(None, "a workbook's sheet", metavar="NAME")
    header_row: int | None = option(None, "the row that names the columns", type=int, metavar="N")
    no_header: bool = option(False, "no row does: name columns 1, 2, ...", type=bool)
    periods_from: str | None = option(
        None,
        "read a panel that has one of these for each period",
        Literal["columns", "sheets", "files"],
    )
    keep_totals: bool = option(False, "keep rows that look like totals", type=bool)

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter_character(self.delimiter))
        if self.decimal is not None:
            check_choice("--decimal", self.decimal, (".", ","))
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.periods_from == "sheets" and self.sheet is not None:
            raise InputError(
                "--periods-from sheets reads every sheet with the columns. Drop --sheet."
            )
        if self.periods_from == "columns" and self.no_header:
            raise InputError(
                "--periods-from columns reads the periods in the header. Drop --no-header."
            )
        if self.header_row is not None:
            check_count("--header-row", self.header_row, 1)
            if self.no_header:
                raise InputError("Give either --header-row or --no-header.")


def _delimiter_character(given: str) -> str:
    character = _DELIMITER_NAMES.get(given.lower(), given)
    if re.fullmatch(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4})", given):
        character = chr(int(given[2:], 16))
    if len(character) != 1 or character.isalnum() or character in '"\r\n':
        raise InputError(
            f"--delimiter must be one punctuation mark, 'tab' or 'space'; got {given!r}."
        )
    return character


def _check_encoding(name: str) -> None:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {name!r} is not known. Common ones are utf-8, cp1252, cp1250 and cp1251."
        ) from None
