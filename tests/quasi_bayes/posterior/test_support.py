import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpyro.distributions import constraints
from numpyro.distributions.transforms import AffineTransform, ComposeTransform, ExpTransform

from qbf_jax.quasi_bayes.posterior.support import support_bounds

ENDS = ["lower", "estimate", "upper"]
COIN = dist.Categorical(np.array([0.5, 0.5]))


def moved(law, loc, scale=1.0):
    return dist.TransformedDistribution(law, AffineTransform(loc, scale))


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: dist.Normal(), (-np.inf, np.inf)),
        (lambda: dist.Pareto(2.0, 3.0), (2, np.inf)),
        (lambda: dist.ImproperUniform(constraints.interval(1.0, 2.0), (), ()), (1, 2)),
        (lambda: moved(dist.Exponential(), 3.0, -2.0), (-np.inf, 3)),
        (lambda: moved(dist.LogNormal(), 3.0).expand([2]).mask(False), (3, np.inf)),
        (
            lambda: dist.TransformedDistribution(
                dist.Beta(2.0, 2.0), ComposeTransform([ExpTransform(), AffineTransform(1.0, 2.0)])
            ),
            (3, 1 + 2 * np.e),
        ),
        (lambda: dist.FoldedDistribution(dist.Normal(1.0)), (0, np.inf)),
        (lambda: dist.FoldedDistribution(dist.Uniform(-3.0, -1.0)), (1, 3)),
        (lambda: dist.Mixture(COIN, dist.HalfNormal(np.ones(2))), (0, np.inf)),
        (
            lambda: dist.MixtureGeneral(
                COIN, [dist.Uniform(1.0, 2.0), dist.Uniform(3.0, 4.0)], support=constraints.real
            ),
            (1, 4),
        ),
    ],
)
def test_the_bounds_of_a_prior(make, expected):
    np.testing.assert_allclose(support_bounds(make()), expected, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "low", "high", "kind"),
    [
        ("frontier_prior", 1.5, 1.9, "production"),
        ("frontier_prior", 0.5, 0.9, "cost"),
        ("xi_prior", -0.9, -0.7, "production"),
    ],
)
def test_a_support_binds_however_the_prior_is_written(quick, firms, name, low, high, kind):
    priors = [
        dist.Uniform(low, high),
        dist.ImproperUniform(constraints.interval(low, high), (), ()),
        moved(dist.Uniform(), high, low - high),
    ]
    plain, *others = (quick("x", "y", 1.0, firms, kind, **{name: p}).summary() for p in priors)
    bounded = plain[ENDS if name == "frontier_prior" else ["xi_lower", "xi_upper"]]
    assert ((low < bounded) & (bounded < high)).all(axis=None)
    for table in others:
        pd.testing.assert_frame_equal(table[ENDS], plain[ENDS], rtol=1e-6)
