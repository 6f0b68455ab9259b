"""`write_report`, and how its call is recorded on the page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from qbf_jax.arguments import (
    Column,
    Columns,
    FilePath,
    Marks,
    Missing,
    Orientation,
    PeriodOrder,
    Reference,
    Table,
)
from qbf_jax.report.files.page import Origin
from qbf_jax.report.files.study_file import Remark
from qbf_jax.report.options import OWN, SHARED, StudyOptions
from qbf_jax.report.publishing import publish
from qbf_jax.report.request import Call
from qbf_jax.sample.columns import column, column_names, in_memory
from qbf_jax.sample.further import are_common
from qbf_jax.sample.sample import FURTHER_COLUMNS
from qbf_jax.sample.scored import Roles
from qbf_jax.text import literal

_MOST_VALUES = 60
_FILES = ("path", "workbook", "unit_pages")
_KEYS = {"x": "inputs", "y": "outputs", "path": "output"}
_COLUMNS = ("x", "y", "id", "by", "period", *FURTHER_COLUMNS, "eligible")


def write_report(
    x: Columns,
    y: Columns,
    orientation: Orientation | Literal["both"] = "output",
    *,
    path: FilePath,
    data: Table | None = None,
    id: Columns | None = None,
    by: Column | None = None,
    period: Column | None = None,
    period_order: PeriodOrder | None = None,
    context: Columns | None = None,
    drivers: Columns | None = None,
    prices: Columns | None = None,
    undesirable: Columns | None = None,
    reference: Reference | None = None,
    eligible: Column | None = None,
    outliers: Marks | None = None,
    missing: Missing = "raise",
    models: str | Sequence[str] | None = None,
    smooth: Mapping[str, Any] | None = None,
    sfa: Mapping[str, Any] | None = None,
    quasi_bayes: Mapping[str, Any] | None = None,
    dea: Mapping[str, Any] | None = None,
    benchmark: Literal["frontier"] | float | None = None,
    best_of: str | Sequence[str] | None = None,
    floor: float | None = None,
    years: int | None = None,
    refits: bool | None = None,
    unit_pages: FilePath | None = None,
    name_peers: bool = False,
    workbook: FilePath | None = None,
    level: float = 0.95,
    seed: int = 0,
    title: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Path:
    """Score the units, turn the scores into money, test the verdicts, and write one HTML page.

    The page holds the data. Any of `benchmark`, `best_of`, `floor` and `years` adds a rule, which
    sets each unit's allowed cost or, in the output orientation, its required output.

    Args:
        x: Inputs in levels: an (n,) or (n, p) array, or column names of `data`.
        y: Outputs, likewise.
        orientation: `"output"` or `"input"`, as in `efficiency`. DEA alone also takes `"both"`.
        path: The file to write, which is also returned.
        data: The table that holds named columns.
        id: One or more column names, or labels, that name the units.
        by: A column name or labels. Each group gets a page of its own, to which `path` links.
        period: With `id`, a panel.
        period_order: The periods from the earliest, a time for each, or the name of a reading
            such as `"day-first"`. By default the labels tell.
        context: Conditions that move the frontier. The smooth model and SFA allow for them.
        drivers: Variables that may explain inefficiency. Scores are not net of them.
        prices: With one input, total cost, those of the smooth model's and SFA's cost function.
            Otherwise those of the columns that DEA's score changes.
        undesirable: Outputs of which less is better, for the smooth model and DEA.
        reference: Another table, against which DEA and the quasi-Bayesian method score the units.
        eligible: Flags for the rows that may be DEA's peers, as in `fit_dea`.
        outliers: Rows known to be wrong. The smooth model finds others itself. With `"auto"`, DEA
            and the quasi-Bayesian method each run their own search too.
        missing: `"drop"` leaves out rows with missing values, and the page says which.
        models: Some of `"smooth"`, `"sfa"`, `"quasi-bayes"` and `"dea"`; by default all, in that
            order. The first that can serve the table gives the ranking. `"joint"`, `"fdh"`,
            `"order-m"` and `"order-alpha"` run only if they are named.
        smooth: Options for the smooth model alone, as `{"noise_sd": 0.05}`. These come first.
        sfa: Likewise for SFA.
        quasi_bayes: Likewise for the quasi-Bayesian method.
        dea: Likewise for DEA.
        benchmark: What the rule asks each unit to reach: `"frontier"`, or a quantile of the units
            such as 0.75. Units are then also compared with that quantile, and not with the median.
        best_of: The rule takes each unit's best result among these models. By default it takes
            that of the ranking's model.
        floor: The rule takes no result as lower than this, such as 0.6.
        years: The rule gives a unit so many years to catch up.
        refits: Fit the ranking's model again with one thing changed at a time, to see whether the
            verdicts hold. By default it is on for up to 5,000 rows.
        unit_pages: A folder, in which each unit gets a page that names no other.
        name_peers: Let those pages name the unit's peers, and show the targets that reveal them.
        workbook: An `.xlsx` file for every table of the study.
        level: The intervals' coverage.
        seed: Seeds the chains.
        title: The page's heading.
        progress: Show progress bars. By default, only on a terminal and for long runs.
        **options: Any option of a model, such as `returns="crs"`. It reaches every chosen model
            that has it. Or another model's own options, as `order_m={"m": 10}`.

    Examples:
        >>> import qbf_jax as qbf
        >>> depots = {
        ...     "depot": ["North", "South", "East", "West", "Port"],
        ...     "cost": [40, 75, 60, 130, 90],
        ...     "parcels": [200, 300, 330, 520, 380],
        ... }
        >>> page = qbf.write_report(
        ...     "cost",
        ...     "parcels",
        ...     "input",
        ...     data=depots,
        ...     id="depot",
        ...     models="dea",
        ...     returns="crs",
        ...     years=4,
        ...     unit_pages="pages",
        ...     path="report.html",
        ... )
        >>> sorted(file.name for file in page.with_name("pages").iterdir())
        ['East.html', 'North.html', 'Port.html', 'South.html', 'West.html']
    """
    further = drivers, prices, undesirable, context, eligible
    roles = Roles(id, by, outliers, missing, period, period_order, *further)
    study = StudyOptions(models, benchmark, best_of, floor, years, refits, name_peers)
    own = {"smooth": smooth, "sfa": sfa, "quasi_bayes": quasi_bayes, "dea": dea}
    options = {**own, "seed": seed, "progress": progress, **options}
    rest = level, title, reference, workbook, unit_pages
    call = Call(x, y, orientation, path, data, roles, study, options, *rest)
    given = _as_given(call)
    publish(call, Origin(_python_call(given), _as_settings(given)))
    return Path(path)


def _as_given(call: Call) -> dict[str, Any]:
    """The arguments that bear on the result, with files by their names alone."""
    parts = {"roles": call.roles._asdict(), "study": vars(call.study), "options": call.options}
    given: dict[str, Any] = {}
    for name, value in call._asdict().items():
        is_file = name in _FILES and isinstance(value, str | Path)
        given |= parts.get(name, {name: Path(value).name if is_file else value})
    given |= {"progress": None, "name_peers": call.study.name_peers or None}
    return {name: value for name, value in given.items() if value is not None}


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return _is_plain([*value, *value.values()])
    if isinstance(value, list | tuple):
        return len(value) <= _MOST_VALUES and all(map(_is_plain, value))
    return value is None or type(value) in (str, int, float, bool)


def _python_call(given: Mapping[str, Any]) -> str:
    def written(name: str) -> str:
        """Names and numbers as they were given. Anything else goes by its argument's name."""
        value = given[name].item() if isinstance(given[name], np.generic) else given[name]
        return literal(value) if _is_plain(value) and name not in ("data", "reference") else name

    first = [name for name in ("x", "y", "orientation") if name in given]
    rest = [f"{name}={written(name)}" for name in given if name not in first]
    return f"qbf_jax.write_report({', '.join([*map(written, first), *rest])})"


