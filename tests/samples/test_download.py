"""Downloads from a data centre on loopback. Every call names it as its service."""

import email.utils
import io
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import obspy
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.clients.filesystem.sds import Client as SDS
from samples.fdsn_server import DAY, DELTA, GAIN, START, TOKEN, Centre, counts, records

import xseis
from xseis.cli import main
from xseis.datasets._fdsn import _archive, _http, _request, _service

A, B = "YH.DA01..VHZ", "YH.DA02.00.VHZ"
pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning")


@pytest.fixture(autouse=True)
def quick_and_local(tmp_path, monkeypatch):
    monkeypatch.setattr(_service, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(_http, "_SECOND", 0)
    monkeypatch.setenv("XSEIS_DATA_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def centre():
    centre = Centre()
    centre.add(A)
    centre.add(B)
    yield centre
    centre.close()


def get(centre, first=0, last=1, network="YH", **options):
    """Days are counted from the start of the recordings."""
    limits = (None if day is None else START + day * DAY for day in (first, last))
    options = {"service": centre.url, "connections": 1} | options
    return xseis.datasets.download(network, *limits, **options)


def get_some(centre, message, *days, **options):
    with pytest.warns(xseis.XseisWarning, match=f"(?s){message}"):
        return get(centre, *days, **options)


def statuses(result):
    return result.days.status.tolist()


def assert_holds(result, name, first=0, last=1):
    """ObsPy's SDS client finds the samples that were recorded."""
    span = START + first * DAY, START + last * DAY - DELTA
    (trace,) = SDS(str(result.waveforms)).get_waveforms(*name.split("."), *span)
    expected = counts(name)[round(first * DAY / DELTA) : round(last * DAY / DELTA)]
    np.testing.assert_array_equal(trace.data, expected)


def files(folder):
    found = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def epochs(result):
    return sorted(
        (station.code, node.start_date, node.end_date, node.response.instrument_sensitivity.value)
        for network in obspy.read_inventory(result.inventory)
        for station in network
        for node in station
    )


def test_a_deployment_arrives_as_sds_and_is_fetched_once(centre, tmp_path):
    result = get(centre, 0, 3, "dana", connections=3)
    assert result.folder == (tmp_path / "cache/fdsn/YH").resolve()
    assert (statuses(result), result.complete, len(centre.asked)) == (["fetched"] * 6, True, 6)
    assert "2012/YH/DA01/VHZ.D/YH.DA01..VHZ.D.2012.366" in files(result)
    assert "2013/YH/DA02/VHZ.D/YH.DA02.00.VHZ.D.2013.001" in files(result)
    assert result.days["bytes"].sum() == sum(map(len, files(result).values()))
    for name in (A, B):
        assert_holds(result, name, 0, 3)
    again = get(centre, 0, 3)
    assert statuses(again) == ["cached"] * 6
    assert len(centre.asked) == 6
    assert "6 cached" in str(again)


def test_the_result_opens_as_the_recordings_themselves_would(centre, tmp_path):
    whole = get(centre, 0, 3, folder=tmp_path / "data [1]")
    windows = xseis.open_waveforms(whole, whole.inventory, window="1d")
    assert windows.station.values.tolist() == ["YH.DA01", "YH.DA02"]
    part = get(centre, 1, 2, stations="DA02", folder=whole.folder).open(window="1d")
    direct = xseis.open_waveforms(
        obspy.read(io.BytesIO(b"".join(r[2] for r in records(B)))),
        centre.inventory({"level": "response"}),
        window="1d",
        start=START + DAY,
        end=START + 2 * DAY,
    )
    xr.testing.assert_allclose(part, direct, rtol=0, atol=1e-5 * counts(B).std() / GAIN)  # float32
    assert part.waveform.std() == pytest.approx(counts(B).std() / GAIN, rel=0.1)
    assert 'verb = "open_waveforms"' in part.seis.recipe()


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        ({}, [A, "YH.DA01..VHN", B, "YH.DB01.10.EPZ"]),
        ({"stations": "da0?", "channels": "*HZ"}, [A, B]),
        ({"locations": ""}, [A, "YH.DA01..VHN"]),
        ({"locations": ["--", "10"], "channels": "VHZ, EP?"}, [A, "YH.DB01.10.EPZ"]),
        ({"channels": "VM?"}, ["YH.DA01..VMZ"]),
    ],
)
def test_patterns_choose_the_channels(centre, patterns, expected):
    for name in ("YH.DA01..VHN", "YH.DA01..VMZ", "YH.DB01.10.EPZ", "KO.DA01..VHZ"):
        centre.add(name, days=1)
    result = get(centre, **patterns)
    assert sorted(result.days.channel) == sorted(expected)
    assert len(files(result)) == len(expected)
    assert len(centre.asked) == len({name.split(".")[1] for name in expected})


