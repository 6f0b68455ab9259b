"""The built-in designs: the paper's, harder ones, and a separate set for tuning the defaults."""

from functools import partial
from typing import Any

from qbf_jax.simulation.design import Design
from qbf_jax.simulation.ingredients import (
    beta,
    broken_line,
    cut_normal,
    exponential_loss,
    half_normal_loss,
    kinked,
    lognormal,
    paper_outliers,
    power_law,
    uniform,
)


def _by_name(*designs: Design) -> dict[str, Design]:
    return {design.name: design for design in designs}


def _diagonal(columns: int, *levels: float) -> tuple[Any, ...]:
    return tuple((level,) * columns for level in levels)


_X = partial(uniform, 0, 6, 1)
_AT = (1.5, 3.0, 4.5)
_ROOT = partial(power_law, 0.5, 1)
_PAPER_FRONTIERS = (_ROOT, partial(power_law, 1, 1), partial(power_law, 2, 1 / 6))
_PAPER_NOISES: tuple[tuple[Any, float], ...] = (
    (partial(uniform, 0, 1, 1), 2.0),
    (partial(exponential_loss, 1 / 3), 2.0),
    (partial(beta, 0.5, 1.5), 2.5),
    (partial(beta, 1.5, 0.5), 1.5),
    (cut_normal, 2.0),
)

PAPER_DESIGNS = _by_name(
    *(
        Design(f"dgp{i}{j}", _X, curve, noise, _AT, rho, outliers=partial(paper_outliers, curve))
        for i, curve in enumerate(_PAPER_FRONTIERS, 1)
        for j, (noise, rho) in enumerate(_PAPER_NOISES, 1)
    )
)

_HALF_NORMAL = partial(half_normal_loss, 0.3)
_EXPONENTIAL = partial(exponential_loss, 0.25)
_TWO = partial(uniform, 1, 10, 2), partial(power_law, (0.4, 0.4), 1)
_THREE = partial(uniform, 1, 10, 3), partial(power_law, (0.3, 0.3, 0.3), 1)
_AT_TWO, _AT_THREE = _diagonal(2, 4.5, 6.5, 8.5), _diagonal(3, 5.5, 7.0, 8.5)
_COST = partial(uniform, 1, 10, 1), partial(power_law, 1.3, 1)
_AT_COST = (3.0, 5.0, 7.0)

HARD_DESIGNS = _by_name(
    Design("rho-1.2", _X, _ROOT, partial(beta, 2, 0.2), _AT, 1.2),
    Design("rho-3", _X, _ROOT, partial(beta, 2, 2), _AT, 3.0),
    Design("rho-4", _X, _ROOT, partial(beta, 2, 3), _AT, 4.0),
    Design("half-normal", _X, _ROOT, _HALF_NORMAL, _AT, 2.0),
    Design("exponential", _X, _ROOT, _EXPONENTIAL, _AT, 2.0),
    Design("two-half-normal", *_TWO, _HALF_NORMAL, _AT_TWO, 3.0),
    Design("two-exponential", *_TWO, _EXPONENTIAL, _AT_TWO, 3.0),
    Design("three-half-normal", *_THREE, _HALF_NORMAL, _AT_THREE, 4.0),
    Design("three-exponential", *_THREE, _EXPONENTIAL, _AT_THREE, 4.0),
    Design("skewed", partial(lognormal, 1, 1), _ROOT, _HALF_NORMAL, (0.5, 1.0, 3.0), 2.0),
    Design(
        "two-skewed", partial(lognormal, 0.7, 2), _TWO[1], _HALF_NORMAL, _diagonal(2, 1, 2), 3.0
    ),
    Design("rounded", _X, _ROOT, _PAPER_NOISES[0][0], _AT, 2.0, digits=3),
    Design("rounded-coarse", _X, partial(power_law, 0.5, 90), _HALF_NORMAL, _AT, 2.0, digits=3),
    Design("cost-half-normal", *_COST, _HALF_NORMAL, _AT_COST, 2.0, "cost"),
    Design("cost-exponential", *_COST, _EXPONENTIAL, _AT_COST, 2.0, "cost"),
    Design("cost-two-outputs", *_TWO, _HALF_NORMAL, _diagonal(2, 2.5, 4.5, 6.5), 3.0, "cost"),
)


