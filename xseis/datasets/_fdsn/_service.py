"""One data centre: what its answers mean, and when to ask again."""

import contextlib
import enum
import io
import os
import re
import threading
import time
from collections.abc import Callable
from http.client import responses
from typing import Any, TypeVar
from urllib.parse import urlencode, urlsplit

import numpy as np

from xseis.core import FileError, ParameterError, PathLike, raise_if_bug
from xseis.io import Channel, read_text

from ._http import Reply, exchange
from ._request import Span

T = TypeVar("T")

#: Seconds before the first retry. Each later pause is twice the last, up to the longest.
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 60.0
#: A service that asks for a longer wait than this, in seconds, is left alone until the next call.
_PATIENCE = 900.0
#: So many failed requests in a row mean that the service is down.
_FAILURES_IN_A_ROW = 6
_LONGEST_MESSAGE = 200


class Status(enum.StrEnum):
    """What became of a channel's day."""

    FETCHED = "fetched"
    CACHED = "cached"
    NO_DATA = "no_data"
    RESTRICTED = "restricted"
    TOO_LARGE = "too_large"
    RATE_LIMITED = "rate_limited"
    FAILED = "failed"
    NOT_TRIED = "not_tried"


class Unanswered(Exception):
    """A request brought nothing. The message says why."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Garbled(Exception):
    """An answer arrived, but not whole."""


class _BadLogin(Exception):
    """The service does not accept the user and password."""


class Service:
    """Threads share one, so that all of them wait when it is busy and stop when it is down."""

    def __init__(
        self,
        address: str,
        user: str | None,
        password: str | None,
        token: PathLike | None,
        retries: int,
        timeout: float,
    ) -> None:
        if (user is None) != (password is None) or (user is not None and token is not None):
            raise ParameterError("Give both user and password, or else a token alone.")
        self._retries, self._timeout = retries, timeout
        self._login = None if user is None else (user, str(password))
        self._token = None if token is None else _read_token(token)
        self.anonymous = user is None and token is None
        self.url, self._root = _addresses(address)
        #: Another account, or another data centre, may be given data that this one is not.
        self.asker = f"{self.url} as {user or ('anyone' if self.anonymous else 'a token')}"
        self._signing_in, self._stopped = threading.Lock(), threading.Event()
        self._why_stopped, self._resume_at, self._failures = "", 0.0, 0
        self._found: set[str] = set()

    def stop(self, reason: str) -> None:
        self._why_stopped = self._why_stopped or reason
        self._stopped.set()

    def stations(self, **query: Any) -> Any:
        """An ObsPy Inventory, or None if nothing matches."""
        url = f"{self._root}/station/1/query?{urlencode(query, safe='*?,:')}"
        return self._ask("station", lambda: self._send(url), _inventory)

    def waveforms(
        self, channels: list[Channel], span: Span, read: Callable[[bytes], T]
    ) -> T | None:
        """What `read` makes of the miniSEED, or None if there is none. It may raise Garbled."""
        codes = (" ".join(own._replace(location=own.location or "--")) for own in channels)
        lines = "".join(f"{own} {as_text(span[0])} {as_text(span[1])}\n" for own in codes).encode()

        def send() -> Reply:
            if self.anonymous:
                return self._send(f"{self._root}/dataselect/1/query", lines)
            if isinstance(login := self._sign_in(), Reply):
                return login
            return self._send(f"{self._root}/dataselect/1/queryauth", lines, login)

        def take(reply: Reply) -> T | None:
            if reply.body:
                return read(reply.body)
            if "Content-Length" in reply.headers or "Transfer-Encoding" in reply.headers:
                return None
            raise Garbled("it ended before its first byte")

        try:
            return self._ask("dataselect", send, take)
        except _BadLogin:
            if self._token is None:
                raise self._refused() from None
        self._login = None  # the password that a token buys expires
        try:
            return self._ask("dataselect", send, take)
        except _BadLogin:
            raise self._refused() from None

    def _ask(self, kind: str, send: Callable[[], Reply], take: Callable[[Reply], T]) -> T | None:
        signed = kind == "dataselect" and not self.anonymous
        pause = 0.0
        for attempt in range(self._retries + 1):
            self._wait(pause)
            reply = send()
            if reply.status == 200 and not reply.fault:
                try:
                    answer = take(reply)
                except Garbled as error:
                    reply = reply._replace(fault=str(error))
                else:
                    self._failures = 0
                    return answer
            reason = _reason(reply)
            if self._means_no_data(kind, reply.status, reason, signed):
                self._failures = 0
                return None
            pause = min(_FIRST_PAUSE * 2 ** min(attempt, 10), _LONGEST_PAUSE)
            if limited := reply.status == 429 or reply.retry_after > 0:
                if reply.retry_after > _PATIENCE:
                    reason += f" It asks for a wait of {reply.retry_after / 60:,.0f} minutes."
                    break
                wait = max(pause, reply.retry_after)
                self._resume_at = max(self._resume_at, time.monotonic() + wait)
        if limited:
            self.stop("The service limits requests.")
            raise Unanswered(Status.RATE_LIMITED, reason)
        raise self._failure(reason)

    def _failure(self, reason: str) -> Unanswered:
        self._failures += 1
        if self._failures >= _FAILURES_IN_A_ROW:
            self.stop("The service keeps failing.")
        return Unanswered(Status.FAILED, reason)

    def _means_no_data(self, kind: str, status: int, reason: str, signed: bool) -> bool:
        """False if the request is worth repeating. Any other refusal is raised."""
        if status == 404 and kind != "version":
            # The specification allows it for no data, but a wrong address gives it too.
            if kind not in self._found:
                self._ask("version", lambda: self._send(f"{self._root}/{kind}/1/version"), _version)
                self._found.add(kind)
            return True
        if kind == "version" and status in (200, 404):
            raise FileError(
                f"{self.url} lacks the station or the dataselect service of FDSN. Give the data "
                "centre's name, or the address that comes before /fdsnws."
            )
        if status == 401 and signed:
            raise _BadLogin
        if status in (401, 403):
            raise Unanswered(Status.RESTRICTED, reason)
        if status in (413, 414):
            raise Unanswered(Status.TOO_LARGE, reason)
        if _is_final(status):
            raise self._failure(reason)
        return status == 204

    def _wait(self, pause: float) -> None:
        """Sit out this request's pause, and any that the service has asked of all."""
        until = time.monotonic() + pause
        while (left := max(until, self._resume_at) - time.monotonic()) > 0:
            if self._stopped.wait(left):
                break
        if self._stopped.is_set():
            raise Unanswered(Status.NOT_TRIED, self._why_stopped)

    def _send(
        self, url: str, data: bytes | None = None, login: tuple[str, str] | None = None
    ) -> Reply:
        return exchange(url, data, self._timeout, login, secret=login is not None)

    def _sign_in(self) -> tuple[str, str] | Reply:
        """The user and password, for which a token is exchanged once; or a passing fault."""
        with self._signing_in:
            if (login := self._login) is None:
                assert self._token is not None
                url = (
                    f"https://{self._root.partition('://')[2]}/dataselect/1/auth"  # never in clear
                )
                reply = exchange(url, self._token.encode(), self._timeout, None, secret=True)
                if _is_final(reply.status):
                    raise self._refused(f" ({_reason(reply)})")
                if reply.status != 200 or reply.fault:
                    return reply
                user, colon, password = reply.body.decode("latin-1").strip().partition(":")
                if not colon:
                    return reply._replace(fault="the token bought no password")
                self._login = login = user, password
            return login

    def _refused(self, reason: str = "") -> FileError:
        what = "user and password" if self._token is None else "token"
        return FileError(
            f"{self.url} refused the {what}{reason}. Check that they are current and meant for "
            "this data centre; open data need none. What was fetched is kept."
        )


