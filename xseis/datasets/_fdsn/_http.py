"""One exchange with a data centre: paced, signed if need be, and through its redirects."""

import email.utils
import gzip
import http.client
import threading
import time
import urllib.error
import urllib.request
import zlib
from collections import deque
from typing import Any, NamedTuple
from urllib.parse import urljoin, urlsplit

from xseis.core import FileError, __version__

#: EarthScope's limits: connections at once, and new ones in a second. No other centre's is known
#: to be tighter. The second is long, because the network may bunch what was sent apart.
_AT_ONCE, _IN_A_SECOND, _SECOND = 5, 10, 1.2
_REDIRECTS, _MOST_REDIRECTS = (301, 302, 303, 307, 308), 5


class Reply(NamedTuple):
    """A status of 0 is no answer. `fault` is why the body is not whole, if it is not."""

    status: int
    headers: Any
    body: bytes = b""
    fault: str = ""

    @property
    def retry_after(self) -> float:
        """The seconds to wait, which the header gives as a number or as a date."""
        text = self.headers.get("Retry-After", "").strip()
        if text.isdecimal():
            return float(text)
        date = email.utils.parsedate_tz(text)
        return max(email.utils.mktime_tz(date) - time.time(), 0) if date else 0


class _Limits:
    """What all of this process's downloads from one host share."""

    def __init__(self) -> None:
        self.slots, self._turn = threading.Semaphore(_AT_ONCE), threading.Lock()
        self._recent: deque[float] = deque(maxlen=_IN_A_SECOND)

    def pace(self) -> None:
        with self._turn:
            if len(self._recent) == self._recent.maxlen:
                time.sleep(max(self._recent[0] + _SECOND - time.monotonic(), 0))
            self._recent.append(time.monotonic())


_HOSTS: dict[str, _Limits] = {}


class _Paced(urllib.request.BaseHandler):
    """A handler, because answering a digest's challenge takes a connection of its own."""

    def __init__(self, limits: _Limits) -> None:
        self._limits = limits

    def http_request(self, request: Any) -> Any:
        self._limits.pace()
        return request

    https_request = http_request


class _Unfollowed(urllib.request.HTTPRedirectHandler):
    """urllib would turn a POST into a GET, or refuse it."""

    def redirect_request(self, *_: Any) -> None:
        return None


def exchange(
    url: str, data: bytes | None, timeout: float, login: tuple[str, str] | None, *, secret: bool
) -> Reply:
    """GET, or POST the `data`. What is `secret` goes to no address but the one that was named."""
    for _ in range(_MOST_REDIRECTS):
        reply = _once(url, data, timeout, login)
        if reply.status not in _REDIRECTS or "Location" not in reply.headers:
            break
        moved = urljoin(url, reply.headers["Location"])
        if secret:
            address = "".join(filter(str.isprintable, moved.partition("/fdsnws")[0]))
            raise FileError(
                f"{url} has moved, and credentials are sent only where you say. If you trust the "
                f"new address, give service={address!r}."
            )
        if urlsplit(url := moved).scheme not in ("http", "https"):
            break
    return reply


def _once(url: str, data: bytes | None, timeout: float, login: tuple[str, str] | None) -> Reply:
    limits = _HOSTS.setdefault(urlsplit(url).netloc, _Limits())
    # An opener for one request, since urllib's digest handler counts errors as bad passwords.
    opener = urllib.request.build_opener(_Paced(limits), _Unfollowed())
    if login:
        passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
        passwords.add_password(None, url, *login)
        opener.add_handler(urllib.request.HTTPDigestAuthHandler(passwords))
    headers = {"User-Agent": f"xseis/{__version__}"}
    headers |= {"Accept-Encoding": "gzip"} if data is None else {"Content-Type": "text/plain"}
    reply = Reply(0, {})
    try:
        with limits.slots:
            try:
                answer = opener.open(urllib.request.Request(url, data, headers), timeout=timeout)
            except urllib.error.HTTPError as refusal:
                answer = refusal
            with answer:
                reply = Reply(answer.status, answer.headers or {})
                body = answer.read()
        packed = reply.headers.get("Content-Encoding") == "gzip"
        return reply._replace(body=gzip.decompress(body) if packed else body)
    except (OSError, EOFError, ValueError, http.client.HTTPException, zlib.error) as error:
        return reply._replace(fault=str(error) or type(error).__name__)
