"""`qbf simulate`."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from qbf_jax import simulation
from qbf_jax.cli import writing
from qbf_jax.errors import InputError
from qbf_jax.simulation.runner import worker_environment

_FAMILIES = {"paper": simulation.PAPER_DESIGNS, "hard": simulation.HARD_DESIGNS}


def run(arguments: Namespace) -> bool:
    if arguments.list:
        known = simulation.DESIGNS | simulation.NOISY_DESIGNS
        print(f"Designs: {' '.join(known)}\n\nMethods: {' '.join(simulation.METHODS)}")
        return True
    writing.check_outputs(arguments)
    designs = [
        name for given in arguments.designs or ["dgp11"] for name in _FAMILIES.get(given, [given])
    ]
    passed_on = ("sizes", "methods", "replications", "level", "seed", "folder", "workers")
    with _dask_executor(arguments.dask) as executor:
        given = {name: value for name in passed_on if (value := vars(arguments)[name]) is not None}
        table = simulation.simulate(dict.fromkeys(designs).keys(), executor=executor, **given)
    writing.emit(table, arguments, "simulation", ("replications",))
    return bool((table["failed"] < 1).any())


@contextmanager
def _dask_executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask needs the dask extra: pip install ".[dask]" in a clone.') from None
    try:
        if address == "local":
            client = Client(dashboard_address=None, env=worker_environment())
        else:
            client = Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield client.get_executor()
