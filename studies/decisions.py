"""The report's savings and its rule, against the truth, on tables that look like real ones."""

import zlib
from functools import partial

import numpy as np
import pandas as pd
from common import parse_arguments, run_cells
from smooth import resumed
from smooth_realistic import DESIGNS, Design, draw

from qbf_jax.report.options import StudyOptions
from qbf_jax.report.request import Call, read_request
from qbf_jax.report.study.conduct import conduct
from qbf_jax.report.study.rule import decide
from qbf_jax.sample.scored import Roles

PANELS = ("72% lasts, differences 0.07", "differences 0.15, taken for inefficiency")
CHOSEN = [
    design
    for design in DESIGNS
    if design.name in PANELS or (design.years == 1 and design.firms != 2000)
]


def holds(ends, truth):
    return np.mean((ends[1] <= truth + 1e-9) & (truth - 1e-9 <= ends[2]))


def figures(design, replication):
    rng = np.random.default_rng([zlib.crc32(f"decisions {design!r}".encode()), replication])
    given, measured, rows = draw(design, rng)
    is_output = design.orientation == "output"
    x, y = (given, measured) if is_output else (measured, given)
    roles = Roles(rows["firm"], period=rows["year"]) if design.years > 1 else Roles()
    asked = StudyOptions(models="smooth", benchmark=0.75, refits=False)
    options = {"seed": replication, **dict(design.arguments)}
    study = conduct(*read_request(Call(x, y, design.orientation, "", None, roles, asked, options)))

    (saving,), (gap,), score = study.main.savings, study.gaps, rows["score"].to_numpy()
    counted = saving.counted
    quartile = rows["merit"][counted].quantile(0.75)
    ratio = np.exp(np.minimum(rows["merit"].to_numpy() - quartile, 0))
    waste, lag = (measured * (1 / one - 1 if is_output else 1 - one) for one in (score, ratio))
    found = {
        "units": holds(saving.units[:, counted], waste[counted]),
        "sector": holds(saving.total, waste[counted].sum()),
        "gap": holds(gap.total, lag[counted].sum()),
    }
    at_frontier = decide(study.analysis, StudyOptions(benchmark="frontier"))
    for name, decision in {"frontier": at_frontier, "quartile": study.decision}.items():
        too_much = (decision.factor < score) & decision.counted
        found[f"{name}_stated"] = decision.overasked[0] / decision.counted.sum()
        found[f"{name}_true"] = too_much.sum() / decision.counted.sum()
        found[f"{name}_count"] = holds(decision.overasked, too_much.sum())
    return {name: float(value) for name, value in found.items()}


def measure(folder, replications, *design):
    design = Design(*design)
    keys = [(design, replication) for replication in range(replications)]
    found = [resumed(folder, ("decisions", *key), partial(figures, *key)) for key in keys]
    return design._asdict() | {"replications": replications} | pd.DataFrame(found).mean().to_dict()


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=40)
    run_cells(partial(measure, arguments.cells), CHOSEN[::-1], arguments, "decisions")
