"""Catalogues made with ObsPy alone, and plain views of picks."""

from obspy import UTCDateTime
from obspy.core import event as qml

from xseis.core import PickStatus

START = UTCDateTime(2020, 2, 29, 23, 59, 57.5)
READINGS = [("A", "P", 2.5), ("A", "S", 4.25), ("B", "P", 4.0), ("C", "P", 2.25)]


def reasons(picks):
    return [PickStatus(status).name.lower() for status in picks.status.values]


def rows(picks):
    columns = (picks.pick_station, picks.phase, picks.travel_time.round(5))
    return list(zip(*(column.values.tolist() for column in columns), strict=True))


def event(readings=READINGS, start=START, located=True, network="XX"):
    made = qml.Event()
    for name, phase, delay in readings:
        stream = qml.WaveformStreamID(seed_string=name) if "." in name else None
        stream = stream or qml.WaveformStreamID(network, name, "", "HHZ")
        made.picks.append(qml.Pick(time=start + delay, phase_hint=phase, waveform_id=stream))
    if located:
        arrivals = [qml.Arrival(pick_id=p.resource_id, phase=p.phase_hint) for p in made.picks]
        made.origins = [
            qml.Origin(time=start, latitude=40.0, longitude=29.0, depth=8500, arrivals=arrivals)
        ]
        made.magnitudes = [
            qml.Magnitude(mag=2.1, magnitude_type="ML", origin_id=made.origins[0].resource_id)
        ]
    return made


def catalog(*events):
    return qml.Catalog(list(events) or [event()])
