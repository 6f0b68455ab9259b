"""The quasi-Bayesian method's forms, as the command, the report and `load` know them."""

from typing import Any

from qbf_jax.description import ELASTICITIES, PLOT_TAIL, PROBABILITY, SAVINGS, SUMMARY, Model
from qbf_jax.options import Signs
from qbf_jax.quasi_bayes.joint.options import JointOptions
from qbf_jax.quasi_bayes.options import Method, PointwiseOptions, Run, Search


def _pointwise_options(**given: Any) -> PointwiseOptions:
    method, run = Method(**Method.among(given)), Run(**Run.among(given))
    return PointwiseOptions.of(method, run, given.get("ordered"))


FRONTIER = Model(
    name="quasi-bayes",
    function="fit_frontier",
    options=Method.declared()
    | Run.declared()
    | {"sampler": Run.declared()["sampler"]._replace(default="nuts")},
    saved_as={"tail": "qbf_jax.quasi_bayes.fit:FrontierFit"},
    takes="search count monotone compare contrast ratio slices",
    tables={"diagnostics": "xi with no prior, and tests of an end point and of the power law"},
    plots=PLOT_TAIL | {"plot_xi": "xi against the number of ranks read"},
)
SEARCH = Model(name="quasi-bayes", function="find_outliers", options=Search.declared())
POINTWISE = Model(
    name="quasi-bayes",
    function="fit_pointwise",
    options=PointwiseOptions.declared(),
    make_options=_pointwise_options,
    estimator="qbf_jax.quasi_bayes.pointwise.estimator:fit_pointwise_sample",
    saved_as={"pointwise": "qbf_jax.quasi_bayes.pointwise.fit:PointwiseFit"},
    title="the quasi-Bayesian method",
    heading="Quasi-Bayesian",
    takes="reference search count",
    signs=Signs.RANKS,
    in_every_study=True,
    row_findings="caveats outliers needs_smooth",
    tables=SUMMARY,
).without("integral chains draws warmup")
JOINT = Model(
    name="joint",
    function="fit_joint",
    options=JointOptions.declared(),
    make_options=JointOptions,
    estimator="qbf_jax.quasi_bayes.joint.estimator:fit_joint_sample",
    saved_as={"joint": "qbf_jax.quasi_bayes.joint.result.fit:JointFit"},
    title="the joint model",
    heading="Joint",
    purpose="score units against one whole frontier, fitted to the best of them",
    first_flags="context quantile summary savings plot_tail",
    takes="context search simultaneous",
    tables=SUMMARY | ELASTICITIES | SAVINGS,
    plots=PLOT_TAIL,
    settings={"probability": PROBABILITY},
    verbs="score_draws",
)
