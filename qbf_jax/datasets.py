"""Real data sets, which are GPL-licensed and so fetched rather than shipped."""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from io import BytesIO
from logging import LogRecord
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pandas as pd

from qbf_jax.errors import InputError
from qbf_jax.export.cache import cache_folder

POST_COLUMNS = ["xinput", "yprod"]
POST_OUTLIERS = [(783, 7207), (1257, 11762), (2275, 11940), (3226, 14415)]

TIMEOUT_SECONDS = 30
MAX_DOWNLOAD_BYTES = 2**20  # The larger file has 29 kB, so a longer answer is something else.


class DataUnavailableError(InputError):
    """A data set is not on this machine in usable form, and could not be fetched."""


class _Source(NamedTuple):
    title: str
    release: str
    url: str
    sha256: str
    file: str  # the published name, which a download keeps
    alias: str  # the name of a copy that is looked for first


_POST = _Source(
    "the post-office data",
    "npbr 1.8",
    "https://raw.githubusercontent.com/cran/npbr/1.8/data/post.rda",
    "0d303151e994423a119e2a3f9fc7ca66920a407a14a78fc113ca4bac74c9e50d",
    "post.rda",
    "post.csv",
)
_FINNISH = _Source(
    "the Finnish network data",
    "pyStoNED 0.7.5",
    "https://raw.githubusercontent.com/ds2010/pyStoNED/v0.7.5/pystoned/data/electricityFirms.csv",
    "4dd2494e72e95431d118d91fe9ca97d0793010852248baae3a0df5ce2c9102d0",
    "electricityFirms.csv",
    "finnish.csv",
)


def load_post_offices(*, download: bool = True) -> pd.DataFrame:
    """The 4000 French post offices of the paper's application.

    The columns are `xinput` (labour), `yprod` (mail delivered) and `outlier`, which is true for
    (783, 7207), (1257, 11762), (2275, 11940) and (3226, 14415). The paper does not list its four
    outliers; these were read off the scatter plot.

    The data are those of Cazals, Florens and Simar (2002), as distributed under the GPL in the R
    package npbr 1.8. They are not shipped with this package. `post.csv` or `post.rda` is read
    from the folder named by `QBF_DATA_DIR`, else from `qbf_jax` in the user's cache folder
    (`XDG_CACHE_HOME` if set). Failing that, `post.rda` is downloaded into the cache. It must have
    the pinned SHA-256 wherever it is found. Downloading or reading it needs the `datasets` extra.

    Args:
        download: False forbids any use of the network.

    Raises:
        DataUnavailableError: No usable copy was found or could be fetched.

    Examples:
        >>> import qbf_jax as qbf
        >>> offices = qbf.datasets.load_post_offices()
        >>> len(offices), int(offices["outlier"].sum())
        (4000, 4)
    """
    import_rdata = partial(_import_extra, "rdata", "Reading post.rda", _POST)
    path = _local_copy(_POST) or _fetch(_POST, download, check_reader=import_rdata)
    if path.suffix == ".csv":
        table = _read_post_csv(path)
    else:
        rdata = import_rdata()
        _check_pinned(_POST, path)
        table = rdata.read_rda(path)["post"][POST_COLUMNS].astype("int64").reset_index(drop=True)
    table["outlier"] = pd.MultiIndex.from_frame(table).isin(POST_OUTLIERS)
    return table


def load_finnish_networks(*, download: bool = True) -> pd.DataFrame:
    """The costs and outputs of 89 Finnish electricity distribution networks.

    The figures are yearly averages over a regulatory period of four years.

    | Column | Meaning |
    |---|---|
    | `network` | The row's number, from 1 to 89. The published table names no firms |
    | `OPEX` | Controllable operating expenditure, in thousands of euros |
    | `CAPEX` | Capital expenditure, in thousands of euros |
    | `TOTEX` | Those two and the estimated cost of interruptions, in thousands of euros |
    | `Energy` | Energy transmitted, weighted by voltage, in GWh of 0.4 kV equivalents |
    | `Length` | The length of the network, in km |
    | `Customers` | The number of customers connected |
    | `PerUndGr` | The share of the length that is underground cable, from 0 to 1 |

    The data are those of Kuosmanen (2012, Energy Economics 34, 2189-2199), as distributed under
    the GPL in pyStoNED 0.7.5. The units follow the page `FinnishElec` of the R package sfa.
    The data are not shipped with this package. `finnish.csv` or `electricityFirms.csv` is read
    from the folder named by `QBF_DATA_DIR`, else from the cache, as for `load_post_offices`.
    Failing that, the file is downloaded into the cache, which needs the `datasets` extra.
    Under either name it must have the pinned SHA-256.

    Args:
        download: False forbids any use of the network.

    Raises:
        DataUnavailableError: No usable copy was found or could be fetched.

    Examples:
        >>> import qbf_jax as qbf
        >>> networks = qbf.datasets.load_finnish_networks()
        >>> outputs = ["Energy", "Length", "Customers"]
        >>> fit = qbf.fit_dea("TOTEX", outputs, "input", data=networks, id="network", returns="crs")
        >>> print(len(networks), fit.scores()["score"].mean().round(2))
        89 0.8
    """
    path = _local_copy(_FINNISH) or _fetch(_FINNISH, download)
    _check_pinned(_FINNISH, path)
    table = pd.read_csv(path)
    table.insert(0, "network", range(1, len(table) + 1))
    return table


