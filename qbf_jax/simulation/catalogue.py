"""The built-in designs: the paper's, harder ones, and a separate set for tuning the defaults."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qbf_jax.simulation.design import Design
from qbf_jax.simulation.ingredients import (
    affine,
    beta,
    bottleneck,
    broken_line,
    cut_normal,
    exponential_loss,
    half_normal_loss,
    kinked,
    lognormal,
    paper_outliers,
    power_law,
    s_shaped,
    some_efficient,
    some_leaders,
    substitutes,
    uniform,
    wavy,
    wrong_rows,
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


_EVEN, _CONCAVE = partial(beta, 2, 1), partial(power_law, 0.6, 1)
_LINE, _PLANE = (_X, _ROOT, _EVEN, _AT), (*_TWO, _EVEN, _AT_TWO)

VARYING_DESIGNS = _by_name(
    Design("vary-plateau", _X, partial(kinked, 4, 0), _EVEN, (1.5, 3.0, 5.5)),
    _thinned("vary-rising", (0, 6), (0.3, 2), *_LINE),
    _thinned("vary-falling", (0, 6), (2, 0.3), *_LINE),
    _thinned("vary-step", (3.4, 3.6), (0.5, 1.5), *_LINE),
    _thinned("vary-hump", (1, 3, 5), (0.6, 1.8, 0.6), *_LINE),
    _thinned("vary-two", (1, 10), (0.5, 2), *_PLANE),
    _thinned("vary-cost", (1, 10), (0.4, 1.8), *_COST, _EVEN, _AT_COST, kind="cost"),
    _thinned("vary-peak", (1, 3, 5), (0.6, 2.8, 0.6), _X, _CONCAVE, partial(beta, 3, 1), _AT),
    _thinned("vary-trough", (1.5, 3, 4.5), (2.2, 0.6, 2.2), *_LINE),
    _thinned("vary-cost-hump", (2, 5, 8), (0.7, 2.2, 0.7), *_COST, _EVEN, _AT_COST, kind="cost"),
    _thinned("vary-by-one-input", (3, 8), (0.6, 2), *_TWO, _EVEN, ((4, 9), (6.5, 6.5), (9, 4))),
    _thinned("vary-early-step", (1.8, 2.2), (0.7, 2), _X, _CONCAVE, partial(beta, 4, 1), _AT),
    _thinned("vary-notch", (2, 3, 4), (1.8, 0.4, 1.8), _X, _CONCAVE, partial(beta, 3, 1), _AT),
    _thinned("vary-late-hump", (3, 4.5, 6), (0.8, 2.4, 0.8), _X, _PAPER_FRONTIERS[1], _EVEN, _AT),
    _thinned("vary-cost-step", (3.8, 4.2), (1.8, 0.6), *_COST, _EVEN, _AT_COST, kind="cost"),
)

_SKEWED, _AT_SKEWED = partial(lognormal, 1, 1), (0.7, 1.5, 3.0)
_S_SHAPED, _CLOSE = partial(s_shaped, 3, 0.8), partial(beta, 5, 1)

# Sizes and shapes that a trend in logs describes badly.
AWKWARD_DESIGNS = _by_name(
    Design("giants", _SKEWED, partial(power_law, 1.25, 1), _CLOSE, _AT_SKEWED),
    Design("giants-cost", _SKEWED, partial(power_law, 0.8, 1), _CLOSE, _AT_SKEWED, kind="cost"),
    Design("s-shaped", _X, _S_SHAPED, _HALF_NORMAL, _AT),
    Design("fixed-cost", _SKEWED, partial(affine, 1), _HALF_NORMAL, _AT_SKEWED, kind="cost"),
    Design("bottleneck", _TWO[0], bottleneck, _HALF_NORMAL, _AT_TWO),
)

_CES = partial(substitutes, -1, 0.8)
_FIFTH = partial(some_efficient, 0.2, _HALF_NORMAL)
_AT_MIXES = (3.0, 7.0), (5.5, 5.5), (8.0, 4.0)

# Frontiers that are not straight in logs, and edges that no one power law describes.
CURVED_DESIGNS = _by_name(
    Design("ces-two", _TWO[0], _CES, _HALF_NORMAL, _AT_MIXES),
    Design("ces-three", _THREE[0], _CES, _EXPONENTIAL, _AT_THREE),
    Design("ces-five", partial(uniform, 1, 10, 5), _CES, _HALF_NORMAL, _diagonal(5, 6, 7, 8)),
    Design("wavy", _X, partial(wavy, 2.5, 0.8), _HALF_NORMAL, _AT),
    Design("wavy-two", _TWO[0], partial(wavy, 1.5, 0.7), _EXPONENTIAL, _AT_TWO),
    Design("corner", _X, partial(kinked, 3, 0.2), _HALF_NORMAL, _AT),
    Design("corner-convex", _X, partial(kinked, 3, 2.5), _EXPONENTIAL, _AT),
    Design("corner-cost", _COST[0], partial(kinked, 5, 2), _HALF_NORMAL, _AT_COST, kind="cost"),
    Design("efficient-fifth", _X, _S_SHAPED, _FIFTH, _AT),
    Design("efficient-fifth-two", _TWO[0], _CES, _FIFTH, _AT_MIXES),
    Design("leaders", _X, _ROOT, partial(some_leaders, 0.05, 0.2, _HALF_NORMAL), _AT),
)


def with_noise(design: Design, noise: float) -> Design:
    return replace(design, name=f"{design.name}+noise-{noise:g}", noise=noise)


# Firms pass these frontiers, so they stand apart from DESIGNS.
NOISY_DESIGNS = _by_name(
    *(
        with_noise((HARD_DESIGNS | CURVED_DESIGNS)[name], noise)
        for name in ("half-normal", "cost-exponential", "ces-two")
        for noise in (0.01, 0.03, 0.1, 0.25)
    )
)

# How many times beyond the frontier each wrong row lies.
WRONG_FACTORS = {
    "1-gross": (100,),
    "2-mixed": (1.5, 30),
    "3-mild": (1.2,) * 3,
    "4-mixed": (1.3, 2.5, 4, 10),
    "6-mild": (1.2,) * 6,
    "6-gross": (100,) * 6,
}


def with_wrong_rows(design: Design, pattern: str) -> Design:
    """The rows are peers of the point that has the most peers, and of neither of the others."""
    factors = np.array(WRONG_FACTORS[pattern], dtype=float)
    if design.kind == "production":
        rows = partial(wrong_rows, design.frontier, design.at[1:], factors)
    else:
        rows = partial(wrong_rows, design.frontier, design.at[:2], 1 / factors)
    return replace(design, name=f"{design.name}+{pattern}", outliers=rows)


_SPOILT = (
    *("dgp11", "dgp33", "rho-3", "s-shaped", "two-half-normal", "three-exponential"),
    *("cost-exponential", "cost-two-outputs"),
)
WRONG_ROW_DESIGNS = _by_name(
    *(
        with_wrong_rows((PAPER_DESIGNS | HARD_DESIGNS | AWKWARD_DESIGNS)[name], pattern)
        for name in _SPOILT
        for pattern in WRONG_FACTORS
    )
)

_T = partial(uniform, 0.5, 10, 1)
_AT_T = (2.8, 5.2, 8.0)
_GENTLE, _STEEP = partial(power_law, 0.6, 4), partial(power_law, 1.5, 1)
_T_TWO = partial(uniform, 0, 5, 2), partial(power_law, (0.3, 0.6), 1)
_T_THREE = partial(uniform, 0, 5, 3), partial(power_law, (0.2, 0.3, 0.4), 1)
_AT_T_TWO, _AT_T_THREE = _diagonal(2, 2.2, 3.2, 4.2), _diagonal(3, 2.8, 3.5, 4.2)
_T_EVEN, _T_LOOSE = partial(beta, 3, 1), partial(beta, 2.5, 1)
_T_LINE, _T_STEEP = ((_T, curve, _T_EVEN, _AT_T) for curve in (_GENTLE, _STEEP))
_T_PLANE, _AT_T_ASIDE = (*_T_TWO, _T_EVEN), ((1.5, 4.8), (3, 4.8), (4.8, 1.8))
_AT_T_LATE = (6.5, 7.5, 8.5)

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
    Design("tune-skewed", partial(lognormal, 0.8, 1), _GENTLE, _T_EVEN, (0.6, 1.5, 3), 2),
    Design("tune-rounded", _T, _GENTLE, partial(beta, 4, 1), _AT_T, 2.0, digits=3),
    Design("tune-cost", _T, _STEEP, partial(beta, 2, 1), _AT_T, 2.0, "cost"),
    Design("tune-cost-fading", _T, _GENTLE, partial(beta, 4, 2), _AT_T, 3.0, "cost"),
    Design("tune-vary-kink", _T, partial(kinked, 6, 0.02), _T_EVEN, _AT_T),
    _thinned("tune-vary-up", (0.5, 10), (0.2, 2.2), *_T_LINE),
    _thinned("tune-vary-down", (2, 9), (2, 0.4), _T, _GENTLE, partial(beta, 1.5, 1), _AT_T),
    _thinned("tune-vary-dip", (2, 5, 8), (1.6, 0.5, 1.6), *_T_STEEP),
    _thinned("tune-vary-hump", (2, 5.2, 8.5), (0.6, 2.6, 0.6), _T, _GENTLE, _T_LOOSE, _AT_T),
    _thinned("tune-vary-spike", (1.5, 2.8, 4.5), (0.8, 2.5, 0.8), *_T_LINE),
    _thinned("tune-vary-step", (4, 4.4), (0.5, 1.8), *_T_LINE),
    _thinned("tune-vary-drop", (6, 6.4), (2, 0.5), *_T_STEEP),
    _thinned("tune-vary-wave", (1, 2.8, 5.2, 8), (0.6, 2, 0.5, 2), _T, _STEEP, _EVEN, _AT_T),
    _thinned("tune-vary-cost", (2, 5.2, 8.5), (0.6, 2.4, 0.6), *_T_STEEP, kind="cost"),
    _thinned("tune-vary-past-step", (5.8, 6.2), (0.5, 1.6), _T, _GENTLE, _EVEN, (6.8, 7.6, 8.6)),
    _thinned("tune-vary-valley", (2.5, 5, 7.5), (2, 0.5, 2.2), _T, _GENTLE, _T_LOOSE, _AT_T_LATE),
    _thinned("tune-vary-ramp", (4, 7), (0.6, 2.4), _T, _GENTLE, _EVEN, (5.5, 7, 8.5)),
    _thinned("tune-vary-two", (1, 3, 5), (0.6, 2.2, 0.6), *_T_PLANE, _AT_T_TWO),
    _thinned("tune-vary-aside-hump", (1, 3, 5), (0.6, 2.2, 0.6), *_T_PLANE, _AT_T_ASIDE),
    _thinned("tune-vary-aside-up", (0, 5), (0.3, 2.4), *_T_PLANE, _AT_T_ASIDE),
    _thinned("tune-vary-aside-down", (1, 4), (2.4, 0.4), *_T_PLANE, _AT_T_ASIDE),
)

_T_LOSS, _T_CLOSE = partial(half_normal_loss, 0.4), partial(beta, 4, 1)
_T_SPREAD, _T_CES = partial(lognormal, 0.6, 3), partial(substitutes, -0.5, 1)
_T_SKEWED_TWO = partial(lognormal, 0.5, 2)

CURVED_TUNING_DESIGNS = _by_name(
    Design("tune-wavy", _T, partial(wavy, 1.3, 0.9), _T_CLOSE, _AT_T),
    Design("tune-corner", _T, partial(kinked, 5.2, 0.1), _T_LOSS, _AT_T),
    Design("tune-corner-convex", _T, partial(kinked, 2.8, 3), _T_CLOSE, _AT_T),
    Design("tune-s-shaped", _T, partial(s_shaped, 4, 1.5), partial(beta, 2, 1), _AT_T),
    Design("tune-bottleneck", _T_SKEWED_TWO, bottleneck, _T_CLOSE, _diagonal(2, 0.8, 1, 1.3)),
    Design("tune-ces", _T_SPREAD, _T_CES, _T_LOSS, _diagonal(3, 0.8, 1.2, 1.6)),
    Design(
        "tune-efficient", _T, partial(affine, 2), partial(some_efficient, 0.15, _T_CLOSE), _AT_T
    ),
    Design("tune-leaders", _T, _GENTLE, partial(some_leaders, 0.04, 0.3, _T_CLOSE), _AT_T),
)

DESIGNS = (
    PAPER_DESIGNS
    | HARD_DESIGNS
    | VARYING_DESIGNS
    | AWKWARD_DESIGNS
    | CURVED_DESIGNS
    | WRONG_ROW_DESIGNS
    | TUNING_DESIGNS
    | CURVED_TUNING_DESIGNS
)
