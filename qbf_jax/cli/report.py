"""`qbf report`, and `qbf demo --report`."""

import hashlib
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from qbf_jax.cli import reading
from qbf_jax.cli.command import shown_command
from qbf_jax.errors import InputError, check_count
from qbf_jax.export.files import check_destinations
from qbf_jax.export.formats import render_table, write_text
from qbf_jax.report.files.study_file import Remark
from qbf_jax.report.options import OWN, SHARED, StudyOptions
from qbf_jax.sample.scored import Roles
from qbf_jax.simulation import technologies
from qbf_jax.text import printable

_NETWORKS, _FEWEST_NETWORKS, _MOST_NETWORKS = 80, 10, 50_000


def run(arguments: Namespace) -> bool:
    _check_name(arguments.output)
    inputs = [*arguments.files, *filter(None, [arguments.reference, arguments.study])]
    check_destinations([arguments.output, arguments.workbook], inputs)
    flags = reading.library_options(arguments)  # A bad flag is refused before a long read.
    StudyOptions(**StudyOptions.among(flags)).by_model(_shared(flags))
    marks, reference = reading.outliers_argument(arguments), None
    firms = reading.read_firms(arguments, None if arguments.reference else marks)
    names = ["standard input" if file == "-" else Path(file).name for file in arguments.files]
    origin: dict[str, Any] = {"source": ", ".join(names), "settings": arguments.settings}
    origin["sha256"] = " ".join(map(_digest, arguments.files))
    if arguments.reference:
        reference = reading.read_reference(arguments)
        origin["reference_sha256"] = _digest(arguments.reference)
    options = reading.library_options(arguments)
    options |= {"x": arguments.inputs, "y": arguments.outputs, "orientation": arguments.orientation}
    options |= {"data": firms, "reference": reference, "outliers": marks}
    options |= {name: getattr(arguments, name) for name in ("title", "workbook", "unit_pages")}
    return _write(arguments, options | {"path": arguments.output}, origin, inputs)


def _shared(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in SHARED or name in OWN}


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
    x, y = ["cost"], ["customers", "line_km", "energy_gwh"]
    study = {"orientation": "input", "id": "network", "context": ["underground"], "benchmark": 0.75}
    study |= {"years": 5, "title": "Cost efficiency of simulated electricity networks"}
    file = arguments.data or Remark("add --data FILE to the command, and name it here.")
    settings = {"file": file, "inputs": x, "outputs": y, **study, "level": arguments.level}
    settings |= {"seed": arguments.seed, "output": arguments.report}
    options |= {"data": firms, "x": x, "y": y, "path": arguments.report, **study}
    origin = {"source": "a simulation with one typo", "settings": settings}
    return _write(arguments, options, origin, [arguments.data])


def _check_name(path: Path) -> None:
    if path.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(
            f"The report is an HTML page, so name it {path.with_suffix('.html')}. For a PDF, "
            "print it from a browser. For a table of scores, use qbf efficiency."
        )


def _write(arguments: Namespace, options: dict, origin: dict[str, Any], inputs: list) -> bool:
    reading.start_jax(arguments)
    from qbf_jax.report.files.page import Origin
    from qbf_jax.report.publishing import publish
    from qbf_jax.report.request import Call

    known = Origin(shown_command(arguments), remarks=arguments.repairs, **origin)
    options |= {
        "roles": Roles(**{name: options[name] for name in Roles._fields if name in options}),
        "study": StudyOptions(**StudyOptions.among(options)),
        "options": _shared(options),
        "level": arguments.level,
    }
    call = Call(**{name: options[name] for name in Call._fields if name in options})
    left_out, files = publish(call, known, inputs)
    paths = dict.fromkeys([files.report, *files.groups, files.workbook])
    written = [str(path) for path in paths if path]
    if files.folder:
        written.append(f"{len(files.units):,} pages in {files.folder}")
    for line in [*(f"left out {one}" for one in left_out), *(f"wrote {one}" for one in written)]:
        print(f"qbf: {printable(line)}", file=sys.stderr)
    return True
