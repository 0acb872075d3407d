"""Each fault of a recording, from each kind of source, through each verb that reads waveforms.

Stations A and B record one known motion for three windows, and P arrives in the last two.
"""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import obspy
import pytest
import xarray as xr
from receiver_functions.test_events import USUAL, catalog, path
from scipy.interpolate import CubicSpline
from waveforms.recordings import T0, epoch, geophone, inventory, trace

import xseis
from xseis.core import RecordStatus

QUAKE = (38.3, 142.4, 33.0, 6.5)
TRAVEL_TIME, _, BACK_AZIMUTH = path((0.0, *QUAKE))
QUAKES = catalog(*((onset - TRAVEL_TIME, *QUAKE) for onset in (250, 450)))
#: The receiver function: seconds after P, and heights.
SPIKES = {0: 0.5, 4: 0.25}
TURNED = {"BHZ": (0, 90), "BHN": (238, 0), "BHE": (328, 0)}
NUMBERED = {"BHZ": (0, -90), "BH1": (30, 0), "BH2": (120, 0)}


@functools.cache
def vertical(gain):
    """Noise from 0.2 to 2 Hz as a function of time, as it is or through a geophone."""
    frequency = np.fft.rfftfreq(2**16, 0.0125)
    phase = np.exp(2j * np.pi * np.random.default_rng(0).random(frequency.size))
    spectrum = phase * np.interp(frequency, [0.2, 0.4, 1.5, 2], [0, 1e7, 1e7, 0])
    spectrum *= geophone(gain)(frequency) if gain else 1
    return CubicSpline(0.0125 * np.arange(2**16) - 100, np.fft.irfft(spectrum))


def motion(time, angles, gain=None):
    z = vertical(gain)
    radial = sum(height * z(time - delay) for delay, height in SPIKES.items())
    turn, dip = np.radians([angles[0] - BACK_AZIMUTH - 180, angles[1]])
    return np.cos(dip) * np.cos(turn) * radial - np.sin(dip) * z(time)


def station(code="XX.A.", rate=10.0, start=0.0, end=600.0, angles=USUAL, gain=None):
    time = start + np.arange(round((end - start) * rate)) / rate
    return [
        trace(motion(time, own, gain), f"{code}.{channel}", rate, start)
        for channel, own in angles.items()
    ]


def epochs(angles=USUAL, gain=None, **span):
    return [epoch(code, gain, own, **span) for code, own in angles.items()]


class Case(NamedTuple):
    """Station A's traces and epochs, what its middle window loses, and what the user is told."""

    traces: list
    epochs: list = epochs()
    lost: str = ""
    reason: str = "ok"
    told: str = ""
    gain: float | None = None


def spoiled(reason, change, channel=0):
    traces = station()
    change(traces[channel].data[2000:4000])
    return Case(traces, lost="ZNE"[channel], reason=reason)


def pieces():
    early, late = station(end=300), station(start=280)
    for each in early + late:
        each.data = each.data.round().astype(np.int32 if each in early else float)
    return Case(early + late + late)


def other_sensor(code, band):
    """One that is never chosen, and holds other motion."""
    traces = station(code, rate=5, end=500, angles={band + k[1:]: v for k, v in USUAL.items()})
    for each in traces:
        each.data = each.data[::-1].copy()
    return Case(station() + traces, told="several sensors")


CASES = {
    "sampled 0.02 s later": lambda: Case(station(rate=20, start=-0.98, end=601)),
    "drifting rates": lambda: Case(
        station(rate=40.004, end=260) + station(rate=40.000016, start=260, end=601)
    ),
    "100 Hz and an odd length": lambda: Case(station(rate=100, end=600.07)),
    "mixed types, overlaps and copies": pieces,
    "mostly missing": lambda: Case(
        station(end=260) + station(start=400), lost="ZNE", reason="gaps"
    ),
    "filled with zeros": lambda: spoiled("gaps", lambda x: x[600:1100].fill(0)),
    "filled with a constant": lambda: spoiled("gaps", lambda x: x[600:1100].fill(123), 1),
    "dead": lambda: spoiled("dead", lambda x: x.fill(7)),
    "NaN": lambda: spoiled("not_finite", lambda x: x[700:701].fill(np.nan)),
    "clipped": lambda: spoiled("clipped", lambda x: x.clip(-x.std(), x.std(), out=x)),
    "spikes": lambda: spoiled("spikes", lambda x: x[700:701].fill(1e8)),
    "dated 1970": lambda: Case([*station(), trace(np.arange(99.0), rate=10, start=-T0.timestamp)]),
    "gain and azimuth change": lambda: Case(
        station(end=400, gain=1e3) + station(start=400, angles=TURNED, gain=2e3),
        epochs(gain=1e3, end=400) + epochs(TURNED, 2e3, start=400),
        gain=1e3,
    ),
    "conflicting epochs": lambda: Case(
        station(),
        [*epochs(), epoch("BHZ", angles=(0, 90), start=200, end=400)],
        lost="Z",
        reason="no_metadata",
        told="XX.A..BHZ has overlapping epochs",
    ),
    "a missing epoch": lambda: Case(
        station(),
        [*epochs()[1:], epoch(end=200), epoch(start=400)],
        lost="Z",
        reason="no_metadata",
        told="XX.A..BHZ",
    ),
    "repeated epochs": lambda: Case(station(), epochs() + epochs()),
    "channels 1 and 2": lambda: Case(station(angles=NUMBERED), epochs(NUMBERED)),
    "turned and upside down": lambda: Case(station(angles=TURNED), epochs(TURNED)),
    "no north for a while": lambda: Case(
        [*station()[::-2], station(start=400)[1], station(end=200)[1]],
        lost="N",
        reason="missing_component",
    ),
    "two bands": lambda: other_sensor("XX.A.", "M"),
    "two location codes": lambda: other_sensor("XX.A.10", "B"),
}


