"""`qbf outliers`."""

import sys
from argparse import Namespace

from qbf_jax.cli import reading, writing
from qbf_jax.sample.sample import make_sample
from qbf_jax.status import OK

_MOST_DOUBTFUL = 10


def run(arguments: Namespace) -> bool:
    writing.check_outputs(arguments)
    firms = reading.read_firms(arguments, None)
    report = reading.run_model(arguments, data=firms)
    flagged, judged = report["outlier"].to_numpy(), int((report["status"] == OK).sum())
    print(f"qbf: {flagged.sum():,} of {judged:,} units judged are outliers.", file=sys.stderr)
    if writing.chosen_format(arguments) in writing.FOR_READING and not arguments.all:
        doubtful = report.dropna(subset="probability") if judged else report
        doubtful = doubtful.sort_values(["outlier", "probability"], ascending=[False, True])
        report = doubtful.head(flagged.sum() + _MOST_DOUBTFUL)
    writing.emit(report, arguments, "outliers", footer=[_meaning_of_frontier(arguments)])
    if arguments.plot:
        from qbf_jax.plots.scatter import plot_outliers

        sample = make_sample(
            arguments.inputs, arguments.outputs, firms, by=arguments.by, id=arguments.id
        )
        plot_outliers(sample, flagged, arguments.plot)
    return judged > 0


def _meaning_of_frontier(arguments: Namespace) -> str:
    is_cost = arguments.orientation == "input"
    side, names = ("inputs", arguments.inputs) if is_cost else ("outputs", arguments.outputs)
    bound, beyond = ("least", "Above") if is_cost else ("most", "Below")
    meaning = (
        f"the {bound} {names[0]} that the unit's peers suggest is attainable."
        if len(names) == 1
        else f"the multiple of all the unit's own {side} at which its peers' frontier lies. "
        f"{beyond} 1, the unit is beyond it."
    )
    return f"frontier is {meaning} probability is the chance that the frontier reaches the unit."
