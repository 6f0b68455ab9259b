"""The combinations of DEA's options that have no meaning, each with its reason."""

from qbf_jax.envelope.options import USUAL_FENCE, DeaOptions
from qbf_jax.envelope.problem.restrictions import moving_names
from qbf_jax.errors import InputError
from qbf_jax.phrases import listed
from qbf_jax.sample.sample import Sample


def check_combination(units: Sample, other: Sample | None, options: DeaOptions) -> None:
    is_radial, has_bad = options.measure == "radial", bool(units.undesirable.names)
    others = "Give measure='directional' or measure='slacks'."
    if is_radial and units.moves_both:
        raise InputError(
            f"A radial score moves one side only, and orientation='both' two. {others}"
        )
    if is_radial and has_bad:
        raise InputError(
            f"A radial score cannot raise some outputs and cut undesirable ones. {others}"
        )
    if has_bad and (options.measure, options.returns) == ("directional", "fdh"):
        raise InputError(
            "The free disposal hull cannot scale a row down, as the directional measure must with "
            "undesirable outputs. Use measure='slacks', or other returns."
        )
    if units.prices.names and not is_radial:
        raise InputError(
            "prices split economic efficiency into the radial score and an allocative part. Drop "
            "measure, or drop prices."
        )
    if options.super_efficiency and other is not None:
        raise InputError(
            "super_efficiency leaves a unit out of its own sample, and with reference it is not "
            "in it. Use one or the other."
        )
    if options.metafrontier and units.group_name is None:
        raise InputError("metafrontier sets groups against each other. Name them with by.")
    if options.fence != USUAL_FENCE and not (other or units).search:
        raise InputError("fence belongs to the search for outliers. Give outliers='auto' too.")
    if units.drivers.names and other is not None:
        raise InputError(
            "The double bootstrap resamples the units that shape the frontier. Drop drivers, or "
            "drop reference."
        )
    priced = moving_names(units, options)
    if len(units.prices.names) not in (0, len(priced)):
        raise InputError(
            f"The {units.orientation} orientation needs a price for each of {listed(priced)}, in "
            f"that order; got {len(units.prices.names)}. Cost efficiency has orientation='input' "
            "and the inputs' prices; revenue efficiency has 'output' and the outputs'."
        )
