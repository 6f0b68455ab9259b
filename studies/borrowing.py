"""The borrowed prior and the allowance for unseen outliers, against their neighbours."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from unittest.mock import patch

from common import TUNING_SEED, parse_arguments, simulator, write_results

from qbf_jax.simulation import TUNING_DESIGNS, QuasiBayes

OWN, FOLLOWED, CAUTION, WIDENED, DISCORD = (
    f"qbf_jax.quasi_bayes.posterior.borrowed._{name}"
    for name in ("OWN_SD", "FOLLOWED", "CAUTION", "WIDENED_BY_DEPARTURE", "WIDENED_BY_DISCORD")
)
UNSEEN = "qbf_jax.quasi_bayes.screen.UNSEEN_OUTLIERS"
NAMES = ["gentle-beta-3-0.25", "gentle-beta-0.8-1", "steep-beta-2.5-2.8"]
OTHERS = ["two-tight", "cost", "vary-up", "vary-hump", "vary-spike", "vary-past-step"]


@dataclass(frozen=True)
class Retuned(QuasiBayes):
    """The defaults with some of the library's constants changed."""

    constants: tuple = ()

    def estimate(self, *arguments):
        with ExitStack() as stack:
            for name, value in self.constants:
                stack.enter_context(patch(name, value))
            return super().estimate(*arguments)


def plant(frontier, rng):
    """From barely to plainly above the frontier, anywhere below the last point."""
    x = rng.uniform(1, 8, 4)
    return x, frontier(x) * rng.uniform(1.05, 1.5, 4)


if __name__ == "__main__":
    arguments = parse_arguments(__doc__, replications=200)
    run = partial(simulator(arguments, TUNING_SEED), sizes=500)
    priors = [
        QuasiBayes("default"),
        *(Retuned(f"own sd {sd}", constants=((OWN, sd),)) for sd in (0.05, 0.3)),
        Retuned("no caution", constants=((CAUTION, (0, 0)),)),
        Retuned("not following", constants=((FOLLOWED, 0), (CAUTION, (0, 0)))),
        Retuned("not widening", constants=((WIDENED, (0, 0)), (DISCORD, 0))),
        QuasiBayes("line", {"xi_prior": "line"}),
        "separate",
    ]
    names = [f"tune-{name}" for name in NAMES + OTHERS]
    write_results([run(names, methods=priors)], arguments, "borrowing")
    clean = [TUNING_DESIGNS[f"tune-{name}"] for name in NAMES]
    spoilt = [replace(design, outliers=partial(plant, design.frontier)) for design in clean]
    allowances = [Retuned(str(k), outliers="auto", constants=((UNSEEN, k),)) for k in (0, 2, 3)]
    write_results([run(spoilt, methods=allowances)], arguments, "allowance")
