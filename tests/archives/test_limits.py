"""Memory stays bounded, pairs can be chosen, and what cannot fit is refused."""

import gc
import operator
import pickle
import shutil
import tracemalloc
import types
import warnings

import dask.array as da
import numpy as np
import pytest
import surveys
import xarray as xr
from archives import field
from hypothesis import given
from hypothesis import strategies as st
from noise.handmade import processed, windows
from waveforms.recordings import noise, trace

import xseis
from xseis.core.runtime import _memory
from xseis.noise import _plan
from xseis.noise._lazy import LazyWindows
from xseis.noise._source import source_of
from xseis.signal import _correlate


def test_the_graph_of_500_days_and_200_channels_stays_small():
    class Unread:
        oversampling = 1

    shape = (12_000, 67, 3, 90_000)
    arrays = LazyWindows(Unread, np.arange(shape[0]), np.arange(shape[1]), *shape[2:]).arrays()
    lazy = windows(np.broadcast_to(0.0, shape))
    dims = lazy.waveform.dims
    lazy = lazy.assign({name: (dims[: a.ndim], a) for name, a in arrays._asdict().items()})
    graphs = [each.__dask_graph__() for each in (lazy, processed(lazy))]
    assert len(graphs[1]) == len(graphs[0]) < 30_000
    assert len(graphs[1].layers) == len(graphs[0].layers)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    lazy = field.processed(field.write(tmp_path_factory.mktemp("archive"), days=range(2)))
    return lazy, lazy.compute()


def indexers(size):
    index = st.integers(-size, size - 1)
    return index | st.lists(index, min_size=1, max_size=size) | st.slices(size)


@given(
    cut=st.fixed_dictionaries(
        {}, optional={"window": indexers(4), "station": indexers(3), "component": indexers(3)}
    ),
    order=st.permutations(["window", "station", "component", "time"]),
)
def test_any_selection_of_lazy_windows_is_that_of_their_samples(opened, cut, order):
    lazy, whole = (each.transpose(*order).isel(cut).copy(deep=True) for each in opened)
    xr.testing.assert_equal(lazy.compute(), whole)
    if whole.waveform.size:
        conformed = xseis.core.WINDOWS.conform(lazy)
        assert isinstance(source_of(conformed), LazyWindows)


@pytest.mark.parametrize(
    "change",
    [
        lambda w: w.assign(waveform=w.waveform.shift(time=3, fill_value=0)),
        lambda w: w.assign(waveform=w.waveform.copy(data=w.waveform.data[::-1])),
        lambda w: w.assign(waveform=w.waveform + w.waveform.isel(station=0, drop=True)),
        lambda w: operator.setitem(w.waveform, {"station": 1, "window": 0}, np.nan) or w,
        lambda w: w.isel(time=slice(100, 3000)),
        lambda w: xr.concat([w.isel(window=[3]), w.isel(window=[0])], "window"),
        lambda w: w.drop_vars("filled"),
        lambda w: pickle.loads(pickle.dumps(w)),
    ],
)
def test_what_is_done_to_lazy_windows_by_hand_counts(opened, change):
    lazy, whole = (change(each.copy(deep=True)).seis.one_bit() for each in opened)
    xr.testing.assert_allclose(lazy.seis.correlate(300), whole.seis.correlate(300), atol=1e-7)


def traced(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"max_distance": 60}, {"every": "1h"}])
def test_blocks_of_pairs_keep_to_the_limit_and_change_nothing(options):
    raw = windows(shape=(2, 24, 3, 1500))
    whole, free = traced(lambda: raw.seis.correlate(30, **options))
    limit = whole.correlation.nbytes + 6e6
    found, peak = traced(lambda: raw.seis.correlate(30, memory_limit=limit, **options))
    assert peak < limit < free
    xr.testing.assert_allclose(found, whole, atol=1e-7)


@pytest.mark.parametrize("every", [None, 600])
def test_a_result_larger_than_the_memory_is_kept_in_the_checkpoint(tmp_path, every):
    raw, limit = windows(shape=(2, 24, 3, 1500)), 9e6
    options = {"max_lag": 60, "every": every}
    whole = raw.seis.correlate(**options)
    assert whole.correlation.nbytes > limit
    with pytest.raises(xseis.ParameterError, match="With a checkpoint, the result is kept on disk"):
        raw.seis.correlate(**options, memory_limit=limit)
    options |= {"memory_limit": limit, "checkpoint": tmp_path}
    found, peak = traced(lambda: raw.seis.correlate(**options))
    assert peak < limit
    assert found.correlation.chunks

    other = raw.isel(window=[0]).seis.correlate(**options)  # must not take the first one's place
    assert abs(other.correlation.values[..., 0] - whole.correlation.values[..., 0]).max() > 0.01
    xr.testing.assert_allclose(xseis.load(found.seis.save(tmp_path / "a.nc")), whole, atol=1e-7)
    xr.testing.assert_allclose(found.seis.rotate(), whole.seis.rotate(), atol=1e-6)
    xr.testing.assert_identical(raw.seis.correlate(**options), found)
    del other
    gc.collect()
    (file,) = tmp_path.glob("*.stacks")
    file.unlink()
    with pytest.raises(xseis.FileError, match="is gone"):
        found.compute()


def test_a_result_that_the_disk_cannot_hold_either_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: types.SimpleNamespace(free=10**6))
    with pytest.raises(xseis.ParameterError, match="neither in memory nor in"):
        windows(shape=(2, 24, 3, 1500)).seis.correlate(60, memory_limit=9e6, checkpoint=tmp_path)


