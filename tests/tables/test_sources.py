"""Where the bytes come from, the limits, and the options."""

import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from qbf_jax.errors import InputError
from qbf_jax.tables import cleaning
from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.selection import select_columns
from qbf_jax.tables.values.cells import LIMITS


def test_a_pipe_is_read_and_written_without_jax():
    script = (
        "import sys; from qbf_jax.tables.selection import select_columns;"
        "from qbf_jax.export.formats import render_table;"
        "frame = select_columns('-', numbers=['y']).frame;"
        "print(render_table(frame, 'csv'), 'jax' in sys.modules)"
    )
    piped = "x;y\n1;2,5\n".encode("utf-16")
    done = subprocess.run([sys.executable, "-c", script], input=piped, capture_output=True)
    assert done.stdout.split() == [b"y", b"2.5", b"False"], done.stderr


def test_a_terminal_is_not_waited_for(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdin", Terminal())
    with pytest.raises(InputError, match="Nothing is piped"):
        select_columns("-", numbers=["x"])


@pytest.mark.parametrize(
    ("name", "told"),
    [("frims.csv", "Did you mean 'firms.csv'"), ("no/such.csv", "no file"), ("", "Cannot read")],
)
def test_a_wrong_path(tmp_path, name, told):
    (tmp_path / "firms.csv").touch()
    with pytest.raises(InputError, match=told):
        select_columns(tmp_path / name, numbers=["x"])


def test_files_that_are_not_tables(refusal):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        members.writestr("firms.csv", "x,y\n1,2\n")
    assert "zip archive" in refusal(archive.getvalue())
    assert "is empty" in refusal(b"")
    assert "compressed" in refusal(gzip.compress(b"x,y\n1,2\n"))
    assert "not in CSV" in refusal(np.random.default_rng(0).bytes(5000))


@pytest.mark.parametrize(("unit", "size"), [("bytes", 16), ("rows", 3), ("columns", 2)])
@pytest.mark.parametrize("newline", ["\n", "\r"])
def test_each_limit_is_exact(read, refusal, monkeypatch, unit, size, newline):
    content = "x,y\n1,2\n3,4\n5,6\n".replace("\n", newline)
    monkeypatch.setitem(LIMITS, unit, size)
    assert len(read(content).frame) == 3
    monkeypatch.setitem(LIMITS, unit, size - 1)
    assert f"limit of {size - 1} {unit}" in refusal(content)


def test_a_pipe_is_abandoned_at_the_limit(monkeypatch):
    stream = io.BytesIO(b"1,2\n" * 1_000_000)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))
    monkeypatch.setitem(LIMITS, "bytes", 100)
    with pytest.raises(InputError, match="limit of 100 bytes"):
        select_columns("-", numbers=["x"])
    assert stream.read(1)


def test_running_out_of_memory_is_explained(refusal, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(cleaning, "parse_numbers", exhaust)
    assert "does not fit in memory" in refusal("x,y\n1,2\n")


def test_damage_gives_finite_numbers_or_an_input_error(read):
    rng = np.random.default_rng(0)
    clean = b'Firms\nfirm,x,y,outlier\n"a, b",1.5,2,0\nc,3,4,yes\nd,NA,6,\nTotal,4.5,12,\n'
    finite = []
    for _ in range(500):
        content = bytearray(clean)
        for position in rng.integers(len(clean), size=2):
            content[position] = rng.choice(list(b'\0\n\r\t ",;.-e9$\xe9\x81'))
        try:
            frame = read(bytes(content), flags=["outlier"], labels=["firm"]).frame
        except InputError:
            continue
        finite.append(len(frame) > 0 and np.isfinite(frame[["x", "y"]].to_numpy()).all())
    assert set(finite) == {True}


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("delimiter", ";;"),
        ("delimiter", '"'),
        ("decimal", ";"),
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("header_row", 0),
    ],
)
def test_a_bad_option_names_its_flag(field, value):
    with pytest.raises(InputError, match=f"^--{field.replace('_', '-')}"):
        ReadOptions(**{field: value})


def test_a_tab_can_be_typed_by_name():
    assert {ReadOptions(delimiter=name).delimiter for name in ("TAB", r"\t", "\t")} == {"\t"}
