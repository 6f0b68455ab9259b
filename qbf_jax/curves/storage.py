"""A basis in the saved file."""

from collections.abc import Mapping
from typing import Any

from qbf_jax.curves.basis import Basis, Detail
from qbf_jax.curves.chart import Chart
from qbf_jax.curves.warp import Warp
from qbf_jax.saving.schema import Arrays, Layout

_CHART = Layout("sign constant_returns x_unit y_unit x_shift y_shift n_undesirable")
_BASIS = Layout(
    "place_centre to_place dimension trend_centre anchors to_linear anchor_fit to_features"
)
_WARP = Layout("knots bandwidth gain")


def pack_basis(basis: Basis) -> dict[str, dict[str, Any]]:
    arrays = {"chart": _CHART.pack(basis.chart), "basis": _BASIS.pack(basis)}
    if detail := basis.detail:
        arrays["detail"] = _WARP.pack(detail.warp) | {"anchor_linear": detail.anchor_linear}
    return arrays


def unpack_basis(arrays: Mapping[str, Arrays], suffix: str) -> Basis:
    chart, detail = Chart(**_CHART.unpack_arrays(arrays["chart" + suffix])), None
    if found := arrays.get("detail" + suffix):
        detail = Detail(Warp(**_WARP.unpack(found)), found["anchor_linear"])
    return Basis(chart, **_BASIS.unpack_arrays(arrays["basis" + suffix]), detail=detail)
