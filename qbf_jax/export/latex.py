"""A table as a LaTeX tabular that needs no package."""

import re
import unicodedata

import pandas as pd

from qbf_jax.export.display import MISSING, Column, lay_out
from qbf_jax.findings import warn

_IN_T1 = {
    **{"Þ": "TH", "þ": "th", "Ð": "DH", "ð": "dh", "Đ": "DJ", "đ": "dj", "Ŋ": "NG", "ŋ": "ng"},
    **{"«": "guillemotleft", "»": "guillemotright", "„": "quotedblbase"},
    **{"\u2039": "guilsinglleft", "\u203a": "guilsinglright", "\u201a": "quotesinglbase"},
}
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
        "≈": r"$\approx$",
        "∞": r"$\infty$",
        "\u2212": "$-$",
    }
    # The default font encoding lacks these, and T1 is always loaded.
    | {character: rf"\UseTextSymbol{{T1}}{{\{name}}}" for character, name in _IN_T1.items()}
    | {
        unicodedata.normalize("NFC", f"{letter}\u0328"): rf"\UseTextAccent{{T1}}{{\k}}{{{letter}}}"
        for letter in "AaEeIiOoUu"
    }
    | dict.fromkeys([*range(0x2000, 0x200B), 0x202F, 0x3000], " ")
)
# What pdfLaTeX cannot set unaided: all but Latin letters and common signs.
_FOREIGN = re.compile(
    "[^\x00-\u017e\u0218-\u021b\u2010-\u2014\u2018\u2019\u201c\u201d•…‰€№™←→]|[ĦħĸĿŀŉŦŧ]"
)
_FALLBACK = (
    r"\providecommand{\qbfchar}[2]{\ifdefined\Umathchar#1\else"
    r"\ifcsname u8:\detokenize{#1}\endcsname#1\else{[U+#2]}\fi\fi}%"
)


def render_latex(frame: pd.DataFrame) -> str:
    columns, notes = lay_out(frame)
    figures = frame.attrs.get("figures", ())  # text columns that hold formatted numbers
    columns = [one._replace(kind="number") if one.name in figures else one for one in columns]
    alignment = "".join("r" if column.kind == "number" else "l" for column in columns)
    header = ["Notes" if figures and one.kind == "note" else _escaped(one.name) for one in columns]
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
    text = "\n".join(lines) + "\n"
    if not (foreign := _FOREIGN.search(text)):
        return text
    warn(
        "latex_script",
        f"pdfLaTeX shows a character such as {foreign[0]!r} by its code, unless the document loads "
        "a package for its script. Use one, or LuaLaTeX with a font that has it.",
    )
    guarded = _FOREIGN.sub(lambda found: rf"\qbfchar{{{found[0]}}}{{{ord(found[0]):04X}}}", text)
    return f"{_FALLBACK}\n{guarded}"


def _cells(column: Column) -> list[str]:
    typeset = {"number": _number, "text": _escaped, "note": _mark}[column.kind]
    return [cell and typeset(cell) for cell in column.cells]


def _number(cell: str) -> str:
    if cell == MISSING:
        return cell
    cell = re.sub(r"e([+-]\d+)", lambda power: rf" \times 10^{{{int(power[1])}}}", cell)
    return "$" + cell.replace("inf", r"\infty") + "$"


def _mark(number: str) -> str:
    return rf"\textsuperscript{{{number}}}"


def _escaped(text: str) -> str:
    # Two hyphens would merge into a dash, and two apostrophes into a quotation mark.
    escaped = unicodedata.normalize("NFC", text).translate(_ESCAPES)
    return re.sub(r"([-'])(?=\1)", r"\1{}", escaped)