def _local_copy(source: _Source) -> Path | None:
    if folder := os.environ.get("QBF_DATA_DIR"):
        for name in (source.alias, source.file):
            if os.access(path := Path(folder).expanduser() / name, os.F_OK):
                return path
    cache = cache_folder()
    with suppress(OSError):
        if (path := cache / source.alias).is_file():
            return path
        # The cache is ours to repair, so a damaged download counts as absent.
        if _sha256(path := cache / source.file) == source.sha256:
            return path
    return None


def _fetch(
    source: _Source, allowed: bool, check_reader: Callable[[], object] | None = None
) -> Path:
    cache = cache_folder()
    if not allowed:
        places = " or ".join(filter(None, [os.environ.get("QBF_DATA_DIR"), str(cache)]))
        raise _unavailable(
            source, f"No intact {source.alias} or {source.file} is in {places}, and download=False"
        )
    if check_reader:  # A file that could not be read is not worth downloading.
        check_reader()
    pooch = _import_extra("pooch", f"Downloading {source.title}", source)
    import requests

    handled = sys.exception()
    try:
        return _retrieve(pooch, source, cache)
    except requests.HTTPError as error:
        raise _unavailable(source, f"The server refused {source.title} ({error})") from error
    except requests.RequestException as error:
        raise _unavailable(
            source,
            f"The download of {source.title} failed; this machine may be offline "
            f"({_first_cause(error, handled)})",
        ) from error
    except OSError as error:
        raise DataUnavailableError(
            f"Cannot keep {source.title} in {cache} ({_first_cause(error, handled)}). "
            "Set XDG_CACHE_HOME to a folder that can be written."
        ) from error
    except ValueError as error:
        raise _unavailable(
            source, "The download does not have the expected SHA-256 and was discarded"
        ) from error


class _BoundedBuffer(BytesIO):
    """Pooch sets no limit of its own on the length of an answer."""

    def write(self, chunk: Any) -> int:
        if self.tell() > MAX_DOWNLOAD_BYTES:
            raise ValueError("The answer is too long to be the file.")
        return super().write(chunk)


def _retrieve(pooch: ModuleType, source: _Source, folder: Path) -> Path:
    def download(url: str, temporary: str, _: object) -> None:
        pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(url, buffer := _BoundedBuffer(), None)
        Path(temporary).write_bytes(buffer.getvalue())

    # A filter, since changing the logger's level would silence others who use Pooch.
    def is_foreign(record: LogRecord) -> bool:
        return source.url not in record.getMessage()

    pooch.get_logger().addFilter(is_foreign)
    try:
        return Path(
            pooch.retrieve(source.url, source.sha256, source.file, folder, downloader=download)
        )
    finally:
        pooch.get_logger().removeFilter(is_foreign)


def _first_cause(error: BaseException, handled: BaseException | None) -> BaseException:
    """A plain "Connection refused" comes in several wrappers. `handled` is the caller's own."""
    while (earlier := error.__cause__ or error.__context__) and earlier is not handled:
        error = earlier
    return error


def _read_post_csv(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, usecols=POST_COLUMNS, dtype="int64")[POST_COLUMNS]
    except (OSError, ValueError) as error:
        raise _unavailable(
            _POST, f"{path} is not a table of whole numbers xinput and yprod ({error})"
        ) from error
    if table.empty:
        raise _unavailable(_POST, f"{path} has no rows")
    return table


def _check_pinned(source: _Source, path: Path) -> None:
    try:
        found = _sha256(path)
    except OSError as error:
        raise _unavailable(source, f"Cannot read {path} ({error.strerror})") from error
    if found != source.sha256:
        raise _unavailable(
            source, f"{path} does not have the SHA-256 of the file in {source.release}"
        )


def _sha256(path: Path) -> str:
    """Not Pooch's, since a local copy must load without it."""
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _import_extra(package: str, purpose: str, source: _Source) -> ModuleType:
    try:
        return import_module(package)
    except ImportError as error:
        raise DataUnavailableError(
            f'{purpose} needs the {package} package. Install it with pip install ".[datasets]", '
            f"or set QBF_DATA_DIR to a folder that holds {source.alias}."
        ) from error


def _unavailable(source: _Source, cause: str) -> DataUnavailableError:
    return DataUnavailableError(
        f"{cause}. Get {source.url} another way, and set QBF_DATA_DIR to the folder that holds it."
    )