def stored(traces, form, folder):
    """As a Stream, or as files among a truncated one, an empty one, notes and a hidden one."""
    if form == "Stream":
        return obspy.Stream(traces)
    for index, each in enumerate(traces):
        each.write(str(folder / f"{index}.dat"), form)
    (folder / "cut.dat").write_bytes((folder / "0.dat").read_bytes()[:700])
    (folder / "empty.dat").touch()
    for name in ("notes.txt", ".hidden"):
        (folder / name).write_text("A was flooded in May.")
    return folder


@functools.cache
def exact(lost):
    """The stacks of the true samples, without what A lost."""
    time = np.arange(6000).reshape(3, 1, -1) / 10
    values = np.stack([motion(time, own) for own in USUAL.values()], axis=2).repeat(2, axis=1)
    values[1, 0, ["ZNE".index(letter) for letter in lost]] = np.nan
    windows = xr.Dataset(
        {"waveform": (("window", "station", "component", "time"), values)},
        {"station": ["XX.A", "XX.B"], "component": list("ZNE"), "time": time[0, 0]},
    )
    return stacks(windows.assign_coords(window=(1e9 * time[:, 0, 0]).astype("M8[ns]")))


def stacks(windows):
    return windows.seis.correlate(5), windows.seis.autocorrelate(5)


def assert_spikes(functions):
    good = functions.waveform.sel(component="R")[functions.status == 0]
    pulses = sum(h * np.exp(-((2.5 * (good.time - delay)) ** 2)) for delay, h in SPIKES.items())
    assert abs(good - pulses).max(skipna=False) < 0.02
    assert abs(functions.waveform.sel(component="T")).max() < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("form", ["Stream", "MSEED", "SAC"])
@pytest.mark.parametrize("name", CASES)
def test_every_verb_gets_the_true_motion(name, form, tmp_path):
    case = CASES[name]()
    source = stored(case.traces + station("XX.B.", gain=case.gain), form, tmp_path)
    known = inventory(A=case.epochs, B=epochs(gain=case.gain))

    def opened(reader, *more, **options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = reader(source, known, *more, sampling_rate=10, **options).compute()
        told = "".join(str(each.message) for each in caught)
        assert case.told in told
        for file in ("cut.dat", "empty.dat", "notes.txt"):
            assert told.count(file) == (form != "Stream")
        assert ".hidden" not in told
        return found

    windows = opened(xseis.open_waveforms, window=200)
    for found, truth in zip(stacks(windows), exact(case.lost), strict=True):
        np.testing.assert_array_equal(found["count"], truth["count"])
        np.testing.assert_allclose(found.correlation, truth.correlation, atol=0.02)

    records = opened(xseis.open_events, QUAKES, window=(-30, 100))
    functions = records.seis.receiver_functions(checks=False)
    assert functions.status.values.tolist() == [RecordStatus[case.reason.upper()], 0, 0, 0]
    assert_spikes(functions)
    truth = vertical(None)(450 + records.time)
    assert abs(records.waveform[2, 0] - truth).max() < 0.1 * truth.std()


@pytest.mark.parametrize("form", ["Stream", "MSEED", "SAC"])
def test_one_code_in_two_networks_beside_a_lone_vertical(form, tmp_path):
    traces = station("YY.A.", angles=TURNED) + station("XX.B.")[:1] + station()
    known = inventory(A=epochs(TURNED))
    known[0].code = "YY"
    known += inventory(A=epochs(), B=epochs())
    source = stored(traces, form, tmp_path)
    with warnings.catch_warnings(action="ignore"):
        found = xseis.open_waveforms(source, known, window=200).seis.autocorrelate(5)
        records = xseis.open_events(source, known, QUAKES)
    assert found["count"].values.tolist() == [[3, 3, 3], [3, 0, 0], [3, 3, 3]]
    assert abs(found.correlation - exact("")[1].correlation[0].values).max() < 0.02
    assert records.station.values[records.status == 0].tolist() == ["XX.A", "YY.A"] * 2
    assert_spikes(records.seis.receiver_functions(checks=False))
