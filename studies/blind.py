"""The separate prior, the paper's recipe and the rivals, none of them told the true index."""

from common import SIZES, parse_arguments, simulator, write_results

from qbf_jax.simulation import HARD_DESIGNS, PAPER_DESIGNS

BLIND = ["paper-blind", "moment-blind", "pickands-blind", "pwm-blind"]

if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    run, designs = simulator(arguments), PAPER_DESIGNS | HARD_DESIGNS
    parts = [run(designs, (120, *SIZES), "separate"), run(designs, SIZES, BLIND)]
    write_results(parts, arguments, "blind")
