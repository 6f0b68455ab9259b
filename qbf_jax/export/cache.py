"""The cache folder. What is kept there is run as code, so nobody else may write to it."""

import os
import stat
import sys
from pathlib import Path


def cache_folder() -> Path:
    """The user's, for downloads and compiled programs."""
    if chosen := os.environ.get("XDG_CACHE_HOME"):
        base = Path(chosen)
    elif sys.platform == "win32":
        base = Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    else:
        base = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return base / "qbf_jax"


def programs_folder() -> tuple[Path | None, str]:
    """Where compiled programs may be kept, if anywhere; and any obstacle worth telling."""
    if os.environ.get("QBF_NO_CACHE"):
        return None, ""
    try:
        wanted = Path(os.environ.get("QBF_CACHE_DIR") or cache_folder() / "compiled")
        folder, obstacle = private_folder(wanted)
    except (OSError, RuntimeError):
        return None, ""
    if obstacle:
        return None, f"the folder {wanted}, since {obstacle}"
    return folder if os.access(folder, os.W_OK) else None, ""


def private_folder(wanted: Path) -> tuple[Path, str]:
    """The folder without links, made if need be, and why it cannot be trusted, if it cannot.

    Files in it that others could have written are deleted.
    """
    for level in reversed([wanted, *wanted.parents]):
        if not level.is_dir():
            level.mkdir(mode=0o700, exist_ok=True)
    folder = wanted.resolve()
    if sys.platform == "win32":  # Its modes say nothing, but a user's profile is closed to others.
        is_own = folder.is_relative_to(Path.home().resolve())
        return folder, "" if is_own else "it lies outside your own profile"
    status = folder.stat()
    if status.st_uid != os.getuid() or _others_can_write(status):
        return folder, "other users can write to it"
    for parent in folder.parents:
        found = parent.stat()
        # In a sticky folder, such as /tmp, nobody can replace what another has made.
        is_guarded = found.st_mode & stat.S_ISVTX or not _others_can_write(found)
        if found.st_uid not in (0, os.getuid()) or not is_guarded:
            return folder, f"other users can write to {parent}"
    can_be_entered = status.st_mode & (stat.S_IXGRP | stat.S_IXOTH)
    for entry in folder.iterdir():
        if entry.name.startswith("program-"):
            try:
                found = entry.lstat()
            except FileNotFoundError:  # Another run has just replaced it.
                continue
            is_foreign = found.st_uid != os.getuid() or stat.S_ISLNK(found.st_mode)
            if is_foreign or (can_be_entered and _others_can_write(found)):
                entry.unlink(missing_ok=True)
    return folder, ""


def _others_can_write(status: os.stat_result) -> bool:
    if status.st_mode & stat.S_IWOTH:
        return True
    return bool(status.st_mode & stat.S_IWGRP) and not _is_own_group(status.st_gid)


def _is_own_group(number: int) -> bool:
    """Many systems give each user a group of their own, and let it write to all that they make."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(number), pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return False
    return group.gr_name == user and set(group.gr_mem) <= {user}
