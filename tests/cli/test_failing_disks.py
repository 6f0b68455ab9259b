"""Full disks and unsafe cache folders, which need a process of their own."""

import os
import subprocess
import sys

import numpy as np
import pytest

from qbf_jax.export.cache import private_folder

resource = pytest.importorskip("resource")
LIMITED = (
    "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000));"
    "from qbf_jax.cli.main import program; sys.exit(program())"
)


@pytest.fixture
def command(tmp_path, firms):
    firms[:600].to_csv(tmp_path / "a.csv")
    plain = {
        name: one for name, one in os.environ.items() if "CACHE_DIR" not in name or "MPL" in name
    }

    def run(line, start=("-m", "qbf_jax")):
        words = [
            sys.executable,
            "-B",
            *start,
            "efficiency",
            "a.csv",
            "-x",
            "x",
            "-y",
            "y",
            *line.split(),
        ]
        settings = plain | {"QBF_CACHE_DIR": "cache"}
        return subprocess.run(words, cwd=tmp_path, env=settings, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("output", ["--save old.nc", "-o old.xlsx", "--plot old.png"])
def test_a_failed_write_gives_one_message_and_leaves_the_old_file(command, tmp_path, output):
    (old := tmp_path / output.split()[1]).write_text("before")
    done = command(f"--model fdh {output}", ("-c", LIMITED))
    assert (done.returncode, done.stderr) == (
        2,
        f"qbf: error: Cannot write {old.name}: File too large.\n",
    )
    assert (old.read_text(), len(list(tmp_path.iterdir()))) == ("before", 2)


@pytest.mark.slow
def test_damaged_programs_are_rebuilt_in_silence(command, tmp_path):
    first = command("--model sfa")
    entries = list((tmp_path / "cache").glob("program-*"))
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:20])
    second = command("--model sfa")
    assert (second.stdout, second.stderr) == (first.stdout, first.stderr)
    assert min(entry.stat().st_size for entry in entries) > 20


def test_a_folder_that_others_can_write_is_not_used(command, tmp_path):
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache").chmod(0o777)
    done = command("--model sfa")
    assert (done.returncode, list((tmp_path / "cache").iterdir())) == (0, [])
    assert "other users can write to it" in done.stderr


@pytest.mark.parametrize(("mode", "is_safe"), [(0o755, True), (0o1777, True), (0o777, False)])
def test_whoever_can_replace_the_folder_could_fill_it(tmp_path, mode, is_safe):
    (tmp_path / "above").mkdir()
    (tmp_path / "above").chmod(mode)
    folder, obstacle = private_folder(tmp_path / "above" / "new" / "cache")
    assert (obstacle == "", folder.stat().st_mode & 0o077) == (is_safe, 0)


def test_a_folder_of_another_user_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "getuid", lambda own=os.getuid(): own + 1)  # noqa: B008
    assert private_folder(tmp_path)[1]


def test_entries_that_others_could_have_written_are_deleted(tmp_path):
    tmp_path.chmod(0o755)
    for name, mode in {
        "program-a": 0o666,
        "program-b": 0o666,
        "program-c": 0o644,
        "d": 0o666,
    }.items():
        (tmp_path / name).touch()
        (tmp_path / name).chmod(mode)
    private_folder(tmp_path)
    assert np.sort([path.name for path in tmp_path.iterdir()]).tolist() == ["d", "program-c"]
