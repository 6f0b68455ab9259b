"""The ranks of a distribution: the same for its whole batch, or each member's own."""

from typing import Any

import numpy as np
from jax.core import Tracer

from qbf_jax.errors import InputError, check_count


def checked_pair(k0: Any, name: str, later: Any) -> tuple[Any, Any]:
    """Two numbers, or two arrays of one shape."""
    if isinstance(k0, Tracer) or isinstance(later, Tracer):
        raise InputError(
            "The ranks set the distribution's shape, so they cannot be traced. Close over them, "
            "or use frontier_model, which takes traced tails."
        )
    if np.ndim(k0) == np.ndim(later) == 0:
        k0, later = (np.asarray(rank).item() for rank in (k0, later))
        check_count("k0", k0, 1)
        check_count(f"{name}, which must exceed k0,", later, k0 + 1)
        return int(k0), int(later)
    try:
        both = np.broadcast_arrays(k0, later)
    except ValueError:
        raise InputError(
            f"k0 and {name} need a rank for each point; got {np.size(k0)} and {np.size(later)}."
        ) from None
    for one, other in zip(*(ranks.flat for ranks in both), strict=True):
        checked_pair(one, name, other)
    return both[0].astype(int), both[1].astype(int)


def checked_ranks(k0: Any, mk0: Any, ranks: Any) -> tuple[Any, Any, Any]:
    """A tuple of ranks or, if points differ, a row for each that ends in repeats of its last."""
    k0, mk0 = checked_pair(k0, "mk0", mk0)
    is_nested = np.iterable(ranks) and any(np.ndim(one) for one in ranks)
    if not is_nested and np.ndim(k0) == 0:
        return k0, mk0, _checked_list(mk0, ranks)
    lists = list(ranks) if is_nested else [ranks] * len(k0)
    if np.shape(k0) not in ((), (len(lists),)):
        raise InputError(f"ranks needs a list for each point; got {len(lists)} for k0 = {k0}.")
    k0, mk0 = (np.broadcast_to(rank, len(lists)) for rank in (k0, mk0))
    rows = list(map(_checked_list, mk0, lists))
    width = max(map(len, rows))
    return k0, mk0, np.array([row + row[-1:] * (width - len(row)) for row in rows])


def _checked_list(mk0: int, ranks: Any) -> tuple[int, ...]:
    given = np.atleast_1d(np.asarray(ranks))
    if given.ndim != 1 or given.size == 0 or given.dtype.kind not in "iuf" or np.any(given % 1):
        raise InputError(f"ranks must be a non-empty list of whole numbers; got {ranks!r}.")
    if given[0] <= mk0 or np.any(given[1:] <= given[:-1]):
        raise InputError(f"ranks must increase and start above mk0 = {mk0}; got {given.tolist()}.")
    return tuple(int(rank) for rank in given)
