"""File names from users' labels: harmless on every system, and distinct whatever the case."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_MOST_BYTES = 80
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def file_stems(labels: Sequence[str]) -> list[str]:
    """Labels that would share a name each get a mark of their own, whatever their order."""
    stems = list(map(_plain, labels))
    uses = Counter(map(_folded, stems))
    taken, found = {key for key, count in uses.items() if count == 1}, []
    for label, stem in zip(labels, stems, strict=True):
        if uses[_folded(stem)] > 1:
            mark = hashlib.sha256(label.encode("utf-8", "backslashreplace")).hexdigest()[:6]
            stem, copy = f"{stem}-{mark}", 1
            while _folded(numbered := stem if copy == 1 else f"{stem}-{copy}") in taken:
                copy += 1
            stem = numbered
            taken.add(_folded(stem))
        found.append(stem)
    return found


def _plain(label: str) -> str:
    """Letters, their marks and digits, in any script. All else becomes a hyphen."""
    letters = unicodedata.normalize("NFKC", label)
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in letters)
    short = "-".join(kept.split()).encode()[:_MOST_BYTES].decode(errors="ignore").rstrip("-")
    return f"unit-{short}".rstrip("-") if not short or _DEVICE.fullmatch(short) else short


def _folded(stem: str) -> str:
    """Windows compares names in upper case, and macOS folds them."""
    return unicodedata.normalize("NFKD", stem.upper().casefold())