def _are_common_prices(prices: Any, data: Any) -> bool:
    if (data := in_memory(data)) is None:
        return False
    return are_common(prices, data, len(column(data, column_names(data)[0])))


def _as_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """For the command, which reads the table from a file, and takes columns only by name."""
    settings: dict[str, Any] = {"file": "data.csv"}
    for name, value in given.items():
        names = list(value) if isinstance(value, list | tuple) else [value]
        by_name = "data" in given and all(isinstance(one, str) for one in names)
        is_column = name in _COLUMNS or (name == "outliers" and not isinstance(value, int | str))
        if name == "reference":
            value = "reference.csv"
        elif name == "prices" and _are_common_prices(value, given.get("data")):
            value = list(map(float, value))
        elif is_column and not by_name:
            value = Remark("put these values in the file, and name them here.")
        if name not in ("data", "missing"):  # The command drops incomplete rows, and says so.
            settings[_KEYS.get(name, name)] = value
    for key in OWN:
        if isinstance(settings.get(key), Mapping):
            settings[key] = _with_plain_keys(settings[key])
    return _with_plain_keys(settings)


def _with_plain_keys(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A file has no keys that are pairs, so an option that has them gives its own flat form."""
    return {
        name: SHARED[name].flatten(value) if name in SHARED and value is not None else value
        for name, value in settings.items()
    }
