"""A small data centre on loopback, after the FDSN web service specifications, version 1.

It has fdsnws-station by GET, and fdsnws-dataselect by POST with `query`, `queryauth` (HTTP digest)
and EIDA's `auth`. Like a real one, it sends whole records that touch the span, ends included.
Its recordings are simulated.
"""

import copy
import functools
import hashlib
import http.server
import io
import threading
import time
import urllib.request
import zlib
from fnmatch import fnmatchcase
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from obspy import Inventory, Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station
from obspy.io.mseed.util import get_record_information

START = UTCDateTime(2012, 12, 30)
DAY, DELTA, GAIN, RECORD = 86_400, 20, 1e9, 512
TOKEN = "-----BEGIN PGP MESSAGE-----\nsimulated\n-----END PGP MESSAGE-----\n"
STATION_PARAMETERS = {"network", "station", "location", "channel", "starttime", "endtime", "level"}


def counts(name, days=3):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return rng.integers(-999, 999, round(days * DAY / DELTA), dtype=np.int32)


@functools.cache
def records(name, start=START.timestamp, days=3):
    """Each record's first time, last time and bytes."""
    trace = Trace(counts(name, days), {"starttime": UTCDateTime(start), "delta": DELTA})
    trace.id = name
    trace.write(file := io.BytesIO(), "MSEED", reclen=RECORD)
    content = file.getvalue()
    pieces = [content[at : at + RECORD] for at in range(0, len(content), RECORD)]
    headers = [get_record_information(io.BytesIO(piece)) for piece in pieces]
    return [(h["starttime"], h["endtime"], p) for h, p in zip(headers, pieces, strict=True)]


def matches(code, patterns):
    return any(fnmatchcase(code, "" if each == "--" else each) for each in patterns.split(","))


def md5(*words):
    return hashlib.md5(":".join(words).encode()).hexdigest()


class Centre(http.server.ThreadingHTTPServer):
    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' * bool(tls)}://127.0.0.1:{self.server_port}"
        self.epochs, self.data, self.closed, self.broken = [], {}, set(), set()
        #: The lines of each request for waveforms, as (name, start, end).
        self.asked = []
        #: For each service, what to do in place of the next answers; see `Handler.misbehave`.
        self.faults = {"station": [], "dataselect": []}
        self.accounts, self.allowed, self.tokens_seen = {"ada": "right", "bob": "too"}, {"ada"}, 0
        self.no_data, self.denial, self.most_seconds, self.most_stations = 204, 403, np.inf, np.inf
        #: When each connection came, and the most that were being answered at once.
        self.arrivals, self.busy, self.most_busy, self.delay = [], set(), 0, 0
        #: The status and address with which every request is sent elsewhere.
        self.moved = None
        self.extra, self.hanging, self.release = b"", threading.Event(), threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def close(self):
        self.release.set()
        self.shutdown()
        self.server_close()

    def add(self, name, start=START, end=None, *, days=3, closed=False, gain=GAIN, began=START):
        self.epochs.append((name, start, end, closed, gain, began))
        if days:
            self.data[name] = records(name, start.timestamp, days)
        if closed:
            self.closed.add(name)

    def inventory(self, query):
        networks = {}
        for name, start, end, closed, gain, began in self.epochs:
            codes = name.rsplit(".", 2)
            codes = [*codes[0].split(".", 1), *codes[1:]]
            fields = zip(codes, ("network", "station", "location", "channel"), strict=True)
            if (
                not all(matches(code, query.get(key, "*")) for code, key in fields)
                or ("endtime" in query and start > UTCDateTime(query["endtime"]))
                or ("starttime" in query and end and end < UTCDateTime(query["starttime"]))
            ):
                continue
            network = networks.setdefault((codes[0], began.ns), Network(codes[0], start_date=began))
            place = 40.7, 30 + zlib.crc32(codes[1].encode()) % 100 / 100, 100
            if codes[1] not in [station.code for station in network]:
                network.stations.append(Station(codes[1], *place, start_date=began))
            channel = Channel(codes[3], codes[2], *place, 0, start_date=start, end_date=end)
            channel.azimuth, channel.dip = {"N": (0, 0), "E": (90, 0)}.get(name[-1], (0, -90))
            channel.restricted_status = "closed" if closed else "open"
            if query.get("level") == "response":
                channel.response = copy.deepcopy(flat_response(gain))
            if query.get("level") in ("channel", "response"):
                next(each for each in network if each.code == codes[1]).channels.append(channel)
        return Inventory(list(networks.values()))


@functools.cache
def flat_response(gain):
    return Response.from_paz([], [], gain, 0.01, "M/S", "COUNTS", 0.01)


