import jax
import jax.numpy as jnp
import numpy as np

from qbf_jax.chains.products import summed


def test_parts_go_in_turn_on_a_processor_and_at_once_on_a_gpu():
    def term(shared, part):
        return jnp.sin(shared * part).sum()

    given = np.float32(0.7), np.arange(12, dtype=np.float32).reshape(4, 3)
    gradient = jax.jit(jax.grad(lambda *both: summed(term, *both), (0, 1)))
    for found, expected in zip(gradient(*given), jax.grad(term, (0, 1))(*given), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    programs = [jax.export.export(gradient, platforms=[one])(*given) for one in ("cpu", "cuda")]
    assert ["while" in program.mlir_module() for program in programs] == [True, False]
