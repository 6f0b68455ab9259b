"""The defaults, on designs and a seed that were not used to tune them."""

from common import FRESH_SEED, parse_arguments, simulator, write_results

from qbf_jax.simulation import AWKWARD_DESIGNS, HARD_DESIGNS, PAPER_DESIGNS, VARYING_DESIGNS

if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    run = simulator(arguments, FRESH_SEED)
    parts = [
        run(VARYING_DESIGNS | AWKWARD_DESIGNS, (500, 4000), ["default", "separate"]),
        run(PAPER_DESIGNS | HARD_DESIGNS, (500, 4000), "default"),
        run(PAPER_DESIGNS, 500, "auto"),
    ]
    write_results(parts, arguments, "defaults")
