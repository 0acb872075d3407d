import numpy as np
import obspy
import pandas as pd
import pytest
from relocation import clusters

import xseis
from xseis.core import LinkStatus
from xseis.testing import assert_valid

pytestmark = pytest.mark.filterwarnings("ignore::xseis.XseisWarning")


def planted(stream, onset, count=8, noise=0.1, seed=0, phase="P"):
    """Copies a day apart, shifted by fractions of a sample, with picks up to 8 samples off."""
    rng, rate = np.random.default_rng(seed), stream[0].stats.sampling_rate
    shifts, streams, start = rng.uniform(-5, 5, count), {}, stream[0].stats.starttime
    for event, shift in enumerate(shifts):
        streams[event] = stream.copy().detrend().taper(0.02)
        for trace in streams[event]:
            size, first = len(trace), int(onset * rate)
            turn = np.exp(-2j * np.pi * np.fft.rfftfreq(size) * shift)
            trace.data = np.fft.irfft(np.fft.rfft(trace.data) * turn, size)
            trace.data += rng.normal(0, noise * trace.data[first : first + 64].std(), size)
            trace.stats.starttime += 86400 * event
    table = {
        "event": range(count),
        "origin_time": [str(start + 86400 * event) for event in range(count)],
        "travel_time": onset + rng.uniform(-3, 3, count) / rate,
        "station": stream[0].stats.station,
        "phase": phase,
    }
    return xseis.read_picks(pd.DataFrame(table)), streams, shifts


def misses(found, shifts, rate):
    first, second = (found[end].values.astype(int) for end in ("first_event", "second_event"))
    return found.delay.values * rate - (shifts[first] - shifts[second])


@pytest.mark.parametrize(("phase", "onset"), [("P", 4.7), ("S", 5.7)])
def test_shifts_planted_in_a_local_earthquake_are_found(phase, onset):
    picks, streams, shifts = planted(obspy.read(), onset, phase=phase)
    found = picks.seis.measure_delays(streams)
    assert_valid(found)
    assert found.sizes["link"] == 28
    assert np.abs(misses(found, shifts, 100)).max() < 0.1


def test_shifts_planted_in_distant_earthquakes_are_found(real_data):
    traces = obspy.read(real_data("rf-pb01-chile") / "example_data.mseed").select(component="Z")
    errors = []
    for trace in traces:
        rate = trace.stats.sampling_rate
        onset = (np.abs(np.diff(trace.data))[300:-300].argmax() + 290) / rate
        picks, streams, shifts = planted(obspy.Stream([trace]), onset, 4)
        errors += list(misses(picks.seis.measure_delays(streams), shifts, rate))
    assert np.sqrt(np.mean(np.square(errors))) < 0.1


def test_a_stream_files_and_a_mapping_give_the_same(tmp_path):
    picks, streams, _ = planted(obspy.read(), 4.7, 3)
    for event, stream in streams.items():
        stream.write(tmp_path / f"{event}.mseed")
    expected = picks.seis.measure_delays(streams).delay
    for waveforms in (sum(streams.values(), obspy.Stream()), tmp_path):
        np.testing.assert_allclose(picks.seis.measure_delays(waveforms).delay, expected, atol=1e-6)


def test_a_bad_file_is_told_from_a_fault_of_the_program(tmp_path, monkeypatch):
    picks, *_ = planted(obspy.read(), 4.7, 2)
    (tmp_path / "notes.txt").write_text("no waveforms")
    with pytest.raises(xseis.FileError, match=r"no waveforms in notes\.txt"):
        picks.seis.measure_delays(tmp_path)
    monkeypatch.setattr(obspy, "read", lambda: None)
    with pytest.raises(TypeError, match="argument"):
        picks.seis.measure_delays(tmp_path)


def test_noise_a_reversal_and_a_gap_give_no_delay():
    picks, streams, _ = planted(obspy.read().select(component="Z"), 4.7, 5)
    streams[2][0].data = np.random.default_rng(0).normal(size=3000)
    streams[3][0].data *= -1
    pick = streams[4][0].stats.starttime + 4.7
    streams[4] = streams[4].cutout(pick + 0.1, pick + 0.3).merge()
    found = picks.seis.measure_delays(streams)
    of_first = found.isel(link=found.first_event == "0")
    assert of_first.delay.notnull().values.tolist() == [True, False, False, False]
    assert of_first.status[[1, 3]].values.tolist() == [
        LinkStatus.LOW_CORRELATION,
        LinkStatus.NO_WAVEFORM,
    ]


def test_waveforms_of_other_days_and_bad_options_are_refused():
    picks, streams, _ = planted(obspy.read(), 4.7, 2)
    with pytest.raises(xseis.DataError, match="Check the dates"):
        picks.seis.measure_delays(streams[0])
    for options in ({"band": (60, 80)}, {"window": 2}, {"min_correlation": 70}):
        with pytest.raises(xseis.ParameterError, match=next(iter(options))):
            picks.seis.measure_delays(streams, **options)


@pytest.mark.slow
def test_measured_delays_sharpen_a_cluster():
    exact, noisy = (clusters.simulated(15, pick_noise=s, stations=8, picked=1) for s in (0, 0.03))
    only_p = exact.picks.phase == "P"
    delays = noisy.picks.isel(pick=only_p).seis.measure_delays(
        clusters.recordings(exact.picks.isel(pick=only_p))
    )
    found = noisy.picks.seis.relocate(clusters.networks.gradient_profile(), delays)
    assert clusters.miss(found, exact.events) < 0.04
