"""One array and one Earth, moved to the date line, to 0°, to 0-360°, and shrunk to 200 m.

Each array ends with two stations on one spot.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import pytest
import surveys
from earthquakes import networks
from readers.test_correlations import write_sac as write_stack
from receiver_functions.test_events import as_sac, catalog, recorded
from receiver_functions.test_sac import write as write_function
from reflections.layered_noise import windows
from scattering.flat_earth import all_round, survey
from scattering.flat_earth import recorded as converted
from soundings import GRADIENT, curve
from waveforms.recordings import epoch, inventory, noise, trace

import xseis

pytestmark = pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
GEOD = pyproj.Geod(ellps="WGS84")
ROCK = xseis.layers([], [6], [3.5])


class Place(NamedTuple):
    """The array's middle, where the numbering of longitudes starts, and its width in km."""

    longitude: float
    west: float
    width: float = 40.0

    def spelt(self, longitude):
        return (longitude - self.west) % 360 + self.west

    def points(self, depths=(0, 0), seed=2, count=8):
        rows = networks.scattered(count, self.width, depths, seed, (40, self.longitude))
        return rows[:, np.r_[:count, count - 1]]

    def pairs(self):
        _, latitude, longitude = self.points()
        return surveys.pairs(latitude, self.spelt(longitude))

    def assert_small(self, product):
        assert product.longitude.size < 100
        assert np.ptp(product.longitude.values) < 4 * self.width / 85
        assert abs((product.longitude.mean() - self.longitude + 180) % 360 - 180) < self.width / 85


PLACES = {
    "date line": Place(180, -180),
    "Greenwich in 0-360": Place(0, 0),
    "200 m at 240°E": Place(240, 0, 0.2),
}


@pytest.fixture(params=PLACES)
def place(request):
    return PLACES[request.param]


def placed_traces(sites):
    traces = [trace(noise(400, seed), f"XX.{code}..BHZ") for seed, code in enumerate(sites.station)]
    for each, site in zip(traces, sites.itertuples(), strict=True):
        each.stats.sac = {"stla": site.lat, "stlo": site.lon}
    return traces


def from_waveforms(source, known=None):
    return xseis.open_waveforms(source, known, window=20).seis.correlate(1)


def from_sac_files(sites, folder):
    for each in placed_traces(sites):
        each.write(str(folder / f"{each.id}.sac"), "SAC")
    return from_waveforms(str(folder / "*.sac"))


def from_stationxml(sites, folder):
    spots = {s.station: (s.lat, (s.lon + 180) % 360 - 180, 0) for s in sites.itertuples()}
    known = inventory(**{code: [epoch(site=spot)] for code, spot in spots.items()})
    known.write(folder / "sites.xml", "STATIONXML")
    return from_waveforms(placed_traces(sites.assign(lon=7.0)), folder / "sites.xml")


def each_pair(sites):
    return [(sites.iloc[i], sites.iloc[j]) for i, j in zip(*np.triu_indices(3, 1), strict=True)]


def from_sac_stacks(sites, folder):
    for a, b in each_pair(sites):
        ends = {"evla": a.lat, "evlo": a.lon, "stla": b.lat, "stlo": b.lon}
        write_stack(
            folder / f"{a.station}{b.station}.sac", kevnm=a.station, kstnm=b.station, **ends
        )
    return xseis.read_correlations(str(folder / "*.sac"))


def from_curves(sites, folder):
    rows = [f"{a.station},{b.station},R,phase,5,3" for a, b in each_pair(sites)]
    (folder / "c.csv").write_text("\n".join(["source,receiver,wave,kind,period,velocity", *rows]))
    return xseis.read_dispersion(folder / "c.csv", stations=folder / "sites.csv")


def from_dsurftomo(sites, folder):
    rows = [f"# {a.lat} {a.lon} 1 2 0\n{b.lat} {b.lon} 3.0\n" for a, b in each_pair(sites)]
    (folder / "paths.dat").write_text(rows[0])
    return xseis.read_dispersion(folder / "paths.dat", periods=[5])


