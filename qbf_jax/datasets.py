"""The paper's post-office data, which are GPL-licensed and so fetched rather than shipped."""

import hashlib
import os
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from types import ModuleType
from urllib.error import HTTPError
from urllib.request import urlopen

import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.export.cache import cache_folder
from qbf_jax.export.files import atomic_path

POST_URL = "https://raw.githubusercontent.com/cran/npbr/1.8/data/post.rda"
POST_SHA256 = "0d303151e994423a119e2a3f9fc7ca66920a407a14a78fc113ca4bac74c9e50d"
POST_COLUMNS = ["xinput", "yprod"]
POST_OUTLIERS = [(783, 7207), (1257, 11762), (2275, 11940), (3226, 14415)]

TIMEOUT_SECONDS = 30
MAX_DOWNLOAD_BYTES = 2**20  # The file has 29 kB, so a longer answer is something else.


class DataUnavailableError(InputError):
    """A data set is not on this machine in usable form, and could not be fetched."""


def load_post_offices(*, download: bool = True) -> pd.DataFrame:
    """The 4000 French post offices of the paper's application.

    The columns are `xinput` (labour), `yprod` (mail delivered) and `outlier`, which is true for
    (783, 7207), (1257, 11762), (2275, 11940) and (3226, 14415). The paper does not list its four
    outliers; these were read off the scatter plot.

    The data are those of Cazals, Florens and Simar (2002), as distributed under the GPL in the R
    package npbr 1.8. They are not shipped with this package. `post.csv` or `post.rda` is read
    from the folder named by `QBF_DATA_DIR`, else from `qbf_jax` in the user's cache folder
    (`XDG_CACHE_HOME` if set). Failing that, `post.rda` is downloaded into the cache. It must have
    the pinned SHA-256 wherever it is found, and reading it needs the `datasets` extra.

    Args:
        download: False forbids any use of the network.

    Raises:
        DataUnavailableError: No usable copy was found or could be fetched.
    """
    path = _local_copy() or _fetch(download)
    table = _read_csv(path) if path.suffix == ".csv" else _read_rda(path)
    table["outlier"] = pd.MultiIndex.from_frame(table).isin(POST_OUTLIERS)
    return table


def _local_copy() -> Path | None:
    if folder := os.environ.get("QBF_DATA_DIR"):
        for name in ("post.csv", "post.rda"):
            if os.access(path := Path(folder).expanduser() / name, os.F_OK):
                return path
    cache = cache_folder()
    with suppress(OSError):
        if (path := cache / "post.csv").is_file():
            return path
        # The cache is ours to repair, so a damaged download counts as absent.
        if _is_pinned((path := cache / "post.rda").read_bytes()):
            return path
    return None


def _fetch(allowed: bool) -> Path:
    path = cache_folder() / "post.rda"
    if not allowed:
        places = " or ".join(filter(None, [os.environ.get("QBF_DATA_DIR"), str(path.parent)]))
        raise _unavailable(f"No intact post.csv or post.rda is in {places}, and download=False")
    _import_rdata()  # A file that could not be read is not worth downloading.
    content = _download()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as temporary:
            temporary.write_bytes(content)
    except (OSError, InputError) as error:
        raise DataUnavailableError(
            f"Cannot keep the post-office data in {path.parent} ({error}). "
            "Set XDG_CACHE_HOME to a folder that can be written."
        ) from error
    return path


def _download() -> bytes:
    try:
        with urlopen(POST_URL, timeout=TIMEOUT_SECONDS) as response:
            content = response.read(MAX_DOWNLOAD_BYTES)
    except HTTPError as error:
        error.close()  # It holds the connection open.
        raise _unavailable(f"The server refused the post-office data ({error})") from error
    except (OSError, HTTPException) as error:
        raise _unavailable(
            "The post-office data could not be downloaded; this machine may be offline "
            f"({getattr(error, 'reason', error)})"
        ) from error
    if not _is_pinned(content):
        raise _unavailable("The download does not have the expected SHA-256 and was discarded")
    return content


def _read_csv(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, usecols=POST_COLUMNS, dtype="int64")[POST_COLUMNS]
    except (OSError, ValueError) as error:
        raise _unavailable(
            f"{path} is not a table of whole numbers xinput and yprod ({error})"
        ) from error
    if table.empty:
        raise _unavailable(f"{path} has no rows")
    return table


def _read_rda(path: Path) -> pd.DataFrame:
    rdata = _import_rdata()
    try:
        content = path.read_bytes()
    except OSError as error:
        raise _unavailable(f"Cannot read {path} ({error.strerror})") from error
    if not _is_pinned(content):
        raise _unavailable(f"{path} does not have the SHA-256 of the file in npbr 1.8")
    return rdata.read_rda(path)["post"][POST_COLUMNS].astype("int64").reset_index(drop=True)


def _import_rdata() -> ModuleType:
    try:
        import rdata
    except ImportError as error:
        raise DataUnavailableError(
            'Reading post.rda needs the rdata package. Install it with pip install ".[datasets]", '
            "or set QBF_DATA_DIR to a folder that holds post.csv."
        ) from error
    return rdata


def _is_pinned(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == POST_SHA256


def _unavailable(cause: str) -> DataUnavailableError:
    return DataUnavailableError(
        f"{cause}. Get {POST_URL} another way, and set QBF_DATA_DIR to the folder that holds it."
    )
