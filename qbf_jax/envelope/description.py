"""DEA and its kin, as the command, the report and `load` know them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qbf_jax.description import SUMMARY, Model
from qbf_jax.envelope.options import (
    USUAL_FENCE,
    USUAL_M,
    DeaOptions,
    MalmquistOptions,
    PartialOptions,
)
from qbf_jax.options import SEED, Option, Signs, count

if TYPE_CHECKING:
    from qbf_jax.sample.sample import Sample

_RESAMPLING = "level seed replications"


class _Envelopment(Model):
    def study_options(self, given: Mapping[str, Any], has_undesirable: bool) -> DeaOptions:
        usual = {"measure": "directional"} if has_undesirable else {}  # The radial one takes none.
        return DeaOptions(**{**usual, **self.implied, **given})

    def signs_under(self, options: DeaOptions, orientation: str, has_undesirable: bool) -> Signs:
        return options.signs(orientation, has_undesirable)

    def check(self, sample: "Sample", options: DeaOptions, reference: "Sample | None") -> None:
        from qbf_jax.envelope.problem import combinations, program

        combinations.check_combination(sample, reference, options)
        program.Program.of(sample, options)

    def narrowed(self, options: DeaOptions, rows: "Sample", dropped: str = "") -> DeaOptions:
        return replace(
            options,
            fixed=[name for name in options.fixed if name != dropped],
            weight_ratios=[one for one in options.weight_ratios if dropped not in one[:2]],
            fence=options.fence if rows.search else USUAL_FENCE,
            metafrontier=options.metafrontier and rows.group_name is not None,
        )

    def held(self, options: DeaOptions) -> tuple[str, ...]:
        return options.fixed

    def is_proportional(self, options: DeaOptions) -> bool:
        return options.measure != "slacks"


DEA = _Envelopment(
    name="dea",
    function="fit_dea",
    options=DeaOptions.declared(),
    estimator="qbf_jax.envelope.dea:fit_dea_sample",
    saved_as={"dea": "qbf_jax.envelope.result.fit:DeaFit"},
    needs_jax=False,
    title="data envelopment analysis (DEA)",
    heading="DEA",
    purpose="score each unit against the best mix of units, with peers and targets",
    first_flags="returns period summary peers targets",
    takes="period drivers prices undesirable eligible reference both search",
    has_intervals=False,
    in_every_study=True,
    row_findings="unscored",
    tables={
        **SUMMARY,
        "peers": "each unit's peers, with their weights",
        "targets": "each unit's attainable inputs and outputs",
        "weights": "each unit's multipliers",
        "bootstrap": "the scores without their bias, and their intervals",
    },
    settings={
        "level": Option(0.95, "of the bootstrap's intervals", type=float),
        "seed": SEED,
        "replications": count(2000, "of the bootstrap", 1),
    },
    needs=dict.fromkeys(_RESAMPLING.split(), "bootstrap drivers"),
    scores_only="super_efficiency measure fixed metafrontier drivers prices eligible peers targets "
    f"weights bootstrap {_RESAMPLING}",
)
FDH = replace(
    DEA.without(f"returns weight_ratios drivers weights bootstrap {_RESAMPLING}"),
    name="fdh",
    implied={"returns": "fdh"},
    title="the free disposal hull (FDH)",
    heading="FDH",
    purpose="",
    in_every_study=False,
)
MALMQUIST = Model(
    name="dea",
    function="malmquist",
    options=MalmquistOptions.declared(),
    needs_jax=False,
    takes="period undesirable",
    has_intervals=False,
)


def _partial(order: str, usual: float) -> Model:
    declared = PartialOptions.declared()
    return Model(
        name=f"order-{order}",
        function="fit_partial",
        options={order: declared[order]._replace(default=usual), "progress": declared["progress"]},
        implied={order: usual},
        make_options=PartialOptions,
        estimator="qbf_jax.envelope.partial:fit_partial_sample",
        saved_as={"partial": "qbf_jax.envelope.result.partial:PartialFit"},
        needs_jax=False,
        title=f"the order-{order} frontier",
        heading=f"Order-{order}",
        takes="period reference",
        signs=Signs.COMPARES,
        has_intervals=False,
        tables=SUMMARY,
    )


ORDER_M, ORDER_ALPHA = _partial("m", USUAL_M), _partial("alpha", 0.95)
