"""Bringing a sample set into the cache, from its authors' repository or from a mirror."""

import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from xseis.core import FileError, progress_bar
from xseis.io import replacing

from ._catalogue import describe, registry_file

_MIRROR = "XSEIS_DATA_MIRROR"
_CACHE = "XSEIS_DATA_DIR"
_CONNECTIONS = 4
#: Seconds to wait for a connection, and then for each piece of the answer.
_TIMEOUT = (5, 20)
#: A server that says it is busy is asked again after each of these pauses, in seconds.
_PAUSES = (0.5, 2.0)
_BUSY = (429, 500, 502, 503, 504)


class _File(NamedTuple):
    name: str
    sha256: str
    url: str


def fetch(name: str) -> Path:
    """The folder of a sample set, downloaded first if the cache lacks any of it.

    Every file is checked against its SHA-256 on every call, and appears whole or not at all, so
    an interrupted fetch resumes and several processes may fetch at once.

    Parameters
    ----------
    name
        One of `names()`. `describe(name)` gives the credit to cite.

    Raises
    ------
    FileError
        If a file cannot be had, or is not the one in the registry.

    Notes
    -----
    The environment variable XSEIS_DATA_DIR moves the cache. XSEIS_DATA_MIRROR names a folder, or
    an HTTP address, that holds `<name>/<file>`; it is then the only source, and is only read.
    """
    cache = cache_folder()
    missing = [file for file in _registry(name) if not _is_intact(cache / file.name, file)]
    pool = ThreadPoolExecutor(_CONNECTIONS)
    try:
        with progress_bar(len(missing), f"fetching {name}", "file") as bar:
            for _ in pool.map(lambda file: _bring(file, cache), missing):
                bar.update()
    finally:
        pool.shutdown(cancel_futures=True)
    return cache / name


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get(_CACHE) or pooch.os_cache("xseis")).expanduser().resolve()


def _registry(name: str) -> list[_File]:
    import pooch

    listing = pooch.Pooch(path=name, base_url=describe(name).url)
    listing.load_registry(registry_file(name))
    return [
        _File(f"{name}/{path}", sha256, listing.get_url(path))
        for path, sha256 in listing.registry.items()
    ]


def _is_intact(path: Path, file: _File) -> bool:
    import pooch

    try:
        return pooch.file_hash(str(path)) == file.sha256
    except OSError:
        return False


def _bring(file: _File, cache: Path) -> None:
    mirror = os.environ.get(_MIRROR, "")
    source: str | Path = file.url
    if mirror.startswith(("http://", "https://")):
        source = f"{mirror.rstrip('/')}/{file.name}"
    elif mirror:
        source = Path(mirror).expanduser().resolve() / file.name
    if source == cache / file.name:
        raise _unavailable(file, source, "it is missing or altered, and a mirror is never written")
    with replacing(cache / file.name) as scratch:
        if isinstance(source, str):
            _download(file, source, scratch)
        elif source.is_file():
            shutil.copyfile(source, scratch)
        else:
            raise _unavailable(file, source, "there is no such file")
        if not _is_intact(scratch, file):
            raise _unavailable(file, source, f"its SHA-256 hash is not {file.sha256}")


def _download(file: _File, url: str, target: Path) -> None:
    import pooch
    from requests import RequestException

    for pause in (*_PAUSES, None):
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT, chunk_size=2**16)(url, str(target), None)
            return
        except RequestException as error:
            status = getattr(error.response, "status_code", None)
            if pause is None or status not in _BUSY:
                cause = f"HTTP status {status}" if status else type(error).__name__
                raise _unavailable(file, url, cause) from error
            time.sleep(pause)


def _unavailable(file: _File, source: str | Path, cause: str) -> FileError:
    failure = f"Could not fetch {file.name} from {source}: {cause}."
    if source == file.url:
        return FileError(
            f"{failure} Check the network and try again, or set {_MIRROR} to a folder that "
            f"holds {file.name}."
        )
    return FileError(f"{failure} Mend the mirror, or unset {_MIRROR} to download {file.url}.")
