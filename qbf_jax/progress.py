"""The progress bar of every long computation."""

from tqdm.auto import tqdm

_QUIET_SECONDS = 2.0
_WITHOUT_COUNTS = "{l_bar}{bar}| {elapsed}<{remaining}"


def progress_bar(total: int | None, progress: bool | None, unit: str = "", done: int = 0) -> tqdm:
    """By default it appears on a terminal, once a run has proved long."""
    return tqdm(
        total=total,
        initial=done,
        unit=unit,
        bar_format=None if unit else _WITHOUT_COUNTS,
        leave=False,
        delay=0 if progress else _QUIET_SECONDS,
        disable=None if progress is None else not progress,
    )
