"""Output files: checked before the work starts, then written whole or not at all."""

import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qbf_jax.errors import InputError

STDIN, STDOUT, STDERR = 0, 1, 2

# What makes two names one file: device and inode, or else the full path. Windows gives an
# inode of 0 to every file on some network drives.
Identity = tuple[int, int] | str


def check_destinations(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    sources = {_identity(STDIN if name == "-" else Path(name)) for name in inputs if name}
    taken: dict[Identity, Path] = {}
    for path in map(Path, filter(None, outputs)):
        _check_writable(path)
        identity = _identity(path)
        if identity is None:
            continue
        if identity in sources:
            raise InputError(f"{path} is the input and would be overwritten. Choose another name.")
        if identity in taken:
            raise InputError(
                f"Two outputs, {taken[identity]} and {path}, are the same file. "
                "Give each its own name."
            )
        taken[identity] = path


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    path = Path(path)
    _check_writable(path)
    try:
        with _copied_into(path) if _is_stream(path) else _renamed_over(path) as temporary:
            yield temporary
    except BrokenPipeError:
        raise  # The reader has had enough, as `head` does; nothing is wrong with the path.
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def _renamed_over(path: Path) -> Iterator[Path]:
    target = path.resolve()  # A symbolic link stays one, and its target is replaced.
    temporary = target.with_name(f".qbf-{secrets.token_hex(6)}{path.suffix}")
    temporary.touch(exist_ok=False)  # Unlike mkstemp's, its permissions follow the umask.
    try:
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _copied_into(stream: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        temporary = Path(folder) / f"output{stream.suffix}"
        yield temporary
        descriptor = _standard_stream(stream)
        sys.stdout.flush()
        # Opening /dev/stdout anew would truncate a log that the shell is appending to.
        sink = stream.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb")
        with sink, temporary.open("rb") as written:
            shutil.copyfileobj(written, sink)


def _check_writable(path: Path) -> None:
    try:
        obstacle = _obstacle(path)
    except (OSError, RuntimeError) as error:  # Before Python 3.13 a link loop is a RuntimeError.
        obstacle = str(getattr(error, "strerror", error))
    if obstacle:
        raise InputError(f"Cannot write {path}: {obstacle}.")


def _obstacle(path: Path) -> str | None:
    if path.is_dir():
        return "it is a folder; add a file name"
    if _is_stream(path):
        return None
    folder = path.resolve().parent
    if not folder.is_dir():
        return f"the folder {folder} does not exist"
    if not os.access(folder, os.W_OK | os.X_OK):
        return f"the folder {folder} is read-only"
    if path.exists() and not os.access(path, os.W_OK):
        return "the file is read-only"
    return None


def _is_stream(path: Path) -> bool:
    """Whether renaming over `path` would cut off a device, a pipe or this process's own output."""
    return path.exists() and (not path.is_file() or _standard_stream(path) is not None)


def _standard_stream(path: Path) -> int | None:
    for descriptor in (STDOUT, STDERR):
        with suppress(OSError):
            if (status := path.stat()).st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _identity(file: Path | int) -> Identity | None:
    """None for devices and pipes, which hold nothing that could be overwritten."""
    with suppress(OSError):
        status = os.fstat(file) if isinstance(file, int) else file.stat()
        if not stat.S_ISREG(status.st_mode):
            return None
        if status.st_ino:
            return status.st_dev, status.st_ino
    return None if isinstance(file, int) else os.path.normcase(os.path.realpath(file))
