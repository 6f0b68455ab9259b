"""What the user can say about a file when detection is not enough."""

from dataclasses import dataclass

from qbf_jax.errors import InputError, check_choice, check_count

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line flag of the same name. None means: detect it."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None
    no_header: bool = False
    keep_totals: bool = False

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter_character(self.delimiter))
        if self.decimal is not None:
            check_choice("--decimal", self.decimal, (".", ","))
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.header_row is not None:
            check_count("--header-row", self.header_row, 1)
            if self.no_header:
                raise InputError("Give either --header-row or --no-header.")


def _delimiter_character(given: str) -> str:
    character = _DELIMITER_NAMES.get(given.lower(), given)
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
