"""A digest at the end of a saved file, past the last byte that HDF5 reads.

HDF5's own checksums leave out text, and it can crash on a damaged file, so this is checked first.
"""

import hashlib
import os
from pathlib import Path

_MARK = b"\nqbf_jax sha256 "
_SEAL_BYTES = len(_MARK) + 64


def seal_for(content: bytes | memoryview) -> bytes:
    return _MARK + hashlib.sha256(content).hexdigest().encode()


def is_intact(path: str | Path) -> bool | None:
    """None if the file has no digest."""
    with Path(path).open("rb") as file:
        size = max(file.seek(0, os.SEEK_END) - _SEAL_BYTES, 0)
        file.seek(size)
        if not (seal := file.read()).startswith(_MARK):
            return None
        file.seek(0)
        return seal == seal_for(file.read(size))
