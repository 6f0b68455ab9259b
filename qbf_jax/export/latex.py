"""A table as a LaTeX tabular that needs no package."""

import re

import pandas as pd

from qbf_jax.export.display import MISSING, Column, lay_out

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # At the start of a row these would be read as options of the line break before it.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        "ξ": r"$\xi$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
    }
)


def render_latex(frame: pd.DataFrame) -> str:
    columns, notes = lay_out(frame)
    alignment = "".join("r" if column.kind == "number" else "l" for column in columns)
    header = [_escaped(column.name) for column in columns]
    body = zip(*map(_cells, columns), strict=True)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        " & ".join(header) + r" \\",
        r"\hline",
        *(" & ".join(row) + r" \\" for row in body),
        r"\hline",
        r"\end{tabular}",
        *(
            rf"\par\noindent{{\footnotesize {_mark(str(number))} {_escaped(note)}\par}}"
            for number, note in enumerate(notes, start=1)
        ),
    ]
    return "\n".join(lines) + "\n"


def _cells(column: Column) -> list[str]:
    typeset = {"number": _number, "text": _escaped, "note": _mark}[column.kind]
    return [cell and typeset(cell) for cell in column.cells]


def _number(cell: str) -> str:
    if cell == MISSING:
        return cell
    digits, _, exponent = cell.replace("inf", r"\infty").partition("e")
    return rf"${digits} \times 10^{{{int(exponent)}}}$" if exponent else f"${digits}$"


def _mark(number: str) -> str:
    return rf"\textsuperscript{{{number}}}"


def _escaped(text: str) -> str:
    # Two hyphens would merge into a dash, and a note may well name a --flag.
    return re.sub("-(?=-)", "-{}", text.translate(_ESCAPES))
