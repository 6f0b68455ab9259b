import hashlib
import os
import shutil
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata

from qbf_jax import datasets
from qbf_jax.datasets import DataUnavailableError, load_post_offices

REAL_FOLDER = os.environ.get("QBF_DATA_DIR")
REAL_SHA256 = datasets.POST_SHA256
# The second row shares only its input with an outlier, and the third only its output.
TABLE = pd.DataFrame({"xinput": [783, 783, 900, 3226], "yprod": [7207, 1000, 7207, 14415]})
EXPECTED = TABLE.assign(outlier=[True, False, False, True])


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(self.server.content)))
        self.end_headers()
        self.wfile.write(self.server.content[: self.server.cut_at])

    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def rda(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "post.rda"
    rdata.write_rda(path, {"post": TABLE.astype("int32")})
    return path.read_bytes()


@pytest.fixture(autouse=True)
def server(rda, monkeypatch, tmp_path):
    """Stands in for the real address in every test, with an empty cache and no local copy."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.status, server.cut_at, server.requests = rda, 200, None, 0
        monkeypatch.setattr(datasets, "POST_URL", f"http://127.0.0.1:{server.server_port}/post.rda")
        monkeypatch.setattr(datasets, "POST_SHA256", hashlib.sha256(rda).hexdigest())
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.delenv("QBF_DATA_DIR", raising=False)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache" / "qbf_jax"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (path := tmp_path / "data").mkdir()
    monkeypatch.setenv("QBF_DATA_DIR", str(path))
    return path


def test_downloads_once_and_then_reads_the_cache(server, cache, folder):
    pd.testing.assert_frame_equal(load_post_offices(), EXPECTED)
    pd.testing.assert_frame_equal(load_post_offices(download=False), EXPECTED)
    assert server.requests == 1
    assert [path.name for path in cache.iterdir()] == ["post.rda"]
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["post.csv", "post.rda"])
def test_a_local_copy_needs_no_download(name, server, folder, rda):
    (folder / name).write_bytes(rda if name == "post.rda" else TABLE.to_csv().encode())
    pd.testing.assert_frame_equal(load_post_offices(), EXPECTED)
    assert server.requests == 0


def test_the_named_folder_comes_before_the_cache(folder, cache):
    cache.mkdir(parents=True)
    TABLE[:3].to_csv(cache / "post.csv")
    assert len(load_post_offices()) == 3
    TABLE[:2].to_csv(folder / "post.csv")
    assert len(load_post_offices()) == 2


def test_a_damaged_cache_is_replaced(cache, rda):
    cache.mkdir(parents=True)
    (cache / "post.rda").write_bytes(rda[:20])
    pd.testing.assert_frame_equal(load_post_offices(), EXPECTED)
    assert (cache / "post.rda").read_bytes() == rda


def test_downloading_can_be_forbidden(server):
    with pytest.raises(DataUnavailableError, match=r"download=False.*QBF_DATA_DIR"):
        load_post_offices(download=False)
    assert server.requests == 0


@pytest.mark.parametrize(
    ("fault", "value", "message"),
    [("content", b"<html>Log in", "SHA-256"), ("cut_at", 20, "SHA-256"), ("status", 404, "404")],
)
def test_a_bad_answer_is_explained_and_not_kept(fault, value, message, server, cache):
    setattr(server, fault, value)
    with pytest.raises(DataUnavailableError, match=message):
        load_post_offices()
    assert not cache.exists()


def test_being_offline_is_explained(monkeypatch):
    monkeypatch.setattr(datasets, "TIMEOUT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # Ours, and never listening.
        monkeypatch.setattr(datasets, "POST_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}/")
        with pytest.raises(DataUnavailableError, match=r"offline.*QBF_DATA_DIR"):
            load_post_offices()


def test_a_cache_that_cannot_be_made_is_explained(cache):
    cache.parent.touch()
    with pytest.raises(DataUnavailableError, match="XDG_CACHE_HOME"):
        load_post_offices()


def test_the_missing_extra_is_named_before_any_download(server, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(DataUnavailableError, match=r'pip install "\.\[datasets\]"'):
        load_post_offices()
    assert server.requests == 0
    TABLE.to_csv(folder / "post.csv")
    pd.testing.assert_frame_equal(load_post_offices(), EXPECTED)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("post.rda", "not R data"),
        ("post.csv", ""),
        ("post.csv", "a,b\n1,2\n"),
        ("post.csv", "xinput,yprod\n"),
        ("post.csv", "xinput,yprod\n1,many\n"),
        ("post.csv", "xinput,yprod\n1,\n"),
    ],
)
def test_an_unusable_local_copy_is_named_and_left_alone(name, text, folder):
    (folder / name).write_text(text)
    with pytest.raises(DataUnavailableError) as caught:
        load_post_offices()
    assert str(folder / name) in str(caught.value)
    assert (folder / name).read_text() == text


def test_both_real_files_hold_the_papers_data(folder, monkeypatch):
    sources = [Path(REAL_FOLDER or folder) / name for name in ("post.rda", "post.csv")]
    if not all(path.exists() for path in sources):
        pytest.skip("set QBF_DATA_DIR to a folder that holds post.csv and post.rda")
    monkeypatch.setattr(datasets, "POST_SHA256", REAL_SHA256)
    shutil.copyfile(sources[0], folder / "post.rda")
    table = load_post_offices(download=False)
    shutil.copyfile(sources[1], folder / "post.csv")
    pd.testing.assert_frame_equal(table, load_post_offices(download=False))
    assert (len(table), table.outlier.sum(), (table.xinput <= 800).sum()) == (4000, 4, 187)
    assert np.log(table.yprod).mean() == pytest.approx(7.709, abs=5e-4)
