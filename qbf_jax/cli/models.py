"""Which flags each model takes. A flag that the chosen model would ignore is refused."""

from argparse import Namespace

from qbf_jax.errors import InputError

_TAIL = "by level seed preset likelihood xi_prior xi_bounds k0 k_max spacing sampler memory_mb"
_COMPUTING = "precision device progress"
_SMOOTH = (
    f"level seed noise returns period context drivers chains draws warmup {_COMPUTING} save "
    "summary elasticities changes technical_change plot_residuals"
)
_ENVELOPE = "by period reference progress"
_HULL = f"{_ENVELOPE} super_efficiency peers targets save"

# By command and model, under argparse's names. A flag that no model lists serves them all.
FLAGS = {
    command: {model: frozenset(names.split()) for model, names in models.items()}
    for command, models in {
        "efficiency": {
            "tail": f"{_TAIL} {_COMPUTING} reference ordered",
            "smooth": f"{_SMOOTH} reference",
            "dea": f"{_HULL} returns weights",
            "fdh": _HULL,
            "order-m": f"{_ENVELOPE} m",
            "order-alpha": f"{_ENVELOPE} alpha",
            "sfa": "by level period context drivers form inefficiency summary save",
        },
        "fit": {
            "tail": f"{_TAIL} {_COMPUTING} integral chains draws warmup save "
            "monotone compare contrast ratio plot_tail",
            "smooth": f"{_SMOOTH} id at_period",
        },
    }.items()
}


def models_with(command: str, name: str) -> list[str]:
    return [model for model, names in FLAGS.get(command, {}).items() if name in names]


def flag_of(name: str, value: object = None) -> str:
    return f"--{'no-' * (value is False)}{name.replace('_', '-')}"


def refuse_idle_flags(arguments: Namespace) -> None:
    for name, value in vars(arguments).items():
        takers = models_with(arguments.command, name)
        # A model that shows no progress has done what --no-progress asks.
        if value is None or (name, value) == ("progress", False):
            continue
        if takers and arguments.model not in takers:
            raise InputError(
                f"{flag_of(name, value)} does not apply to --model {arguments.model}. "
                f"Drop it, or use --model {' or '.join(takers)}."
            )
