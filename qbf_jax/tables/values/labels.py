"""Cells as names and as yes-or-no marks."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, time

from qbf_jax.errors import InputError
from qbf_jax.phrases import cell_at, listed, named_rows, quoted
from qbf_jax.tables.values.cells import is_missing, is_words
from qbf_jax.tables.values.notation import plain_digits

INVISIBLE = "\ufeff\u200b\u200e\u200f"
# Excel writes TRUE and FALSE in the language of its menus.
_YES = r"1([.,]0+)?|true|t|yes|y|x|ja|oui|s[iíì]|sim|wahr|vrai|verdadero|verdadeiro|vero|waar"
_NO = r"0([.,]0+)?|false|f|no|n|nein|nee|non|não|falsch|faux|falso|onwaar"


def as_label(cell: object) -> str:
    """A cell as its owner sees it: a workbook stores the id 7 as 7.0, and a day with a time."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace").strip()
    return str(cell)


def find_gaps(name: str, texts: list[str], repairs: list[str]) -> list[bool]:
    """Which labels are missing. Among words, "NA" may be North America, and is kept."""
    distinct = set(texts)
    among_words = any(is_words(text) for text in distinct)
    gaps = {text for text in distinct if is_missing(text) or not text.strip(INVISIBLE)}
    kept = {text for text in gaps if among_words and text.lower() in ("na", "none")}
    if "NA" in kept:
        repairs.append(
            f"Took 'NA' in column {quoted(name)} as a label. If it means unknown, empty it."
        )
    gaps -= kept
    return [text in gaps for text in texts]


def parse_flags(
    name: str, cells: Sequence[object], rows: Sequence[int], repairs: list[str]
) -> list[bool]:
    texts = [plain_digits(as_label(cell)) for cell in cells]
    marked = {}
    for text in dict.fromkeys(texts):
        marked[text] = re.fullmatch(_YES, text.lower()) is not None
        if not (marked[text] or is_missing(text) or re.fullmatch(_NO, text.lower())):
            raise InputError(
                f"{cell_at(rows[texts.index(text)], name, text)}, which is neither yes nor no. "
                "Mark rows with 1, TRUE or yes, and the others with 0, FALSE, no or nothing."
            )
    unknown = {text for text in marked if text and is_missing(text)}
    if unsure := [row for row, text in zip(rows, texts, strict=True) if text in unknown]:
        repairs.append(
            f"Took a missing value of {quoted(name)} as not marked in {named_rows(unsure)}."
        )
    return [marked[text] for text in texts]


def kept_numbers(name: str, codes: Mapping[str, float]) -> str:
    """The repair for a column of numbers, some of which have a value label."""
    pairs = [
        f"{code:g} for {quoted(text)}" for text, code in codes.items() if text != as_label(code)
    ]
    return (
        f"Read the numbers stored in column {quoted(name)}, and not their value labels: "
        f"{listed(pairs, 3)}. If one means unknown, make it missing."
    )