class Handler(http.server.BaseHTTPRequestHandler):
    fault = None

    def redirects(self):
        centre = self.server
        centre.arrivals.append(time.monotonic())
        centre.busy.add(self)
        centre.most_busy = max(centre.most_busy, len(centre.busy))
        time.sleep(centre.delay)
        centre.busy.remove(self)
        if centre.moved:
            self.answer(centre.moved[0], headers={"Location": centre.moved[1] + self.path})
        return centre.moved

    def do_GET(self):
        if self.redirects():
            return None
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        if address.path in ("/fdsnws/station/1/version", "/fdsnws/dataselect/1/version"):
            known = address.path.split("/")[2] in self.server.faults
            return self.answer(200, b"1.1.0") if known else self.answer(404)
        if address.path != "/fdsnws/station/1/query":
            return self.answer(404)
        if set(query) - STATION_PARAMETERS:
            return self.answer(400)
        if self.misbehave("station"):
            return None
        inventory = self.server.inventory(query)
        count = sum(map(len, inventory))
        if query.get("level") == "response" and count > self.server.most_stations:
            return self.answer(413)
        if not count:
            return self.answer(self.server.no_data)
        inventory.write(file := io.BytesIO(), "STATIONXML")
        return self.answer(200, file.getvalue())

    def do_POST(self):
        centre, method = self.server, self.path.removeprefix("/fdsnws/dataselect/1/")
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        if self.redirects():
            return None
        if method not in ("query", "queryauth", "auth") or "dataselect" not in centre.faults:
            return self.answer(404)
        if method == "auth":
            centre.tokens_seen += 1
            login = f"ada:{centre.accounts['ada']}".encode()
            return self.answer(200, login) if body == TOKEN else self.answer(400)
        user = self.user()
        if method == "queryauth" and user is None:
            challenge = 'Digest realm="FDSN", nonce="once", qop="auth"'
            return self.answer(401, headers={"WWW-Authenticate": challenge})
        lines = [
            (".".join(codes).replace("--", ""), UTCDateTime(start), UTCDateTime(end))
            for *codes, start, end in map(str.split, body.splitlines())
        ]
        centre.asked.append(lines)
        if self.misbehave("dataselect"):
            return None
        if any(name in centre.broken for name, *_ in lines):
            return self.answer(500)
        if user not in centre.allowed and any(name in centre.closed for name, *_ in lines):
            return self.answer(centre.denial)
        if any(end - start > centre.most_seconds for _, start, end in lines):
            return self.answer(413)
        found = b"".join(
            piece
            for name, start, end in lines
            for first, last, piece in centre.data.get(name, [])
            if first <= end and last >= start
        )
        return self.answer(200, found + centre.extra) if found else self.answer(centre.no_data)

    def user(self):
        """Who has answered the digest challenge rightly, by RFC 2617."""
        words = self.headers.get("Authorization", "").removeprefix("Digest ")
        given = urllib.request.parse_keqv_list(urllib.request.parse_http_list(words))
        if (user := given.get("username")) not in self.server.accounts:
            return None
        secret = md5(user, "FDSN", self.server.accounts[user])
        right = md5(secret, "once", given["nc"], given["cnonce"], "auth", md5("POST", self.path))
        return user if given["response"] == right else None

    def misbehave(self, service):
        """A fault is a status, (status, Retry-After), "hang", "drop", or a way to spoil a body."""
        faults = self.server.faults[service]
        self.fault = fault = faults.pop(0) if faults else None
        if isinstance(fault, int):
            self.answer(fault)
        elif isinstance(fault, tuple):
            self.answer(fault[0], headers={"Retry-After": fault[1]})
        elif fault == "hang":
            self.server.hanging.set()
            self.server.release.wait(60)
        return isinstance(fault, int | tuple) or fault in ("hang", "drop")

    def answer(self, status, body=b"", headers=None):
        if status >= 400:
            phrase = http.HTTPStatus(status).phrase
            body = f"Error {status}: {phrase}\n\nUsage details are available from here\n".encode()
        if self.fault == "web page":
            body = b"<html>Down for maintenance</html>"
        self.send_response(status)
        if self.fault not in ("cut, no length", "nothing, no length"):
            self.send_header("Content-Length", str(len(body)))
        for header in (headers or {}).items():
            self.send_header(*header)
        self.end_headers()
        ends = {"cut": RECORD, "cut, no length": RECORD + 200, "nothing, no length": 0}
        self.wfile.write(body[: ends.get(self.fault)])

    def log_message(self, *args):
        pass
