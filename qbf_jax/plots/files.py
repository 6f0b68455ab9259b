"""Figures as files whose words stay text, without a change to Matplotlib's shared settings.

Matplotlib reads the type of font from settings that every thread sees. So SVG has a renderer of
its own, for which this module is the backend, and other settings get a process of their own.
"""

import codecs
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.cbook import open_file_cm
from matplotlib.font_manager import findfont, get_font

from qbf_jax.export.files import atomic_path
from qbf_jax.export.formats import check_plot_path

_Result = TypeVar("_Result")
_DPI, _POINTS_AN_INCH = 200, 72
_TRUE_TYPE = {"pdf.fonttype": 42}  # Publishers refuse Matplotlib's usual Type 3.
_CHILD = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer);"
    "from qbf_jax.plots.files import serve; serve()"
)


class _TextRenderer(RendererSVG):
    # These two are private. Should Matplotlib drop either, it draws the words as outlines.
    if hasattr(RendererSVG, "_draw_text_as_text"):
        _draw_text_as_path = RendererSVG._draw_text_as_text

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """The reader's fonts draw the text, so a letter that ours lacks only needs room."""
        font = get_font(findfont(prop))
        known = s if ismath else "".join(c if font.get_char_index(ord(c)) else "W" for c in s)
        return super().get_text_width_height_descent(known, prop, ismath)


class FigureCanvas(FigureCanvasSVG):
    def print_svg(self, filename: Any, **_: Any) -> None:
        dpi, self.figure.dpi = self.figure.dpi, _POINTS_AN_INCH
        width, height = self.figure.get_size_inches()
        size = width * _POINTS_AN_INCH, height * _POINTS_AN_INCH
        with open_file_cm(filename, "wb") as file:
            vector = _TextRenderer(*size, codecs.getwriter("utf-8")(file), image_dpi=dpi)
            mixed: Any = MixedModeRenderer(self.figure, width, height, dpi, vector)
            self.figure.draw(mixed)
            mixed.finalize()


def save_figure(figure: Any, path: str | Path | None) -> None:
    if path is None:
        return
    check_plot_path(path)
    suffix = Path(path).suffix.lower()
    with atomic_path(path) as temporary:
        backend = f"module://{__name__}" if suffix == ".svg" else None
        write = partial(figure.savefig, temporary, dpi=_DPI, backend=backend)
        under_settings(_TRUE_TYPE if suffix == ".pdf" else {}, write)


def under_settings(wanted: Mapping[Any, Any], job: Callable[[], _Result]) -> _Result:
    """Run `job` with these of Matplotlib's settings: here if they hold, or in another process.

    Where that cannot be done, as with a figure that cannot be copied, the settings here serve.
    """
    # Reading the backend would choose one.
    current = {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}
    if all(current.get(key, value) == value for key, value in wanted.items()):
        return job()
    import cloudpickle

    try:
        work = cloudpickle.dumps(current | dict(wanted)) + cloudpickle.dumps(job)
        command = [sys.executable, "-P", "-c", _CHILD]
        done = subprocess.run(
            command, input=pickle.dumps(sys.path) + work, capture_output=True, check=True
        )
        result = pickle.loads(done.stdout)
    except Exception:  # A caller's own artists can fail to be copied in any way.
        return job()
    sys.stderr.write(done.stderr.decode(errors="replace"))
    return result


def serve() -> None:
    """The other process's side of `under_settings`."""
    matplotlib.rcParams.update(pickle.load(sys.stdin.buffer) | {"backend": "agg"})
    sys.stdout.buffer.write(pickle.dumps(pickle.load(sys.stdin.buffer)()))
