"""Users' text as it is shown: in any script, but with nothing that acts on its surroundings."""

import re
from collections.abc import Container

# Controls, surrogates, line separators, non-characters, and overrides of the writing direction.
# Joiners and direction marks are not among them, since many scripts are spelt with those.
CONTROLS = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u206f\ud800-\udfff\ufeff\ufff9-\ufffb\ufffe\uffff]"
)
_ESCAPE = re.compile(r"\\(?:u[0-9a-f]{4}|U[0-9a-f]{8}|x[0-9a-f]{2}|.)")


def printable(text: str) -> str:
    """Line breaks and tabs become spaces, and other controls their codes."""
    return CONTROLS.sub(lambda found: " " if found[0] in "\t\r\n" else ascii(found[0])[1:-1], text)


def literal(value: object) -> str:
    """As `repr`, which would also spell out the joiners in a Persian or Hindi word."""

    def restored(escape: re.Match[str]) -> str:
        character = chr(int(escape[0][2:], 16)) if len(escape[0]) > 2 else "\0"
        return escape[0] if CONTROLS.match(character) or character.isspace() else character

    return _ESCAPE.sub(restored, repr(value))


def free_name(name: str, taken: Container[object], pattern: str) -> str:
    """A user's name that a result already has is put in the pattern, such as "id_{}"."""
    while name in taken:
        name = pattern.format(name)
    return name
