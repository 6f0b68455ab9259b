"""`qbf report`, and `qbf demo --report`."""

import hashlib
import sys
from argparse import Namespace
from pathlib import Path

from qbf_jax.cli import reading
from qbf_jax.cli.command import shown_command
from qbf_jax.cli.runtime import start_jax
from qbf_jax.errors import InputError, check_count
from qbf_jax.export.files import check_destinations
from qbf_jax.export.formats import render_table, write_text
from qbf_jax.simulation import technologies

_NETWORKS, _FEWEST_NETWORKS, _MOST_NETWORKS = 80, 10, 50_000


def run(arguments: Namespace) -> bool:
    _check_name(arguments.output)
    check_destinations([arguments.output], arguments.files)
    reading.library_options(arguments)  # A bad flag is refused before a long read.
    marks = reading.outliers_argument(arguments)
    firms = reading.read_firms(arguments, marks)
    names = ["standard input" if file == "-" else Path(file).name for file in arguments.files]
    origin = {"source": ", ".join(names), "sha256": " ".join(map(_digest, arguments.files))}
    options = reading.library_options(arguments)
    options |= {"x": arguments.inputs, "y": arguments.outputs, "orientation": arguments.orientation}
    options |= {"data": firms, "outliers": marks, "title": arguments.title}
    return _write(arguments, arguments.output, origin, options)


def _digest(file: str) -> str:
    if file == "-" or not Path(file).is_file():  # A pipe cannot be read twice.
        return ""
    with Path(file).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def run_demo(arguments: Namespace) -> bool:
    _check_name(arguments.report)
    count = _NETWORKS if arguments.firms is None else arguments.firms
    check_count("--firms", count, _FEWEST_NETWORKS)
    if count > _MOST_NETWORKS:
        raise InputError(f"A report takes at most {_MOST_NETWORKS:,} firms. Lower --firms.")
    options = reading.library_options(arguments)
    firms = technologies.simulate_networks(count, arguments.seed)
    if arguments.data:
        write_text(render_table(firms, "csv"), arguments.data)
    options |= {"data": firms, "id": "network", "context": ["underground"]}
    options["title"] = "Cost efficiency of simulated electricity networks"
    options |= {"x": ["cost"], "y": ["customers", "line_km", "energy_gwh"], "orientation": "input"}
    return _write(arguments, arguments.report, {"source": "a simulation with one typo"}, options)


def _check_name(path: Path) -> None:
    if path.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(
            f"The report is an HTML page, so name it {path.with_suffix('.html')}. For a PDF, "
            "print it from a browser. For a table of scores, use qbf efficiency."
        )


def _write(arguments: Namespace, path: Path, origin: dict[str, str], options: dict) -> bool:
    start_jax(arguments)
    from qbf_jax.report.analysis import MODELS
    from qbf_jax.report.page import Origin, make_report

    known = Origin(shown_command(arguments), remarks=arguments.repairs, **origin)
    analysis = make_report(options | {"level": arguments.level}, path, known)
    for model, reason in analysis.left_out.items():
        print(f"qbf: left out {MODELS[model].name}. {reason}", file=sys.stderr)
    print(f"qbf: wrote {path}", file=sys.stderr)
    return True
