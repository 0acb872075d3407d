"""Published arrivals, from other people's recordings."""

import numpy as np
import obspy
import pytest
from scipy.signal import hilbert

import xseis


def envelope(correlations):
    return correlations.correlation.copy(data=np.abs(hilbert(correlations.correlation)))


def test_rayleigh_and_love_waves_cross_switzerland(real_data):
    stack = (
        xseis.open_waveforms(real_data("swiss-sulz-vdl") / "preprocessed_data")
        .seis.bandpass(0.05, 0.2)
        .seis.one_bit()
        .seis.whiten(0.05, 0.2)
        .seis.correlate(200)
        .seis.rotate()
        .sel(pair="CH.SULZ-CH.VDL")
    )
    assert stack.distance == pytest.approx(154.4, abs=0.05)
    assert stack["count"].min() >= 92
    arrivals = envelope(stack).idxmax("lag").sel(component=["ZZ", "RR", "TT"])
    assert arrivals.values == pytest.approx([55, 55, 49], abs=2)


def test_raw_counts_in_northeast_china_give_the_authors_stack(real_data):
    folder = real_data("mdj-fst")
    stack = (
        xseis.open_waveforms(folder / "DATA_1Hz", folder / "RESPfiles")
        .seis.bandpass(0.02, 0.3)
        .seis.one_bit()
        .seis.whiten(0.02, 0.3)
        .seis.correlate(400)
        .seis.bandpass(1 / 30, 1 / 5)
        .squeeze()
    )
    assert stack.distance == pytest.approx(317.6, abs=0.05)
    assert stack["count"] == 15 * 24
    sides = [envelope(stack).sel(lag=side).idxmax() for side in (slice(None, 0), slice(0, None))]
    assert sides == pytest.approx([-105, 105], abs=2)
    (theirs,) = obspy.read(next(folder.rglob("*_ls.SAC")))
    theirs.filter("bandpass", freqmin=1 / 30, freqmax=1 / 5, zerophase=True)
    same_lags = np.abs(theirs.times() + theirs.stats.sac.b) <= 400
    assert np.corrcoef(theirs.data[same_lags], stack.correlation)[0, 1] > 0.6


def test_a_day_on_piton_de_la_fournaise(real_data):
    folder = real_data("fournaise")
    windows = xseis.open_waveforms(folder / "data", folder / "responses.dataless", 10)
    stack = (
        windows.seis.bandpass(0.1, 2)
        .seis.one_bit()
        .seis.whiten(0.1, 2)
        .seis.correlate(30)
        .seis.bandpass(0.2, 1)
    )
    assert (stack["count"] == 24).all()
    arrivals = envelope(stack).sel(lag=slice(0, None)).idxmax("lag").values.ravel()
    assert arrivals == pytest.approx([3.6, 4.0, 5.3], abs=0.2)

    hour = obspy.UTCDateTime(2010, 9, 1, 6)
    (raw,) = obspy.read(next(folder.rglob("YA.UV05.*")), starttime=hour - 600, endtime=hour + 4200)
    raw.remove_response(obspy.read_inventory(folder / "responses.dataless"))
    raw.filter("bandpass", freqmin=0.1, freqmax=1, zerophase=True)
    theirs = raw.data[60_000:420_000:10][500:-500]
    ours = windows.isel(window=6, station=0, component=0).seis.bandpass(0.1, 1).waveform[500:-500]
    assert np.std(ours.values - theirs) < 0.01 * theirs.std()
