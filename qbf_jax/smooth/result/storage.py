"""A smooth fit's part of the saved file."""

from qbf_jax.curves.storage import pack_basis, unpack_basis
from qbf_jax.saving.schema import Layout, SavedFit
from qbf_jax.smooth.design.short_run import ShortRun
from qbf_jax.smooth.design.terms import Terms
from qbf_jax.smooth.likelihood.arrays import Parameters
from qbf_jax.smooth.likelihood.law import Nodes
from qbf_jax.smooth.result.group import GroupFit
from qbf_jax.smooth.sampler.posterior import Posterior

OPTIONS = Layout(
    "noise noise_sd noise_by_size exactly_efficient lasting slopes returns seed chains draws "
    "warmup precision device"
)
_GROUPS = {
    "terms": Layout(
        "context_centre context_scale driver_centre driver_scale period_shares period_times "
        "size_centre size_scale lasting_by_size least_noise",
        residual_scale="scale",
        pilot_weights="pilot",
    ),
    "short_run": Layout("shared swings reach to_columns usual_rows variance"),
    "parameters": Layout(
        "curvature rho kappa inefficiency noise outlier_share persistence efficient_share "
        "noise_by_size lasting_sd lasting_share lasting_rho differences_by_size slopes weights"
    ),
    "nodes": Layout("centres widths"),
    "results": Layout(
        "blur lasting_scores outlier_probability r_hat ess_bulk parameters_mixed thinning",
        wall="edge_sd",
    ),
}


def pack_part(part: GroupFit) -> tuple[dict, dict]:
    """The arrays, and ArviZ's groups, which hold the scores' draws and the sampler's statistics."""
    from qbf_jax.smooth.result.inference_data import draw_groups

    posterior, terms = part.posterior, part.posterior.terms
    owners = terms, terms.short_run, posterior.parameters, posterior.nodes, posterior
    arrays = {name: _GROUPS[name].pack(owner) for name, owner in zip(_GROUPS, owners, strict=True)}
    arrays["units"] = {"score": part.point_scores}
    return pack_basis(terms.basis) | arrays, draw_groups(part.sample, posterior)


def unpack_part(saved: SavedFit, code: int, suffix: str) -> GroupFit:
    fields = {name: _GROUPS[name].unpack_arrays(saved.arrays[name + suffix]) for name in _GROUPS}
    basis = unpack_basis(saved.arrays, suffix)
    statistics = saved.arviz["sample_stats" + suffix]
    posterior = Posterior(
        terms=Terms(basis=basis, short_run=ShortRun(**fields["short_run"]), **fields["terms"]),
        nodes=Nodes(**fields["nodes"]),
        parameters=Parameters(**fields["parameters"]),
        scores=saved.arviz["posterior" + suffix]["score"].values,
        statistics={str(name): values.values for name, values in statistics.items()},
        **fields["results"],
    )
    return GroupFit(saved.sample.alone(code), posterior, saved.arrays["units" + suffix]["score"])
