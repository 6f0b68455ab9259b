"""How large a table may be. Far above real use: they stop a wrong file, not a big study."""

from qbf_jax.errors import InputError

LIMITS = {"bytes": 500_000_000, "rows": 5_000_000, "columns": 20_000}


def check_limit(unit: str, count: int) -> None:
    if count > LIMITS[unit]:
        raise InputError(
            f"The table is over the limit of {LIMITS[unit]:,} {unit}. "
            "Save the rows and columns that you need to a smaller file."
        )
