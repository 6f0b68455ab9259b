"""Run qbf, or its tests, from a clone. Needs only Python 3.11 or later.

    python3 run.py demo    any qbf command
    python3 run.py test    the tests; further arguments go to pytest

The first use installs into .venv, or into the folder that QBF_VENV names.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("QBF_VENV") or ROOT / ".venv").resolve()
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
WORKERS = ("-n", "2", "--dist", "loadgroup")  # tests/conftest.py makes the groups.


def install(extras):
    """Once for each state of pyproject.toml."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    receipt = ENVIRONMENT / f"installed-{extras}-{digest[:16]}"
    if receipt.exists():
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", file=sys.stderr)
    try:
        if not any(ENVIRONMENT.glob("installed-*")):
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        pip.append("--no-compile")  # Few of the libraries' modules are ever imported.
        subprocess.run(
            [*pip, "--editable", f".[{extras}]"], cwd=ROOT, stdout=sys.stderr, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        sys.exit("The set-up failed. It needs the network, and on Debian the python3-venv package.")
    receipt.touch()


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("qbf_jax needs Python 3.11 or later.")
    if os.environ.pop("PYTHONDONTWRITEBYTECODE", ""):
        # Or every process would compile its libraries anew. Nothing is written beside the sources.
        os.environ["PYTHONPYCACHEPREFIX"] = str(ENVIRONMENT / "bytecode")
    if arguments[:1] == ["test"]:
        install("test")
        return subprocess.call([PYTHON, "-m", "pytest", *WORKERS, *arguments[1:]], cwd=ROOT)
    install("datasets,excel,parquet")
    return subprocess.call([PYTHON, "-m", "qbf_jax", *(arguments or ["--help"])])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
