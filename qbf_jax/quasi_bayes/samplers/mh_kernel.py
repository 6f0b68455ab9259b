"""The random-walk sampler as a kernel for `numpyro.infer.MCMC`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree
from numpyro.infer import init_to_uniform
from numpyro.infer.mcmc import MCMCKernel
from numpyro.infer.util import initialize_model
from numpyro.util import identity, is_prng_key

from qbf_jax.errors import InputError
from qbf_jax.quasi_bayes.samplers import mh


class MHState(NamedTuple):
    i: Array
    z: Any
    potential_energy: Array
    accept_prob: Array
    proposal: mh.Proposal
    rng_key: Array


class RandomWalkMH(MCMCKernel):
    """Adaptive random-walk Metropolis-Hastings for any model with continuous latent sites.

    Use it as `MCMC(RandomWalkMH(model), num_warmup=4000, num_samples=10000)`. The proposal's
    covariance and scale adapt during warm-up only. It needs no gradients.

    Args:
        model: A NumPyro model.
        potential_fn: Instead of a model, the negative log density; pass `init_params` to `run`.
        init_strategy: How NumPyro chooses the starting point of a model.

    Examples:
        >>> import jax
        >>> import numpyro
        >>> import numpyro.distributions as dist
        >>> from numpyro.infer import MCMC
        >>> import qbf_jax as qbf
        >>> def model():
        ...     numpyro.sample("level", dist.Normal(3, 0.5))
        >>> kernel = qbf.RandomWalkMH(model)
        >>> mcmc = MCMC(kernel, num_warmup=500, num_samples=2000, progress_bar=False)
        >>> mcmc.run(jax.random.key(0))
        >>> round(float(mcmc.get_samples()["level"].mean()))
        3
    """

    def __init__(
        self,
        model: Callable | None = None,
        potential_fn: Callable | None = None,
        init_strategy: Callable = init_to_uniform,
    ) -> None:
        if (model is None) == (potential_fn is None):
            raise InputError("Pass either model or potential_fn, and not both.")
        self._model, self._init_strategy = model, init_strategy
        self._make_potential: Any = lambda *args, **kwargs: potential_fn
        self._make_postprocess: Any = lambda *args, **kwargs: identity
        self._warmup = 0

    @property
    def model(self) -> Callable | None:
        return self._model

    @property
    def sample_field(self) -> str:
        return "z"

    @property
    def default_fields(self) -> tuple[str, ...]:
        return ("z", "accept_prob")

    def postprocess_fn(self, model_args: Any, model_kwargs: Any) -> Callable:
        return self._make_postprocess(*model_args, **(model_kwargs or {}))

    def init(
        self, rng_key: Array, num_warmup: int, init_params: Any, model_args: Any, model_kwargs: Any
    ) -> MHState:
        self._warmup = num_warmup
        if self._model is not None:
            found, self._make_potential, self._make_postprocess, _ = initialize_model(
                rng_key,
                self._model,
                init_strategy=self._init_strategy,
                dynamic_args=True,
                model_args=model_args,
                model_kwargs=model_kwargs,
                validate_grad=False,
            )
            init_params = found.z if init_params is None else init_params
        elif init_params is None:
            raise InputError("With potential_fn, pass a starting point as init_params.")
        potential = self._make_potential(*model_args, **(model_kwargs or {}))

        def start(key: Array, z: Any) -> MHState:
            energy, proposal = potential(z), mh.first_proposal(ravel_pytree(z)[0])
            key = jax.random.fold_in(key, 1)
            return MHState(jnp.array(0), z, energy, jnp.zeros_like(energy), proposal, key)

        return (start if is_prng_key(rng_key) else jax.vmap(start))(rng_key, init_params)

    def sample(self, state: MHState, model_args: Any, model_kwargs: Any) -> MHState:
        potential = self._make_potential(*model_args, **(model_kwargs or {}))

        def step(state: MHState) -> MHState:
            key, noise_key = jax.random.split(state.rng_key)
            position, unravel = ravel_pytree(state.z)
            walker, acceptance = mh.walk(
                lambda flat: potential(unravel(flat)),
                mh.Walker(position, state.potential_energy),
                state.proposal,
                mh.draw_noise(noise_key, position),
            )
            proposal = jax.lax.cond(
                state.i < self._warmup,
                lambda: mh.adapt(state.proposal, walker.position, acceptance, state.i),
                lambda: state.proposal,
            )
            z = unravel(walker.position)
            return MHState(state.i + 1, z, walker.energy, acceptance, proposal, key)

        return (jax.vmap(step) if jnp.ndim(state.i) else step)(state)
