"""One data centre, through ObsPy's client: what its answers mean, and when to ask again."""

import email.utils
import enum
import io
import os
import threading
import time
import urllib.request
from collections.abc import Callable
from typing import Any, TypeVar

from xseis.core import FileError, ParameterError, PathLike, __version__
from xseis.io import read_text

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


class _Reply(urllib.request.BaseHandler):
    """The status and headers of the last answer, which ObsPy's exceptions do not keep."""

    status = 0
    headers: Any = None

    def http_request(self, request: Any) -> Any:
        self.status = 0
        return request

    def http_response(self, request: Any, response: Any) -> Any:
        self.status, self.headers = response.status, response.headers
        return response

    https_request, https_response = http_request, http_response

    @property
    def retry_after(self) -> float:
        """The seconds to wait, which the header gives as a number or as a date."""
        text = self.headers.get("Retry-After", "").strip() if self.status else ""
        if text.isdecimal():
            return float(text)
        date = email.utils.parsedate_tz(text)
        return max(email.utils.mktime_tz(date) - time.time(), 0) if date else 0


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
        self._address, self._retries, self._timeout = address, retries, timeout
        self._login = None if user is None else (user, str(password))
        self._token = None if token is None else _read_token(token)
        self.anonymous = user is None and token is None
        try:
            self.url: str = self._client(_Reply()).base_url
        except (ValueError, AttributeError):
            raise ParameterError(
                "service must be a data centre that ObsPy knows, such as 'EARTHSCOPE' or 'GEOFON', "
                f"or the address that comes before /fdsnws; got {address!r}."
            ) from None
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
        return self._ask("station", lambda client, _: client.get_stations(**query))

    def waveforms(self, lines: list[Any], read: Callable[[bytes], T]) -> T | None:
        """What `read` makes of the miniSEED, or None if there is none. It may raise Garbled."""

        def call(client: Any, reply: _Reply) -> T | None:
            client.get_waveforms_bulk(lines, filename=(body := io.BytesIO()))
            if body.tell():
                return read(body.getvalue())
            if "Content-Length" in reply.headers or "Transfer-Encoding" in reply.headers:
                return None
            raise Garbled("it ended before its first byte")

        try:
            return self._ask("dataselect", call)
        except _BadLogin:
            if self._token is None:
                raise self._refused() from None
        self._login = None  # the password that a token buys expires
        try:
            return self._ask("dataselect", call)
        except _BadLogin:
            raise self._refused() from None

    def _ask(self, kind: str, call: Callable[[Any, _Reply], T]) -> T | None:
        signed = kind == "dataselect" and not self.anonymous
        pause = 0.0
        for attempt in range(self._retries + 1):
            self._wait(pause)
            reply = _Reply()
            try:
                answer = call(self._client(reply, self._sign_in() if signed else None), reply)
            except (Unanswered, FileError):
                raise
            except Exception as error:  # ObsPy passes on those of urllib, gzip and lxml
                reason = _reason(reply.status, error)
                if self._means_no_data(kind, reply.status, reason, signed):
                    self._failures = 0
                    return None
            else:
                self._failures = 0
                return answer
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
                self._ask("version", lambda client, _: client.get_webservice_version(kind))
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

    def _client(self, reply: _Reply, login: tuple[str, str] | None = None) -> Any:
        """A client for one request, since urllib's digest handler counts errors as bad passwords.

        Without discovery a client costs no requests.
        """
        from obspy.clients.fdsn import Client
        from obspy.clients.fdsn.header import DEFAULT_USER_AGENT

        user, password = login or (None, None)
        client = Client(
            self._address,
            user=user,
            password=password,
            user_agent=f"xseis/{__version__} {DEFAULT_USER_AGENT}",
            timeout=self._timeout,
            _discover_services=False,
        )
        client._url_opener.add_handler(reply)
        return client

    def _sign_in(self) -> tuple[str, str]:
        """The user and password, for which a token is exchanged once."""
        with self._signing_in:
            if (login := self._login) is None:
                client = self._client(reply := _Reply())
                client.services["eida-auth"] = True
                try:
                    self._login = login = client._resolve_eida_token(self._token)
                except Exception as error:
                    if _is_final(reply.status):
                        raise self._refused(f" ({_reason(reply.status, error)})") from None
                    raise
            return login

    def _refused(self, reason: str = "") -> FileError:
        what = "user and password" if self._token is None else "token"
        return FileError(
            f"{self.url} refused the {what}{reason}. Check that they are current and meant for "
            "this data centre; open data need none. What was fetched is kept."
        )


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


def _reason(status: int, error: Exception) -> str:
    """One printable line, in the service's own words if it gave any."""
    words = str(error).rpartition("Detailed response of server:")[2].partition("Usage details")[0]
    words = " ".join("".join(c if c.isprintable() else " " for c in words).split())
    words = words.split(f"Error {status}: ", 1)[-1]  # it repeats the status
    what = {0: "No answer", 200: "The answer is cut off or garbled"}.get(status, f"HTTP {status}")
    return f"{what}: {words[:_LONGEST_MESSAGE].rstrip('.')}."