READERS = {
    "SAC in a Stream": lambda sites, _: from_waveforms(placed_traces(sites)),
    "SAC files": from_sac_files,
    "StationXML": from_stationxml,
    "station table": lambda sites, folder: from_waveforms(
        placed_traces(sites.assign(lon=7.0)), folder / "sites.csv"
    ),
    "SAC correlations": from_sac_stacks,
    "table of curves": from_curves,
    "DSurfTomo": from_dsurftomo,
}


def through(reader, folder, latitude, longitude):
    sites = pd.DataFrame({"station": list("ABC"), "lat": latitude, "lon": longitude})
    sites.to_csv(folder / "sites.csv", index=False)
    return READERS[reader](sites, folder)


@pytest.mark.parametrize("reader", READERS)
def test_every_reader_of_pairs_gives_the_distances(reader, place, tmp_path):
    east = place.longitude + np.array([-0.5, 0.5, 0.5]) * place.width / 85
    found = through(reader, tmp_path, 40.0, place.spelt(east)).distance.values
    km = GEOD.inv(east[0], 40, east[1], 40)[2] / 1000
    np.testing.assert_allclose(found, [km, km, 0][: found.size], atol=0.003)  # SAC holds float32
    assert found.size == (1 if reader == "DSurfTomo" else 3)


@pytest.mark.parametrize("reader", sorted(READERS.keys() - {"StationXML"}))
def test_every_reader_of_pairs_points_out_swapped_coordinates(reader, tmp_path):
    with pytest.raises(xseis.XseisError, match="swapped"):
        through(reader, tmp_path, [120.1, 120.2, 120.3], 30.0)


@pytest.mark.parametrize(("station", "quake"), [(179.9, -120), (-179.9, 120), (350, 50), (10, 310)])
def test_readers_of_records_give_the_path(station, quake, tmp_path):
    ends = {"stla": 40.0, "stlo": station, "evla": 10.0, "evlo": quake}
    back_azimuth, _, metres = GEOD.inv(station, 40, quake, 10)
    stream = recorded(span=(-250, 150), rate=4)
    listed = catalog((0, 10, (quake + 180) % 360 - 180, 33, 6))
    for found in (
        xseis.open_events(as_sac(stream, **ends)),
        xseis.open_events(stream, catalog=listed),
        xseis.read_receiver_functions(write_function(tmp_path / "a", user0=0.06, **ends)),
    ):
        assert found.back_azimuth.item() == pytest.approx(back_azimuth % 360, abs=1e-3)
        assert found.angular_distance.item() == pytest.approx(metres / 111_195, abs=1e-3)


def test_maps_their_model_and_its_section(place):
    scale = place.width / 40
    truth = curve(*GRADIENT, periods=np.array([1.5, 2.5, 4])).phase_velocity.sel(wave="rayleigh")
    pairs = place.pairs()
    curves = surveys.curves(pairs, np.tile(truth, (36, 1)), scale * truth.period.values)
    maps = curves.seis.invert_maps(place.width / 1.5, damping=1)
    place.assert_small(maps)
    assert abs(maps.phase_velocity / truth.values[:, None, None] - 1).max() < 1e-3

    model = maps.seis.invert_vs(models=100, layers=4)
    ends = [(40, place.spelt(place.longitude + side * place.width / 400)) for side in (-1, 1)]
    section = model.seis.section(*ends)
    assert section.distance[-1] == pytest.approx(0.427 * place.width, rel=1e-3)
    np.testing.assert_allclose(section.vs.interp(depth=2 * scale), 2.55, rtol=0.05)


def test_a_region_and_a_spike_in_the_stations_own_numbering(place):
    half = place.width / 120
    west, east, spot = place.spelt(place.longitude + half * np.array([-1, 1, 0.3]))
    curves = surveys.curves(place.pairs(), 3.0, [place.width / 8])
    region, damping = (west, east, 40 - half, 40 + half), (place.width / 40) ** 2
    maps = curves.seis.invert_maps(region=region, damping=damping)
    place.assert_small(maps)
    assert abs(maps.longitude).max() <= 360
    slowest = maps.seis.spike(40, spot, noise=0).phase_velocity.min("latitude").idxmin("longitude")
    assert abs((slowest - spot + 180) % 360 - 180) < np.diff(maps.longitude).max()


