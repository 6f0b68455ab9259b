"""The defaults beside the paper's recipe and the rivals, none of them told the true index."""

from functools import partial

from common import SIZES, parse_arguments, write_results

from qbf_jax.simulation import HARD_DESIGNS, PAPER_DESIGNS, simulate

BLIND = ["paper-blind", "moment-blind", "pickands-blind", "pwm-blind"]

if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    run = partial(simulate, replications=arguments.replications, folder=arguments.cells)
    parts = [
        run(PAPER_DESIGNS | HARD_DESIGNS, (120, *SIZES), "default"),
        run(PAPER_DESIGNS, SIZES, "auto"),
        run(PAPER_DESIGNS | HARD_DESIGNS, SIZES, BLIND),
    ]
    write_results(parts, arguments, "defaults")