def test_without_limits_the_metadata_give_the_days(centre):
    centre.epochs.clear()
    centre.add(A, end=START + 2 * DAY)
    centre.add(B, START + 1.5 * DAY, START + 2.5 * DAY, days=1)
    result = get(centre, None, None)
    assert result.days.channel.tolist() == [A, A, B, B]
    assert (result.start, result.end) == (np.datetime64("2012-12-30"), np.datetime64("2013-01-02"))


def test_a_reused_code_needs_dates_and_a_name_keeps_to_its_own(centre):
    later = obspy.UTCDateTime(2016, 1, 1)
    centre.epochs.clear()
    centre.add(A, end=START + DAY)
    centre.add("YH.OTHER..VHZ", later, later + DAY, days=1, began=later)
    with pytest.raises(xseis.ParameterError, match=r"2012-12-30, 2016-01-01. Give start and end"):
        get(centre, None, None)
    assert get(centre, None, None, "DANA").days.channel.tolist() == [A]
    with pytest.raises(xseis.ParameterError, match=r"DANA recorded from 2012-05-01.*2013-11-01"):
        get(centre, 2000, 2001, "DANA")


def test_pires_says_that_its_code_is_unconfirmed(centre):
    centre.add("PZ.SIVR..VHZ", days=1)
    assert_holds(get_some(centre, "unconfirmed", network="PIRES"), "PZ.SIVR..VHZ")


def test_the_named_services_are_ones_that_obspy_knows():
    from obspy.clients.fdsn.header import URL_MAPPINGS

    services = {name: each["service"] for name, each in _request.named_requests().items()}
    assert services == {"DANA": "EARTHSCOPE", "PIRES": "GEOFON"}
    assert set(services.values()) <= set(URL_MAPPINGS)


@pytest.mark.parametrize("status", [204, 404])
def test_days_without_data_are_remembered_and_can_be_retried(centre, status):
    centre.no_data, late = status, centre.data.pop(B)
    for _ in range(2):
        result = get_some(centre, "1 no_data: YH.DA02; 2012-12-30.*retry_empty")
        assert (statuses(result)[1], result.complete, len(centre.asked)) == ("no_data", True, 2)
    centre.data[B] = late
    assert statuses(get(centre, retry_empty=True)) == ["cached", "fetched"]
    assert_holds(get(centre), B)


def test_another_data_centre_is_asked_for_what_the_first_lacked(centre):
    other = Centre()
    other.add(A)
    other.add(B, days=0)
    get_some(other, "no_data")
    other.close()
    assert statuses(get(centre)) == ["cached", "fetched"]


@pytest.mark.parametrize("status", [204, 404])
def test_nothing_at_all_is_an_error(centre, status):
    centre.no_data = status
    with pytest.raises(xseis.DataError, match=r"knows no channel that matches XX\.\*"):
        get(centre, network="XX")
    with pytest.raises(xseis.DataError, match=r"(?s)Got nothing.*2 no_data"):
        get(centre, 10, 11)
    with pytest.raises(xseis.DataError, match="recorded yet"):
        get(centre, 30_000, 30_001)


