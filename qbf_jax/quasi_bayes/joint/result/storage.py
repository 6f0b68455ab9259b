"""A joint fit's part of the saved file."""

from qbf_jax.curves.storage import pack_basis, unpack_basis
from qbf_jax.quasi_bayes.joint.curve import Frontier, Parameters, Rho
from qbf_jax.quasi_bayes.joint.result.curves import CurveDraws, Unseen
from qbf_jax.quasi_bayes.joint.result.group import GroupFit
from qbf_jax.quasi_bayes.joint.result.inference_data import draw_groups
from qbf_jax.quasi_bayes.joint.result.posterior import Posterior
from qbf_jax.quasi_bayes.joint.terms import Terms
from qbf_jax.saving.schema import Layout, SavedFit

OPTIONS = Layout("quantile seed chains draws warmup precision device")
_CURVE = Layout("weights r_hat ess_bulk")
_GROUPS = {
    "terms": Layout("context_centre to_columns"),
    "frontier": Layout("level weights curvature thinning"),
    "rho": Layout("level weights"),
    "parameters": Layout("kappa blur"),
    "end_point": _CURVE,
    "quantile_curve": _CURVE,
    "unseen": Layout("draws scale least_omitted corners"),
    "results": Layout(
        "threshold rows spread rho_scales least_blur softness has_edge reach thinning"
    ),
    "units": Layout("set_aside"),
}


def pack_part(part: GroupFit) -> tuple[dict, dict]:
    """The arrays, and ArviZ's groups."""
    posterior, found = part.posterior, part.posterior.parameters
    curves = posterior.end_point, posterior.quantile_curve, posterior.end_point.unseen
    owners = posterior.terms, found.frontier, found.rho, found, *curves, posterior, part
    arrays = {name: _GROUPS[name].pack(owner) for name, owner in zip(_GROUPS, owners, strict=True)}
    return pack_basis(posterior.terms.basis) | arrays, draw_groups(part)


def unpack_part(saved: SavedFit, code: int, suffix: str) -> GroupFit:
    fields = {name: _GROUPS[name].unpack_arrays(saved.arrays[name + suffix]) for name in _GROUPS}
    statistics = saved.arviz["sample_stats" + suffix]
    frontier, rho = Frontier(**fields["frontier"]), Rho(**fields["rho"])
    unseen = Unseen(**fields["unseen"])
    posterior = Posterior(
        terms=Terms(unpack_basis(saved.arrays, suffix), **fields["terms"]),
        parameters=Parameters(frontier, rho, **fields["parameters"]),
        end_point=CurveDraws(unseen=unseen, **fields["end_point"]),
        quantile_curve=CurveDraws(unseen=unseen, **fields["quantile_curve"]),
        statistics={str(name): values.values for name, values in statistics.items()},
        **fields["results"],
    )
    quantile = saved.records["options"]["quantile"]
    return GroupFit(saved.sample.alone(code), posterior, quantile=quantile, **fields["units"])
