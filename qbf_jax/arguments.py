"""The types of the public functions' arguments, by which an editor can help."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, Literal, ParamSpec, Protocol, TypeAlias, TypeVar

from numpy.typing import ArrayLike

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Frame(Protocol):
    """A pandas or Polars frame, or an Arrow table."""

    @property
    def columns(self) -> Any: ...


Table: TypeAlias = Frame | Mapping[Any, Any]
Column: TypeAlias = str | ArrayLike  # a name in `data`, or a value for each row
Columns: TypeAlias = Column | Sequence[str] | Table
Marks: TypeAlias = Literal["auto"] | int | Column
Points: TypeAlias = ArrayLike | Table
Reference: TypeAlias = Table | tuple[Columns, Columns]
PeriodOrder: TypeAlias = str | Sequence[Any] | Mapping[Any, Any]
FilePath: TypeAlias = str | Path
Orientation: TypeAlias = Literal["output", "input"]
Kind: TypeAlias = Literal["production", "cost"]
Missing: TypeAlias = Literal["raise", "drop"]


def with_arguments_of(
    function: Callable[_Arguments, Any], *attributes: str
) -> Callable[[Callable[..., _Result]], Callable[_Arguments, _Result]]:
    """Give a wrapper that function's signature, and any such `attributes` as its docstring."""
    return wraps(function, assigned=attributes)  # type: ignore[return-value]