def test_anisotropy(place):
    pairs = place.pairs()
    ends = (pairs[f"{a}_{b}"][1] for a in ("source", "receiver") for b in ("longitude", "latitude"))
    velocity = 3 + 0.06 * np.cos(2 * np.radians(GEOD.inv(*ends)[0] - 60))
    velocity[-1] = 9  # between the two on one spot, where there is no azimuth
    found = surveys.curves(pairs, velocity).seis.anisotropy()
    assert found.fast_axis_2.item() == pytest.approx(60, abs=0.5)
    assert found.isotropic_velocity.item() == pytest.approx(3, abs=0.002)


def test_a_reflection_profile(place):
    east = place.longitude + np.array([0.5, -0.5, 0.1, 0.1]) * place.width / 85.394
    data = windows(noise(1600).reshape(1, 4, 1, -1)).assign_coords(
        latitude=("station", np.full(4, 40)), longitude=("station", place.spelt(east))
    )
    for ends in ((), ("XX.S01", "XX.S00")):
        found = data.seis.autocorrelate(2).seis.reflection_profile(*ends)
        assert found.station.values.tolist() == ["XX.S01", "XX.S02", "XX.S03", "XX.S00"]
        np.testing.assert_allclose(
            found.profile_distance / place.width, [0, 0.6, 0.6, 1], atol=1e-3
        )


@pytest.mark.parametrize("verb", ["locate", "invert_1d", "invert_travel_times"])
def test_earthquakes(verb, place):
    events = place.points(np.array([0.1, 0.3]) * place.width, seed=1, count=5)
    stations = place.points((-0.05 * place.width, 0))
    picks = networks.picks(events, stations, networks.uniform_across(place.width))
    picks["station_longitude"] = place.spelt(picks.station_longitude)
    options = {} if verb == "locate" else {"iterations": 1, "smoothing": 1}
    options |= {"angles": [0]} if verb == "invert_travel_times" else {}
    found = getattr(xseis, verb)(picks, ROCK, **options)
    assert networks.misses(found, events).max() < 1e-3 * place.width
    if verb == "invert_travel_times":
        place.assert_small(found)
        ends = [(40, place.spelt(place.longitude + side * place.width / 150)) for side in (-1, 1)]
        section = found.seis.section(*ends, width=2 * place.width)
        assert section.event.size == 6
        assert abs(section.vp - 6).max() < 0.01
        predicted = networks.placed(picks, events).seis.predict_travel_times(found).travel_time
        np.testing.assert_allclose(predicted, picks.travel_time, rtol=2e-3)


@pytest.mark.parametrize("verb", ["ccp_stack", "invert_scattering"])
def test_images_of_the_moho(verb, place):
    side = place.width / 4
    stations = [(-side, 0, 0), (0, side, 0), (side, 0, 0), (side, 0, 0)]
    records = survey(stations, all_round(3), np.arange(-4, 20, 0.2), (40, place.longitude))
    functions = converted([(30, 6, 3.5, 2.7), (0, 8.1, 4.5, 3.3)], records, 2.5)
    functions["longitude"] = place.spelt(functions.longitude)
    options = {"damping": 0.1, "iterations": 3, "margin": 15} if verb != "ccp_stack" else {}
    image = getattr(xseis, verb)(functions, ROCK, (10, 2), max_depth=44, **options)
    assert image.x.size * image.y.size < 60
    ends = [(40, place.spelt(place.longitude + side * 0.1)) for side in (-1, 1)]
    for view in (image.seis.section(*ends), image.seis.to_geographic()):
        values = (view.amplitude if verb == "ccp_stack" else view.dvs.diff("depth")).sel(
            depth=slice(15, 40)
        )
        assert abs(values.mean(values.dims[1:]).idxmax() - 30) <= 1
    assert np.ptp(view.longitude.values) < 1