def test_a_missing_service_is_not_taken_for_missing_data(centre):
    with pytest.raises(xseis.FileError, match="before /fdsnws"):
        get(centre, service=f"{centre.url}/fdsnws")
    del centre.faults["dataselect"]
    with pytest.raises(xseis.FileError, match="lacks the station or the dataselect"):
        get(centre)
    centre.faults["dataselect"] = []
    assert statuses(get(centre)) == ["fetched"] * 2


def test_any_order_of_partial_requests_ends_as_one_whole_request(centre, tmp_path_factory):
    whole = files(get(centre, 0, 2, stations="DA01"))
    hours = st.lists(st.integers(0, 48), min_size=2, max_size=2, unique=True).map(sorted)

    @settings(max_examples=8)
    @given(st.lists(hours, min_size=1, max_size=3))
    def check(spans):
        options = {"stations": "DA01", "folder": tmp_path_factory.mktemp("parts")}
        for count, (first, last) in enumerate(spans, 1):
            result = get(centre, first / 24, last / 24, **options)
            for first, last in spans[:count]:
                assert_holds(result, A, first / 24, last / 24)
        assert files(get(centre, 0, 2, **options)) == whole

    check()


def test_a_day_that_is_not_over_is_asked_for_again(centre, monkeypatch):
    def at(days):
        monkeypatch.setattr(_archive.time, "time_ns", lambda: (START + days * DAY).ns)
        centre.data[A] = [record for record in records(A) if record[1] < START + days * DAY]
        return get(centre, 0, 2, stations="DA01")

    assert statuses(at(0.5)) == ["fetched"]
    assert statuses(at(1.5)) == ["fetched", "fetched"]
    assert statuses(at(2.5)) == ["fetched", "fetched"]
    result = at(3.5)
    assert statuses(result) == ["cached", "fetched"]
    assert_holds(result, A, 0, 2)


@pytest.mark.parametrize("harm", ["cut", "removed", "ledger"])
def test_a_harmed_archive_is_mended(centre, harm):
    whole = files(result := get(centre))
    path = next(
        (result.folder / ".ledger" if harm == "ledger" else Path(result)).rglob("YH.DA01.*")
    )
    if harm == "removed":
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[:-30])
    assert statuses(get(centre)) == ["fetched", "cached"]
    assert files(result) == whole


def test_a_killed_run_resumes(centre, tmp_path):
    """It dies with half of the second file written."""
    script = """if True:
        import os, pathlib, sys, xseis
        write = pathlib.Path.write_bytes
        def dying(path, content):
            if "DA02" in path.name:
                write(path, content[:1024])
                os._exit(9)
            write(path, content)
        pathlib.Path.write_bytes = dying
        day = "2012-12-30", "2012-12-31"
        xseis.datasets.download("YH", *day, service=sys.argv[1], connections=1)
    """
    root = Path(xseis.__file__).parents[1]
    run = subprocess.run([sys.executable, "-c", script, centre.url], cwd=root, check=False)
    assert run.returncode == 9
    assert not list((tmp_path / "cache").rglob("YH.DA02*"))
    result = get(centre)
    assert statuses(result) == ["cached", "fetched"]
    assert files(result) == files(get(centre, folder=tmp_path / "uninterrupted"))


@pytest.mark.parametrize("service", ["station", "dataselect"])
@pytest.mark.parametrize(
    "fault",
    [500, 502, 504, 429, "drop", "hang", "cut", "cut, no length", "nothing, no length", "web page"],
)
def test_a_passing_fault_is_retried(centre, service, fault):
    centre.faults[service] = [fault]
    result = get(centre, stations="DA01", timeout=0.5 if fault == "hang" else 60, retries=20)
    assert centre.faults[service] == []
    assert_holds(result, A)


