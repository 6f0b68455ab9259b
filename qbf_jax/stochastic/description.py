"""SFA, as the command, the report and `load` know it."""

from qbf_jax.description import BENCHMARK, ELASTICITIES, RELATIVE, SUMMARY, Model
from qbf_jax.stochastic.options import SfaOptions

SFA = Model(
    name="sfa",
    function="fit_sfa",
    options=SfaOptions.declared(),
    make_options=SfaOptions,
    estimator="qbf_jax.stochastic.estimator:fit_sfa_sample",
    saved_as={"sfa": "qbf_jax.stochastic.fit:SfaFit"},
    title="stochastic frontier analysis (SFA)",
    heading="SFA",
    purpose="score units against a stochastic frontier, by maximum likelihood",
    first_flags="period context form inefficiency summary",
    takes="period context drivers prices",
    has_noise=True,
    in_every_study=True,
    tables=SUMMARY | ELASTICITIES | RELATIVE,
    settings={"benchmark": BENCHMARK},
    verbs="influence",
)