def _thinned(name: str, knots: tuple, values: tuple, *design: Any, **options: Any) -> Design:
    options["thinning"] = partial(broken_line, knots, values)
    return Design(name, *design, **options)


_EVEN = partial(beta, 2, 1)
_LINE, _PLANE = (_X, _ROOT, _EVEN, _AT), (*_TWO, _EVEN, _AT_TWO)

VARYING_DESIGNS = _by_name(
    Design("vary-plateau", _X, partial(kinked, 4, 0), _EVEN, (1.5, 3.0, 5.5)),
    _thinned("vary-rising", (0, 6), (0.3, 2), *_LINE),
    _thinned("vary-falling", (0, 6), (2, 0.3), *_LINE),
    _thinned("vary-step", (3.4, 3.6), (0.5, 1.5), *_LINE),
    _thinned("vary-hump", (1, 3, 5), (0.6, 1.8, 0.6), *_LINE),
    _thinned("vary-two", (1, 10), (0.5, 2), *_PLANE),
    _thinned("vary-cost", (1, 10), (0.4, 1.8), *_COST, _EVEN, _AT_COST, kind="cost"),
)

_T = partial(uniform, 0.5, 10, 1)
_AT_T = (2.8, 5.2, 8.0)
_GENTLE, _STEEP = partial(power_law, 0.6, 4), partial(power_law, 1.5, 1)
_T_TWO = partial(uniform, 0, 5, 2), partial(power_law, (0.3, 0.6), 1)
_T_THREE = partial(uniform, 0, 5, 3), partial(power_law, (0.2, 0.3, 0.4), 1)
_AT_T_TWO, _AT_T_THREE = _diagonal(2, 2.2, 3.2, 4.2), _diagonal(3, 2.8, 3.5, 4.2)

TUNING_DESIGNS = _by_name(
    *(
        Design(f"tune-{shape}-beta-{a:g}-{b:g}", _T, curve, partial(beta, a, b), _AT_T, 1 + b)
        for shape, curve in (("gentle", _GENTLE), ("steep", _STEEP))
        for a, b in ((3, 0.25), (1, 0.6), (0.8, 1), (4, 1), (0.6, 1.4), (3, 2), (2.5, 2.8))
    ),
    Design("tune-half-normal", _T, _GENTLE, partial(half_normal_loss, 0.5), _AT_T, 2.0),
    Design("tune-two", *_T_TWO, partial(half_normal_loss, 0.5), _AT_T_TWO, 3.0),
    Design("tune-two-tight", *_T_TWO, partial(exponential_loss, 0.15), _AT_T_TWO, 3.0),
    Design("tune-three", *_T_THREE, partial(half_normal_loss, 0.5), _AT_T_THREE, 4.0),
    Design("tune-three-tight", *_T_THREE, partial(exponential_loss, 0.15), _AT_T_THREE, 4.0),
    Design(
        "tune-skewed", partial(lognormal, 0.8, 1), _GENTLE, partial(beta, 3, 1), (0.6, 1.5, 3), 2
    ),
    Design("tune-rounded", _T, _GENTLE, partial(beta, 4, 1), _AT_T, 2.0, digits=3),
    Design("tune-cost", _T, _STEEP, partial(beta, 2, 1), _AT_T, 2.0, "cost"),
    Design("tune-cost-fading", _T, _GENTLE, partial(beta, 4, 2), _AT_T, 3.0, "cost"),
    Design("tune-vary-kink", _T, partial(kinked, 6, 0.02), partial(beta, 3, 1), _AT_T),
    _thinned("tune-vary-up", (0.5, 10), (0.2, 2.2), _T, _GENTLE, partial(beta, 3, 1), _AT_T),
    _thinned("tune-vary-down", (2, 9), (2, 0.4), _T, _GENTLE, partial(beta, 1.5, 1), _AT_T),
    _thinned("tune-vary-dip", (2, 5, 8), (1.6, 0.5, 1.6), _T, _STEEP, partial(beta, 3, 1), _AT_T),
)

DESIGNS = PAPER_DESIGNS | HARD_DESIGNS | VARYING_DESIGNS | TUNING_DESIGNS