def test_pauses_double_and_last_as_long_as_the_service_asks(centre, monkeypatch):
    waits = []

    def wait(service, pause):
        waits.append(max(pause, service._resume_at - time.monotonic()))
        service._resume_at = 0

    monkeypatch.setattr(_service, "_FIRST_PAUSE", 2)
    monkeypatch.setattr(_service.Service, "_wait", wait)
    date = email.utils.formatdate(time.time() + 600, usegmt=True)
    centre.faults["dataselect"] = [500, 503, (503, "soon"), (429, "300"), (503, date)]
    get(centre, stations="DA01", retries=5)
    assert waits[1:5] == [0, 2, 4, 8]
    assert waits[5:] == pytest.approx([300, 600], abs=60)


def test_a_lasting_fault_is_reported_and_not_remembered(centre):
    centre.faults["dataselect"] = ["cut"] * 3
    result = get_some(centre, "1 failed: YH.DA01.*cut off.*resume", retries=2)
    assert (statuses(result), result.complete) == (["failed", "fetched"], False)
    assert len(files(result)) == 1
    assert statuses(get(centre)) == ["fetched", "cached"]


@pytest.mark.parametrize(("status", "requests"), [(500, 12), (400, 6)])
def test_a_service_that_keeps_failing_is_left_alone(centre, status, requests):
    centre.faults["dataselect"] = [status] * 99
    with pytest.raises(xseis.FileError, match=f"(?s)6 failed.*HTTP {status}.*14 not_tried"):
        get(centre, 0, 10, retries=1)
    assert len(centre.asked) == requests


def test_days_that_always_fail_do_not_keep_later_runs_from_the_others(centre):
    centre.broken = {f"YH.AA{number}..VHZ" for number in range(7)}
    for name in centre.broken:
        centre.add(name, days=0)
    with pytest.raises(xseis.FileError, match="3 not_tried"):
        get(centre, retries=0)
    assert statuses(get_some(centre, "failed", retries=0))[-2:] == ["fetched"] * 2


@pytest.mark.parametrize(
    ("faults", "message"), [([429] * 5, "Too Many Requests"), ([(503, "7200")], "120 minutes")]
)
def test_a_lasting_rate_limit_ends_the_run(centre, faults, message):
    centre.faults["dataselect"] = [None, *faults]
    result = get_some(centre, f"1 rate_limited.*{message}.*fewer connections", 0, 2)
    assert statuses(result) == ["fetched", "rate_limited", "not_tried", "not_tried"]
    assert len(centre.asked) == 1 + len(faults)


def test_requests_that_are_too_large_are_halved(centre, tmp_path):
    centre.add("YH.DA03..VHZ", days=1)
    whole = get(centre, folder=tmp_path / "whole")
    centre.most_seconds, centre.most_stations = 7 * 3600, 1
    result = get(centre)
    assert (files(result), epochs(result)) == (files(whole), epochs(whole))
    assert statuses(get(centre)) == ["cached"] * 3
    centre.most_seconds = 1
    with pytest.raises(xseis.FileError, match=r"too_large.*HTTP 413.*fewer channels"):
        get(centre, 1, 2, stations="DA01")


@pytest.mark.parametrize("denial", [401, 403, 204])
def test_restricted_channels_need_an_account_and_do_not_cost_the_open_ones(centre, denial):
    centre.add(closed := "YH.DA01..VHN", closed=True)
    centre.denial = denial
    result = get_some(centre, "1 restricted: YH.DA01.*password, or a token")
    assert statuses(result) == ["restricted", "fetched", "fetched"]
    assert_holds(result := get(centre, user="ada", password="right"), closed)
    assert not any(b"right" in content for content in files(result.folder).values())


def test_a_wrong_password_stops_the_run_and_an_account_may_lack_access(centre):
    centre.closed.add(B)
    with pytest.raises(xseis.FileError, match="refused the user and password"):
        get(centre, user="ada", password="wrong")
    result = get_some(centre, "10 restricted.*HTTP 403", 0, 10, user="bob", password="too")
    assert statuses(result).count("fetched") == 3


