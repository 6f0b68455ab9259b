"""Monte Carlo studies on designs whose frontier is known."""

from qbf_jax.simulation.catalogue import AWKWARD_DESIGNS as AWKWARD_DESIGNS
from qbf_jax.simulation.catalogue import CURVED_DESIGNS as CURVED_DESIGNS
from qbf_jax.simulation.catalogue import DESIGNS as DESIGNS
from qbf_jax.simulation.catalogue import HARD_DESIGNS as HARD_DESIGNS
from qbf_jax.simulation.catalogue import NOISY_DESIGNS as NOISY_DESIGNS
from qbf_jax.simulation.catalogue import PAPER_DESIGNS as PAPER_DESIGNS
from qbf_jax.simulation.catalogue import TUNING_DESIGNS as TUNING_DESIGNS
from qbf_jax.simulation.catalogue import VARYING_DESIGNS as VARYING_DESIGNS
from qbf_jax.simulation.catalogue import WRONG_ROW_DESIGNS as WRONG_ROW_DESIGNS
from qbf_jax.simulation.design import Design as Design
from qbf_jax.simulation.methods import METHODS as METHODS
from qbf_jax.simulation.methods import Classical as Classical
from qbf_jax.simulation.methods import Joint as Joint
from qbf_jax.simulation.methods import QuasiBayes as QuasiBayes
from qbf_jax.simulation.runner import simulate as simulate
