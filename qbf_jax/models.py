"""The one list of models, which the command, the report and `load` read."""

from dataclasses import replace

from qbf_jax.envelope.description import DEA, FDH, ORDER_ALPHA, ORDER_M
from qbf_jax.envelope.description import MALMQUIST as MALMQUIST
from qbf_jax.quasi_bayes.description import FRONTIER as FRONTIER
from qbf_jax.quasi_bayes.description import JOINT, POINTWISE
from qbf_jax.quasi_bayes.description import SEARCH as SEARCH
from qbf_jax.smooth.description import SMOOTH
from qbf_jax.stochastic.description import SFA

_CHECKED_SMOOTH = replace(SMOOTH, cross_check="qbf_jax.cross_check:cross_checked")
# Those that score units, in a study's usual order of preference.
MODELS = {
    model.name: model
    for model in (_CHECKED_SMOOTH, SFA, POINTWISE, DEA, JOINT, FDH, ORDER_M, ORDER_ALPHA)
}
# In a study, it tells which firms matter most to a model that has no way of its own to tell.
STAND_IN = FDH
