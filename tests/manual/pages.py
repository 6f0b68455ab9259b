"""Runs a page of the manual from top to bottom, and compares what it prints with what it shows.

The `python` and `bash` fences run in the page's order, in one folder, and the former share their
variables. A `toml title="NAME"` fence is written to the file NAME. A `text` fence with one of the
titles in `CHECKS` shows what the last `python` or `bash` fence before it printed.

To fill a page's `Output` fences from a real run: `python -m tests.manual.pages docs/dea.md`.
"""

import os
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

from tests.manual.printed import same_but_for_chance, same_messages, same_output

ROOT = Path(__file__).parents[2]
FENCE = re.compile(r'^```(\w*)(?: title="(.*?)")?[^\n]*\n(.*?)^```', re.M | re.S)
CHECKS = {
    "Output": ("stdout", same_output),
    "Output, which varies a little between machines": ("stdout", same_but_for_chance),
    "Messages": ("stderr", same_messages),
}
NEXT_FENCE = "<the next fence>\n"
# These tell of the machine, and not of the example.
ASIDES = r"\s*ArviZ is undergoing|Error reading persistent compilation cache entry"
FONT_CACHE = "Matplotlib is building the font cache; this may take a moment.\n"


class Fence(NamedTuple):
    language: str
    title: str
    body: str
    line: int
    span: tuple[int, int]

    @property
    def is_code(self):
        return self.language in ("python", "bash")


def fences(page):
    text = page.read_text("utf-8")
    return [
        Fence(
            found[1], found[2] or "", found[3], text.count("\n", 0, found.end(1)) + 1, found.span(3)
        )
        for found in FENCE.finditer(text)
    ]


def results(page, folder):
    """Run the page in a process of its own, and pair each shown result with the real one."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = {"PATH": path, "MPLBACKEND": "Agg", "COLUMNS": "80", "PYTHONIOENCODING": "utf-8"}
    # The root leaves the path again, so that the examples import the library as it is installed.
    program = (
        f"import sys; sys.path.append({str(ROOT)!r}); from tests.manual.pages import execute; "
        f"sys.path.pop(); execute({str(page.resolve())!r})"
    )
    run = subprocess.run(
        [sys.executable, "-c", program],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        encoding="utf-8",
    )
    stderr = run.stderr.replace(FONT_CACHE, "")
    assert run.returncode == 0, f"{page.name} failed:\n{stderr.replace(NEXT_FENCE, '')}"
    streams = {"stdout": run.stdout.split(NEXT_FENCE), "stderr": stderr.split(NEXT_FENCE)}
    ran = 0
    for fence in fences(page):
        ran += fence.is_code
        if fence.language == "text" and fence.title.startswith(("Output", "Message")):
            assert fence.title in CHECKS, f"{page.name}:{fence.line} needs a title of {[*CHECKS]}"
            yield fence, streams[CHECKS[fence.title][0]][ran]


def faults(page, folder):
    return [
        f"{page.name}:{fence.line} shows\n{fence.body}but the example printed\n{printed}"
        for fence, printed in results(page, folder)
        if not CHECKS[fence.title][1](fence.body, printed)
    ]


def execute(page):
    warnings.filterwarnings("ignore", ASIDES)
    warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"
    variables = {"__name__": "__main__"}
    for fence in fences(Path(page)):
        if fence.is_code:
            for stream in (sys.stdout, sys.stderr):
                print(NEXT_FENCE, end="", file=stream, flush=True)
        if fence.language == "python":
            exec(compile("\n" * fence.line + fence.body, page, "exec"), variables)
        elif fence.language == "bash":
            subprocess.run(["bash", "-euo", "pipefail", "-c", fence.body], check=True)
        elif fence.language == "toml" and fence.title:
            Path(fence.title).write_text(fence.body, "utf-8")


def refresh(page):
    """Replace each result that the page shows wrongly. Those that still hold stay as they are."""
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        for fence, printed in reversed(list(results(page, folder))):
            if not CHECKS[fence.title][1](fence.body, printed):
                lines = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
                text = text[: fence.span[0]] + lines + text[fence.span[1] :]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
