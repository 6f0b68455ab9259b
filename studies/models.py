"""The hierarchical models, read from the notebook that presents them."""

import json
from pathlib import Path
from types import SimpleNamespace

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "4_numpyro_models.ipynb"


def load_models():
    names = {}
    for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
        if "tested" in cell["metadata"].get("tags", ()):
            exec("".join(cell["source"]), names)
    return SimpleNamespace(**names)
