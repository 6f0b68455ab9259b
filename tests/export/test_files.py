import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from qbf_jax.errors import InputError
from qbf_jax.export import files
from qbf_jax.export.files import atomic_path, check_destinations

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and permission bits")


@pytest.fixture
def firms(tmp_path):
    path = tmp_path / "firms.csv"
    path.write_text("old")
    return path


def test_the_old_file_stays_until_the_new_one_is_whole(firms):
    with atomic_path(firms) as temporary:
        temporary.write_text("new")
        assert (temporary.parent, temporary.suffix) == (firms.parent, ".csv")
        assert firms.read_text() == "old"
    assert firms.read_text() == "new"
    assert list(firms.parent.iterdir()) == [firms]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failure_leaves_the_old_file_and_no_litter(firms, failure, seen):
    with pytest.raises(seen), atomic_path(firms) as temporary:
        temporary.write_text("half")
        raise failure
    assert firms.read_text() == "old"
    assert list(firms.parent.iterdir()) == [firms]


@posix
def test_permissions_are_those_of_an_ordinary_write(firms):
    fresh = firms.with_name("fresh.csv")
    ordinary = firms.stat().st_mode
    firms.chmod(0o600)
    for path in (fresh, firms):
        with atomic_path(path) as temporary:
            temporary.write_text("new")
    assert fresh.stat().st_mode == ordinary
    assert stat.S_IMODE(firms.stat().st_mode) == 0o600


@posix
def test_a_symbolic_link_is_written_through(firms):
    link = firms.with_name("link.json")
    link.symlink_to(firms)
    with atomic_path(link) as temporary:
        assert temporary.suffix == ".json"
        temporary.write_text("new")
    assert link.is_symlink()
    assert firms.read_text() == "new"


@posix
def test_a_pipe_is_fed_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        check_destinations([pipe, pipe], [])
        with atomic_path(pipe) as temporary:
            temporary.write_text("new")
        assert reader.read() == b"new"
    assert pipe.is_fifo()


@posix
def test_redirected_standard_output_is_appended_to(firms):
    script = (
        "from qbf_jax.export.files import atomic_path\n"
        "print('-before', end='')\n"
        "with atomic_path('/dev/stdout') as path: path.write_text('-file')\n"
        "print('-after', end='')"
    )
    with firms.open("a") as log:
        subprocess.run([sys.executable, "-c", script], stdout=log, check=True)
    assert firms.read_text() == "old-before-file-after"


@posix
@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_recognised_under_another_name(firms, link):
    alias = firms.with_name("alias.csv")
    link(alias, firms)
    with pytest.raises(InputError, match="is the input"):
        check_destinations([None, alias], [str(firms), None])


def test_redirected_standard_input_is_an_input(firms, monkeypatch):
    with firms.open() as redirected:
        monkeypatch.setattr(files, "STDIN", redirected.fileno())
        check_destinations([firms.with_name("result.csv")], ["-"])
        with pytest.raises(InputError, match="is the input"):
            check_destinations([firms], ["-"])


def test_two_outputs_need_two_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="same file"):
        check_destinations([Path("a.csv"), tmp_path / "a.csv"], [])


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "is a folder"), ("absent/a.csv", "does not exist"), ("a" * 300, "")]
)
def test_impossible_destinations(tmp_path, name, cause):
    with pytest.raises(InputError, match=f"Cannot write .*{cause}"):
        check_destinations([tmp_path / name], [])


def test_a_read_only_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # Permission bits do not stop root.
    with pytest.raises(InputError, match="read-only"):
        check_destinations([tmp_path / "a.csv"], [])