def test_a_token_is_exchanged_once_and_again_when_its_password_expires(tmp_path, monkeypatch):
    """ObsPy sends a token over TLS only."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is needed to make a certificate")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=loopback "
        "-addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(
        [*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    (token := tmp_path / "token").write_bytes(("\ufeff" + TOKEN.replace("\n", "\r\n")).encode())
    centre = Centre(tls)
    try:
        centre.add(A, closed=True)
        assert_holds(get(centre, 0, 2, token=token, connections=2), A, 0, 2)
        assert centre.tokens_seen == 1
        centre.faults["dataselect"] = [401]
        assert_holds(get(centre, 2, 3, token=TOKEN), A, 2, 3)
        assert centre.tokens_seen == 3
        with pytest.raises(xseis.FileError, match=r"refused the token.*HTTP 400"):
            get(centre, 3, 4, token=TOKEN.replace("simulated", "expired"))
    finally:
        centre.close()


def test_the_stationxml_grows_and_takes_corrections(centre):
    get(centre, stations="DA01")
    both = [("DA01", START, None, GAIN), ("DA02", START, None, GAIN)]
    assert epochs(get(centre, stations="DA02")) == both
    result = get(centre)
    assert epochs(result) == both
    assert len(obspy.read_inventory(result.inventory).networks) == 1
    change = START + 1.5 * DAY
    centre.epochs[:1] = []
    centre.add(A, end=change, days=0)
    centre.add(A, change, days=0, gain=2 * GAIN)
    split = [("DA01", START, change, GAIN), ("DA01", change, None, 2 * GAIN), both[1]]
    assert epochs(get(centre, 2, 3, stations="DA01")) == split


def test_a_stationxml_that_cannot_be_read_is_left_as_it_is(centre, tmp_path):
    (tmp_path / "stations.xml").write_text("my notes")
    with pytest.raises(xseis.FileError, match=r"stations\.xml is not StationXML"):
        get(centre, folder=tmp_path)
    assert (tmp_path / "stations.xml").read_text() == "my notes"


def test_offline_the_archive_still_opens(centre):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(xseis.FileError, match=f"metadata of YH.* from {url}. No answer"):
            get(centre, service=url)
        get(centre)
        result = get_some(centre, "Going on with the channels in", service=url)
    assert result.open(window="6h").sizes["window"] == 4


def test_codes_from_the_server_cannot_leave_the_archive(centre, tmp_path):
    for station in ("../../../../../out", "..", str(tmp_path / "out"), "A\\B", "A B", "*"):
        centre.add(f"YH.{station}..VHZ", days=0)
    centre.add("YH.DA01./.VHZ", days=0)
    stray = bytearray(records(A)[0][2])
    stray[8:13] = b"../.."
    centre.extra = bytes(stray) + records("YH.DA09..VHZ")[0][2]
    result = get_some(centre, "codes cannot name a file", folder=tmp_path / "a/b/c")
    assert [name for name, *_ in epochs(result)] == ["DA01", "DA02"]
    assert len(files(tmp_path)) == len(files(result.folder)) == 5
    assert_holds(result, A)


def test_a_folder_that_cannot_be_written_is_named(centre, tmp_path):
    (tmp_path / "waveforms").touch()
    with pytest.raises(xseis.FileError, match=r"Could not write.*YH\.DA01"):
        get(centre, 0, 3, folder=tmp_path)
    assert len(centre.asked) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network": "DANNA"}, "one FDSN code"),
        ({"network": "../x"}, "one FDSN code"),
        ({"network": None}, "one FDSN code"),
        ({"first": 2}, "start must be before end"),
        ({"stations": "YH.DA01"}, "stations must be"),
        ({"stations": []}, "stations must be"),
        ({"locations": 0}, "locations must be"),
        ({"channels": "BH[ZN]"}, "channels must be"),
        ({"service": "127.0.0.1 /fdsnws"}, "service must be"),
        ({"user": "ada"}, "both user and password"),
        ({"token": "no such file"}, "EIDA token"),
        ({"connections": 0}, "connections"),
    ],
)
def test_bad_arguments_are_named_before_any_request(centre, options, message):
    centre.faults["station"] = [400]
    with pytest.raises(xseis.ParameterError, match=message):
        get(centre, **options)
    assert centre.faults["station"] == [400]


def test_the_command_fills_a_recipes_folder_and_fails_while_days_are_missing(
    centre, tmp_path, capsys, monkeypatch
):
    centre.closed.add(B)
    command = ["download", "DANA", "--start", "2012-12-30", "--end", "2012-12-31"]
    command += ["--channels", "VH?", "--service", centre.url, "--out", str(tmp_path)]
    assert main(command) == 1
    assert "1 restricted: YH.DA02" in capsys.readouterr().out
    monkeypatch.setattr("getpass.getpass", lambda: "right")
    assert main([*command, "--user", "ada", "--retry-empty"]) == 0
    monkeypatch.chdir(tmp_path)
    assert main(["recipes", "taylor2019", "--out", "."]) == 0
    assert main(["run", "taylor2019.toml", "--check"]) == 0


def test_connections_are_paced_and_capped(centre, monkeypatch):
    """Only the least time is asserted, which a slow machine cannot shorten."""
    monkeypatch.setattr(_http, "_SECOND", 1.2)
    for number in range(3, 12):
        centre.add(f"YH.DA{number:02}..VHZ", days=1)
    centre.delay, began = 0.1, time.monotonic()
    get(centre, connections=11, user="ada", password="right")
    assert len(centre.arrivals) == 1 + 2 * 11
    assert all(at - began >= count // 10 for count, at in enumerate(sorted(centre.arrivals)))
    assert centre.most_busy <= 5


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_redirects_are_followed_but_not_with_a_password(centre, tmp_path, status):
    old = Centre()
    try:
        old.moved = status, centre.url
        assert_holds(get(old), A)
        centre.asked.clear()
        with pytest.raises(xseis.FileError, match=f"has moved.*service='{centre.url}'"):
            get(old, user="ada", password="right", folder=tmp_path / "signed")
        assert not centre.asked
        old.moved = status, old.url
        with pytest.raises(xseis.FileError, match=f"HTTP {status}"):
            get(old, folder=tmp_path / "in a circle")
    finally:
        old.close()


def test_a_blank_record_does_not_fail_the_day(centre):
    centre.extra = b"000099".ljust(512)
    assert_holds(get(centre, retries=0), A)


def test_downloads_side_by_side_keep_each_other_s_stations_and_hours(centre):
    centre.delay = 0.05
    jobs = [(station, first) for station in ("DA01", "DA02") for first in (0, 0.5)]
    with ThreadPoolExecutor(4) as pool:
        *_, last = pool.map(lambda job: get(centre, job[1], job[1] + 0.5, stations=job[0]), jobs)
    assert [row[0] for row in epochs(last)] == ["DA01", "DA02"]
    whole = get(centre)
    assert statuses(whole) == ["cached"] * 2
    assert_holds(whole, A)
    assert_holds(whole, B)


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_a_silent_service(centre):
    centre.faults["dataselect"] = ["hang"]
    script = (
        "import signal, sys, xseis.cli; signal.signal(2, signal.default_int_handler);"
        "sys.exit(xseis.cli.main(sys.argv[1:]))"
    )
    command = f"download YH --start 2012-12-30 --end 2012-12-31 --service {centre.url}".split()
    root = Path(xseis.__file__).parents[1]
    with subprocess.Popen([sys.executable, "-c", script, *command], cwd=root) as run:
        assert centre.hanging.wait(120)
        run.send_signal(signal.SIGINT)
        assert run.wait(45) == 130  # the service stays silent for a minute
