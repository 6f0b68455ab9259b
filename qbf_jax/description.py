"""How a model describes itself to the command, the report and `load`. It imports nothing slow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Self

from qbf_jax.options import Option, Signs

if TYPE_CHECKING:
    from qbf_jax.sample.sample import Sample

# Further tables that several models have, and the flags that go with them.
SUMMARY = {"summary": "the parameters and effects, or else the spread of the scores"}
ELASTICITIES = {"elasticities": "each unit's elasticities, cost shares and returns to scale"}
RELATIVE = {"relative": "each unit against the median unit, noise included"}
SAVINGS = {
    "savings": "what each unit could save or add, in the data's units",
    "total_savings": "the same, summed over the units",
}
PLOT_TAIL = {"plot_tail": "the top values against the fitted tail"}
BENCHMARK = Option(
    None, "with --relative, the quantile to compare with (0.5)", (), float, metavar="Q"
)
PROBABILITY = Option(None, "with the savings, how sure at_least is (0.9)", (), float, metavar="P")


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """Lists of names are words in one string. What is slow to import goes by "module:name"."""

    name: str
    function: str  # the public one
    options: Mapping[str, Option] = field(default_factory=dict)  # Each becomes a flag.
    implied: Mapping[str, Any] = field(default_factory=dict)  # arguments that the name stands for
    make_options: Callable[..., Any] = dict
    estimator: str = ""  # of a sample, those options and any reference
    cross_check: str = ""  # of a fit, to which it adds findings
    saved_as: Mapping[str, str] = field(default_factory=dict)  # its fit's class, by the saved name
    needs_jax: bool = True

    title: str = ""  # in a sentence
    heading: str = ""  # over a column
    purpose: str = ""  # With one, the model has a command of its own.
    first_flags: str = ""  # that a first run of that command may need

    # What it takes, beside id, by and outliers: period, context, drivers, prices, undesirable,
    # eligible, reference; "both" orientations; a "search" for outliers, or a "count" of them.
    takes: str = ""
    signs: Signs = Signs.LOGS
    has_intervals: bool = True
    # A model with noise is a regression. Its prices are those of a cost function, and its drivers
    # are part of it. The others' prices are those of the columns, and their drivers a second stage.
    has_noise: bool = False
    finds_outliers: bool = False  # without being asked to
    in_every_study: bool = False
    row_findings: str = ""  # kinds of finding that a study's tables show row by row

    # Verbs of its fit. Each table and plot becomes a flag, as does each setting of those.
    tables: Mapping[str, str] = field(default_factory=dict)
    plots: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Option] = field(default_factory=dict)
    needs: Mapping[str, str] = field(default_factory=dict)  # flags that are idle without others
    verbs: str = ""  # those of `Studied`
    scores_only: str = ""  # what has no bearing on its frontier

    def has(self, name: str) -> bool:
        listed = (self.options, self.tables, self.plots, self.settings)
        return any(name in names for names in (*listed, self.takes.split(), self.verbs.split()))

    def without(self, names: str) -> Self:
        gone, fields = names.split(), ("options", "tables", "settings", "needs")
        kept: dict[str, Any] = {
            field: {name: one for name, one in getattr(self, field).items() if name not in gone}
            for field in fields
        }
        return replace(self, takes=" ".join(set(self.takes.split()) - set(gone)), **kept)

    def fit(self, sample: "Sample", options: Any, reference: "Sample | None" = None) -> Any:
        return resolve_name(self.estimator)(sample, options, *filter(None, [reference]))

    def study_options(self, given: Mapping[str, Any], has_undesirable: bool) -> Any:
        return self.make_options(**{**self.implied, **given})

    def signs_under(self, options: Any, orientation: str, has_undesirable: bool) -> Signs:
        return self.signs

    def check(self, sample: "Sample", options: Any, reference: "Sample | None") -> None:
        """Refuse, before anything is fitted, what has no meaning."""

    def narrowed(self, options: Any, rows: "Sample", dropped: str = "") -> Any:
        """The options for those `rows`, which may have lost their groups, search or a column."""
        return options

    def held(self, options: Any) -> tuple[str, ...]:
        """The columns that a score leaves as they are."""
        return ()

    def is_proportional(self, options: Any) -> bool:
        """Whether a score changes all the other columns by one share."""
        return True
