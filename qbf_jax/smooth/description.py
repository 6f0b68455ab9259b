"""The smooth model, as the command, the report and `load` know it."""

from qbf_jax import description as shared
from qbf_jax.smooth.options import SmoothOptions

SMOOTH = shared.Model(
    name="smooth",
    function="fit_smooth",
    options=SmoothOptions.declared(),
    make_options=SmoothOptions,
    estimator="qbf_jax.smooth.estimator:fit_smooth_sample",
    saved_as={"smooth": "qbf_jax.smooth.result.fit:SmoothFit"},
    title="the smooth frontier",
    heading="Smooth",
    purpose="score and rank noisy units against a smooth frontier, with intervals",
    first_flags="period context noise_sd summary relative savings",
    takes="period context drivers prices undesirable",
    has_noise=True,
    finds_outliers=True,
    in_every_study=True,
    tables={
        **shared.SUMMARY | shared.ELASTICITIES | shared.RELATIVE | shared.SAVINGS,
        "noise_sensitivity": "the scores and verdicts as the assumed noise goes from none to all",
        "changes": "in a panel, each firm against its previous row",
        "technical_change": "in a panel, each period's frontier over the first's",
    },
    plots={
        "plot_residuals": "the residuals against the fitted distribution",
        "plot_noise_sensitivity": "the scores and verdicts against the assumed noise",
    },
    settings={"benchmark": shared.BENCHMARK, "probability": shared.PROBABILITY},
    verbs="score_draws residuals influence relative_draws level_draws",
)