def as_text(time: int) -> str:
    """A time as the services take it."""
    return str(np.datetime64(time // 1000, "us"))


def _addresses(service: str) -> tuple[str, str]:
    """A data centre's own address, and that of its services."""
    from obspy.clients.fdsn.header import URL_MAPPINGS

    url = URL_MAPPINGS.get(str(service).upper(), str(service)).rstrip("/")
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url, url + ("/ph5ws" if str(service).upper() == "IRISPH5" else "/fdsnws")
    raise ParameterError(
        "service must be a data centre that ObsPy knows, such as 'EARTHSCOPE' or 'GEOFON', or the "
        f"address that comes before /fdsnws; got {service!r}."
    )


def _inventory(reply: Reply) -> Any:
    from obspy import read_inventory

    try:
        return read_inventory(io.BytesIO(reply.body), format="STATIONXML")
    except Exception as error:  # ObsPy's errors have no common base
        raise_if_bug(error)
        raise Garbled(str(error)) from error


def _version(reply: Reply) -> None:
    if not re.match(rb"\s*\d+\.\d", reply.body):
        raise Garbled("it is no version")


def _is_final(status: int) -> bool:
    return 300 <= status < 500 and status not in (408, 429)


def _read_token(token: PathLike) -> str:
    """The text of an EIDA token, which no message may show."""
    text = os.fspath(token)
    if "BEGIN PGP" not in text:
        try:
            text = "\n".join(read_text(text).lines)
        except (OSError, ValueError):
            text = ""
    if "BEGIN PGP MESSAGE" not in text and "BEGIN PGP SIGNED MESSAGE" not in text:
        raise ParameterError(
            "token must be an EIDA token, which is a PGP message, or the path of a file with one."
        )
    return text


def _reason(reply: Reply) -> str:
    """One printable line, in the service's own words if it gave any."""
    status, said = reply.status, reply.body[: 10 * _LONGEST_MESSAGE].decode("utf-8", "replace")
    words = reply.fault or said.partition("Usage details")[0].strip() or responses.get(status, "")
    words = " ".join("".join(c if c.isprintable() else " " for c in words).split())
    words = words.split(f"Error {status}: ", 1)[-1]  # it repeats the status
    what = {0: "No answer", 200: "The answer is cut off or garbled"}.get(status, f"HTTP {status}")
    return f"{what}: {words[:_LONGEST_MESSAGE].rstrip('.')}."
