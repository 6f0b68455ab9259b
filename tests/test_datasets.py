import hashlib
import os
import shutil
import socket
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from logging.handlers import BufferingHandler
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pooch
import pytest
import rdata

from qbf_jax import datasets
from qbf_jax.datasets import DataUnavailableError, load_finnish_networks, load_post_offices

REAL_FOLDER = os.environ.get("QBF_DATA_DIR")
REAL_SHA256 = {name: getattr(datasets, name).sha256 for name in ("_POST", "_FINNISH")}
# The second row shares only its input with an outlier, and the third only its output.
TABLE = pd.DataFrame({"xinput": [783, 783, 900, 3226], "yprod": [7207, 1000, 7207, 14415]})
EXPECTED = TABLE.assign(outlier=[True, False, False, True])
NETWORKS = pd.DataFrame({"TOTEX": [900, 40, 75], "PerUndGr": [0.5, 0.25, 0.0]})
NUMBERED = pd.DataFrame({"network": [1, 2, 3], **NETWORKS})
NETWORKS_FILE = NETWORKS.to_csv(index=False).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        content = self.server.content or self.server.files[self.path]
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(content[: self.server.cut_at])

    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def rda(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "post.rda"
    rdata.write_rda(path, {"post": TABLE.astype("int32")})
    return path.read_bytes()


def change(monkeypatch, source, **fields):
    monkeypatch.setattr(datasets, source, getattr(datasets, source)._replace(**fields))


@pytest.fixture(autouse=True)
def server(rda, monkeypatch, tmp_path):
    """Stands in for the real addresses in every test, with an empty cache and no local copy."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.status, server.cut_at, server.requests = None, 200, None, 0
        server.files = {"/_POST": rda, "/_FINNISH": NETWORKS_FILE}
        for path, content in server.files.items():
            url = f"http://127.0.0.1:{server.server_port}{path}"
            change(monkeypatch, path[1:], url=url, sha256=hashlib.sha256(content).hexdigest())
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


@pytest.fixture(params=["post", "finnish"])
def case(request, rda):
    if request.param == "post":
        return SimpleNamespace(
            load=load_post_offices,
            source="_POST",
            files={"post.rda": rda, "post.csv": TABLE.to_csv().encode()},
            published="post.rda",
            expected=EXPECTED,
        )
    return SimpleNamespace(
        load=load_finnish_networks,
        source="_FINNISH",
        files=dict.fromkeys(["electricityFirms.csv", "finnish.csv"], NETWORKS_FILE),
        published="electricityFirms.csv",
        expected=NUMBERED,
    )


def test_downloads_once_and_then_reads_the_cache(case, server, cache, folder, monkeypatch):
    pd.testing.assert_frame_equal(case.load(), case.expected)
    monkeypatch.setitem(sys.modules, "pooch", None)
    pd.testing.assert_frame_equal(case.load(), case.expected)
    pd.testing.assert_frame_equal(case.load(download=False), case.expected)
    assert server.requests == 1
    assert [path.name for path in cache.iterdir()] == [case.published]
    assert not list(folder.iterdir())


def test_pooch_is_silent_for_this_download_only(case, monkeypatch):
    logger, heard = pooch.get_logger(), BufferingHandler(10)
    monkeypatch.setattr(logger, "handlers", [heard])
    case.load()
    logger.info(url := getattr(datasets, case.source).url)
    assert [record.getMessage() for record in heard.buffer] == [url]


def test_a_local_copy_needs_no_download_and_no_pooch(case, server, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    for name, content in case.files.items():
        (folder / name).write_bytes(content)
        pd.testing.assert_frame_equal(case.load(), case.expected)
        (folder / name).unlink()
    assert server.requests == 0


def test_the_named_folder_comes_before_the_cache(folder, cache):
    cache.mkdir(parents=True)
    TABLE[:3].to_csv(cache / "post.csv")
    assert len(load_post_offices()) == 3
    TABLE[:2].to_csv(folder / "post.csv")
    assert len(load_post_offices()) == 2


def test_a_damaged_cache_is_replaced(case, cache):
    cache.mkdir(parents=True)
    (cache / case.published).write_bytes(case.files[case.published][:20])
    pd.testing.assert_frame_equal(case.load(), case.expected)
    assert (cache / case.published).read_bytes() == case.files[case.published]


def test_downloading_can_be_forbidden(case, server):
    with pytest.raises(DataUnavailableError, match=r"download=False.*QBF_DATA_DIR"):
        case.load(download=False)
    assert server.requests == 0


@pytest.mark.parametrize(
    ("fault", "value", "message"),
    [
        ("content", b"<html>Log in", "SHA-256"),
        # Only urllib3 2 notices a short answer before the hash does.
        ("cut_at", 20, "20 bytes read|SHA-256"),
        ("status", 404, "refused.*404"),
    ],
)
def test_a_bad_answer_is_explained_and_not_kept(fault, value, message, case, server, cache):
    setattr(server, fault, value)
    with pytest.raises(DataUnavailableError, match=f"({message}).*QBF_DATA_DIR"):
        case.load()
    assert not list(cache.iterdir())


def test_an_overlong_answer_is_broken_off(server, cache, monkeypatch):
    server.content = NETWORKS_FILE + b"\n" * 10_000
    change(monkeypatch, "_FINNISH", sha256=hashlib.sha256(server.content).hexdigest())
    monkeypatch.setattr(datasets, "MAX_DOWNLOAD_BYTES", 2000)
    with pytest.raises(DataUnavailableError, match="discarded"):
        load_finnish_networks()
    assert not list(cache.iterdir())


@pytest.mark.parametrize(("listens", "cause"), [(False, "refused|timed out"), (True, "timed out")])
def test_no_answer_is_explained(listens, cause, case, cache, monkeypatch):
    monkeypatch.setattr(datasets, "TIMEOUT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # Ours, and it never answers.
        if listens:
            deaf.listen()
        change(monkeypatch, case.source, url=f"http://127.0.0.1:{deaf.getsockname()[1]}/")
        try:
            raise KeyError("The caller's own error is not the cause.")
        except KeyError:
            with pytest.raises(DataUnavailableError, match=rf"offline.*({cause})\).*QBF_DATA_DIR"):
                case.load()
    assert not list(cache.iterdir())


def test_a_cache_that_cannot_be_made_is_explained(case, cache):
    cache.parent.touch()
    with pytest.raises(DataUnavailableError, match="XDG_CACHE_HOME"):
        case.load()


def test_a_download_without_pooch_names_the_extra(case, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(DataUnavailableError, match=r'pooch.*pip install "\.\[datasets\]"'):
        case.load()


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
        ("finnish.csv", "TOTEX,PerUndGr\n900,0.5\n"),
        ("electricityFirms.csv", ""),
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
        (load_post_offices if name.startswith("post") else load_finnish_networks)()
    assert str(folder / name) in str(caught.value)
    assert (folder / name).read_text() == text


def test_both_real_files_hold_the_papers_data(folder, monkeypatch):
    sources = [Path(REAL_FOLDER or folder) / name for name in ("post.rda", "post.csv")]
    if not all(path.exists() for path in sources):
        pytest.skip("set QBF_DATA_DIR to a folder that holds post.csv and post.rda")
    change(monkeypatch, "_POST", sha256=REAL_SHA256["_POST"])
    shutil.copyfile(sources[0], folder / "post.rda")
    table = load_post_offices(download=False)
    shutil.copyfile(sources[1], folder / "post.csv")
    pd.testing.assert_frame_equal(table, load_post_offices(download=False))
    assert (len(table), table.outlier.sum(), (table.xinput <= 800).sum()) == (4000, 4, 187)
    assert np.log(table.yprod).mean() == pytest.approx(7.709, abs=5e-4)


def test_the_real_networks_have_the_pinned_hash_and_the_documented_columns(folder, monkeypatch):
    if not (Path(REAL_FOLDER or folder) / "finnish.csv").exists():
        pytest.skip("set QBF_DATA_DIR to a folder that holds finnish.csv")
    change(monkeypatch, "_FINNISH", sha256=REAL_SHA256["_FINNISH"])
    monkeypatch.setenv("QBF_DATA_DIR", REAL_FOLDER)
    table = load_finnish_networks(download=False)
    assert " ".join(table) == "network OPEX CAPEX TOTEX Energy Length Customers PerUndGr"
    assert table["network"].tolist() == list(range(1, 90))
    assert (table["TOTEX"] >= table["OPEX"] + table["CAPEX"]).all()
    assert table["PerUndGr"].between(0, 1).all()