@pytest.mark.parametrize("verb", ["correlate", "autocorrelate"])
def test_phases_in_the_smallest_blocks_are_the_same(verb, monkeypatch):
    call = getattr(windows(shape=(2, 4, 3, 300)).seis, verb)
    whole = call(3, "phase")
    monkeypatch.setattr(_plan.Budget, "for_work", lambda _: 1)
    xr.testing.assert_equal(call(3, "phase"), whole)


def test_spectra_may_be_multiplied_in_slabs(monkeypatch):
    raw = windows(shape=(3, 3, 3, 3000))
    whole = raw.seis.correlate(3)
    monkeypatch.setattr(_correlate, "_SLAB_BYTES", 200_000)
    xr.testing.assert_allclose(raw.seis.correlate(3), whole, atol=1e-7)


@pytest.mark.slow
@given(
    seed=st.integers(0, 99), share=st.floats(0, 1), method=st.sampled_from(["amplitude", "phase"])
)
def test_pairs_chosen_first_equal_those_selected_afterwards(seed, share, method):
    raw = windows(shape=(1, 11 if method == "amplitude" else 5, 3, 100), seed=seed)
    raw = raw.assign_coords(longitude=raw.longitude + 149.5)
    whole = raw.seis.correlate(1, method)
    reach = float(whole.distance.quantile(share, method="nearest"))
    near = whole.isel(pair=whole.distance.values <= reach)
    reversed_ends = list(zip(near.receiver.values, near.source.values, strict=True))
    for choice in ({"max_distance": reach}, {"pairs": near.pair}, {"pairs": reversed_ends[::-1]}):
        xr.testing.assert_allclose(raw.seis.correlate(1, method, **choice), near, atol=1e-6)


def test_a_station_without_a_position_is_named_and_one_in_no_pair_is_not_read(tmp_path):
    raw = windows(shape=(1, 3, 1, 100), latitude=[40, np.nan, 40.1])
    with pytest.warns(xseis.XseisWarning, match="leaves out XX.S01"):
        assert raw.seis.correlate(1, max_distance=500).pair.values.tolist() == ["XX.S00-XX.S02"]
    for code in "ABC":
        trace(noise(), f"XX.{code}..BHZ").write(tmp_path / code, "MSEED")
    lazy = xseis.open_waveforms(tmp_path, window=200)
    (tmp_path / "B").unlink()
    assert lazy.seis.correlate(1, pairs="XX.C-XX.A")["count"].item() == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"31,996,000 pairs × 9 components × 2,001 lags would take 2.33 TB.*max_distance"),
        ({"max_distance": 50}, r"pairs × 9 components.* [GT]B"),
        (
            {"max_distance": 0.5, "memory_limit": "100MB"},
            r"the limit is 100 MB.*raise memory_limit",
        ),
        ({"pairs": ["XX.S00-XX.S01"], "memory_limit": "1MB"}, "least work"),
        ({"pairs": ["XX.S00-XX.S00", ("XX.S00", "Q"), 3]}, r"'XX.S00-XX.S00', .*'Q'\), 3"),
        ({"pairs": []}, "got none"),
        ({"max_distance": 1e-6}, "No pair is within"),
        ({"memory_limit": 4}, "a size such as '4GB'"),
        ({"memory_limit": "lots"}, "a size such as '4GB'"),
    ],
)
def test_what_cannot_fit_or_be_meant_is_refused_before_anything_is_read(options, message):
    lazy = windows(np.broadcast_to(0.0, shape := (2, 8000, 3, 36_000)))
    lazy.waveform.data = da.zeros(shape).map_blocks(pytest.fail, meta=np.empty((0,) * 4))
    with pytest.raises(xseis.ParameterError, match=message):
        lazy.seis.correlate(100, **options)


def test_too_many_stacks_of_autocorrelations_are_refused():
    lazy = windows(np.broadcast_to(0.0, (12_000, 5000, 3, 36_000)))
    with pytest.raises(xseis.ParameterError, match=r"× 12,000 stacks.*lengthen every"):
        lazy.seis.autocorrelate(1000, every="1h")


def test_too_many_windows_are_refused():
    with pytest.raises(xseis.ParameterError, match="120,000,000 windows, and the limit"):
        xseis.open_waveforms(trace(noise(), rate=0.1), sampling_rate=1e5, window=1e-3)


@pytest.fixture
def small_machine(monkeypatch):
    """One with 1 GB, on which a warning stops the work."""
    monkeypatch.setattr(_memory, "machine_memory", lambda: 10**9)
    with warnings.catch_warnings():
        warnings.simplefilter("error", xseis.XseisWarning)
        yield


@pytest.mark.parametrize(
    ("periods", "kind", "message"),
    [
        (200_000, xseis.ParameterError, r"10 pairs at 200,000 periods would take .* GB.*fewer"),
        (3000, xseis.XseisWarning, "3,000 periods, which is slow"),
    ],
)
def test_too_many_periods_are_refused_or_warned_of_first(small_machine, periods, kind, message):
    stacks = windows(shape=(1, 5, 1, 1500)).seis.correlate(30)
    with pytest.raises(kind, match=message):
        stacks.seis.ftan(np.linspace(2, 10, periods))


@pytest.mark.parametrize(
    ("stations", "kind", "message"),
    [
        (300, xseis.ParameterError, r"44,850 paths would take .* GB.*wider spacing"),
        (30, xseis.XseisWarning, r"1 map of [\d,]+ nodes .* may take hours"),
    ],
)
def test_too_fine_a_map_is_refused_or_warned_of_first(small_machine, stations, kind, message):
    curves = surveys.curves(surveys.pairs(*surveys.scattered(stations, 80)), 3.0)
    with pytest.raises(kind, match=message):
        curves.seis.invert_maps(spacing=0.25)
