"""Time and peak memory on simulated miniSEED archives.

    python tests/benchmarks/archive.py [length] [dana] [nodes] [graph] [--data FOLDER]

Each case runs in a fresh process, imports included. The archives take 2 GB. They are written to a
temporary folder and deleted afterwards, unless --data names a folder in which to keep them.
"""

import argparse
import json
import pickle
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

START = np.datetime64("2012-06-01")
#: Stations, channels, Hz, files of a channel, and seconds in a file.
ARCHIVES = {
    "length": (8, "ZNE", 25, 20, 86_400),
    "dana": (62, "ZNE", 50, 1, 86_400),
    "nodes": (500, "ZNE", 25, 1, 3600),
    "graph": (67, "ZNE", 0.02, 500, 86_400),
}


def sensor_response():
    """A 30 s seismometer, a digitiser and its anti-alias filter."""
    from obspy.core.inventory import response
    from scipy.signal import firwin

    poles = [-0.148 + 0.148j, -0.148 - 0.148j, -391 + 850j, -391 - 850j, -2199, -471]
    size = abs(np.prod([2j * np.pi - pole for pole in poles])) / (2 * np.pi) ** 2
    sensor = response.Response.from_paz(
        [0j, 0j], poles, 2400, output_units="V", normalization_factor=size
    )
    timing = {"decimation_offset": 0, "decimation_delay": 0, "decimation_correction": 0}
    timing |= {"decimation_input_sample_rate": 100}
    sensor.response_stages += [
        response.CoefficientsTypeResponseStage(
            2, 4e6, 1, "V", "COUNTS", "DIGITAL", numerator=[], denominator=[],
            decimation_factor=1, **timing,
        ),
        response.FIRResponseStage(
            3, 1, 1, "COUNTS", "COUNTS", coefficients=list(firwin(101, 0.45)),
            decimation_factor=2, **timing,
        ),
    ]  # fmt: skip
    sensor.instrument_sensitivity.value *= 4e6
    return sensor


def write_archive(folder, stations, letters, rate, files, seconds):
    """Microseisms on white noise, in Steim-2 records of 4,096 bytes; each sensor its own gain."""
    import obspy
    from obspy.core.inventory import Channel, Inventory, Network, Station
    from scipy import signal

    (folder / "data").mkdir(parents=True)
    rng, samples = np.random.default_rng(0), round(rate * seconds)
    band = signal.butter(
        2, np.minimum([0.1, 0.4], [rate / 8, rate / 4]), "band", fs=rate, output="sos"
    )
    swell = signal.sosfilt(band, rng.normal(size=3 * samples))
    pool = (800 * swell / swell.std() + rng.normal(3000, 40, swell.size)).astype(np.int32)
    nodes = []
    for index in range(stations):
        code, site = f"S{index:03}", (*rng.uniform([40.3, 30], [41, 30.5]), 100)
        channels = []
        for letter in letters:
            angles = {"azimuth": 90 * (letter == "E"), "dip": -90 * (letter == "Z")}
            channels.append(Channel(f"BH{letter}", "", *site, 0, sample_rate=rate, **angles))
            channels[-1].response = sensor_response()
            channels[-1].response.response_stages[0].stage_gain *= rng.uniform(0.99, 1.01)
            header = {"network": "YH", "station": code, "channel": f"BH{letter}"}
            for day in range(files if samples > 10_000 else 1):
                start = obspy.UTCDateTime(str(START)) + day * seconds
                data = pool[rng.integers(2 * samples) :][:samples]
                trace = obspy.Trace(data, header | {"sampling_rate": rate, "starttime": start})
                path = folder / "data" / f"{day:03}.{trace.id}"
                trace.write(path, "MSEED", encoding="STEIM2", reclen=4096)
            if samples <= 10_000:
                repeat_daily(path, files)
        nodes.append(Station(code, *site, channels=channels))
    Inventory([Network("YH", nodes)]).write(folder / "stations.xml", "STATIONXML")


def repeat_daily(path, days):
    """Copies of a first day's file with later dates, far faster than ObsPy writes small files."""
    records = np.fromfile(path, ">u2").reshape(-1, 2048)
    for day in range(1, days):
        date = (START + day).item().timetuple()
        records[:, 10:12] = date.tm_year, date.tm_yday
        records.tofile(path.with_name(f"{day:03}{path.name[3:]}"))


def recipe(folder, window, files="*", **options):
    """The processing of Taylor et al. (2019), up to correlation."""
    import xseis

    opened = xseis.open_waveforms(
        folder / "data" / files, folder / "stations.xml", 25, window, **options
    )
    return (
        opened.seis.bandpass(0.02, 10)
        .seis.reject_transients(1.8)
        .seis.clip(3.5)
        .seis.whiten(0.05, 2)
    )


def correlated(windows, max_lag, **options):
    result = windows.seis.correlate(max_lag, **options)
    return f"{result['count'].size:,} correlations of {result['count'].min().item()} windows"


def graph(folder):
    started = time.perf_counter()
    windows = recipe(folder, "1h", remove_response=False)
    tasks = windows.__dask_graph__()
    return (
        f"opened in {time.perf_counter() - started:.1f} s; {windows.waveform.nbytes / 1e9:.0f} GB "
        f"as {len(tasks):,} tasks in {len(tasks.layers)} layers, {len(pickle.dumps(tasks)) / 1e6:.0f} MB"
    )


#: Each case's archive, and its work.
CASES = {
    "2 days": ("length", lambda f: correlated(recipe(f, "4h", "00[01].*"), 100)),
    "20 days": ("length", lambda f: correlated(recipe(f, "4h"), 100)),
    "DANA day": ("dana", lambda f: correlated(recipe(f, "4h"), 100)),
    "500 stations, Z, 4 GB": (
        "nodes",
        lambda f: correlated(recipe(f, "1h", channels="BHZ"), 60, memory_limit="4GB"),
    ),
    "500 stations, ZNE, 4 GB": (
        "nodes",
        lambda f: correlated(recipe(f, "1h"), 10, memory_limit="4GB"),
    ),
    "500 days of 201 channels": ("graph", graph),
}


def measure(case, data):
    """Seconds, CPU seconds, peak GB and the outcome of a case."""
    started = time.perf_counter()
    command = [sys.executable, __file__, "--case", case, "--data", str(data)]
    run = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    return time.perf_counter() - started, *json.loads(run.stdout)


def run_case(case, data):
    archive, work = CASES[case]
    outcome = work(data / archive)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    # ru_maxrss would start from the parent's peak.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    peak = int(status["VmHWM"].split()[0]) * 1024 / 1e9
    print(json.dumps([usage.ru_utime + usage.ru_stime, peak, outcome]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archives", nargs="*", help=f"of {', '.join(ARCHIVES)}; by default all")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--case", choices=CASES, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.case:
        run_case(arguments.case, arguments.data)
        return
    data, found = arguments.data or Path(tempfile.mkdtemp(prefix="xseis-archive-")), {}
    try:
        for name in arguments.archives or ARCHIVES:
            if not (data / name / "stations.xml").exists():
                write_archive(data / name, *ARCHIVES[name])
            for case in (case for case, (archive, _) in CASES.items() if archive == name):
                found[case] = measure(case, data)
                print(
                    "{}: {:.1f} s, {:.1f} CPU s, {:.2f} GB; {}".format(case, *found[case]),
                    flush=True,
                )
    finally:
        if arguments.data is None:
            shutil.rmtree(data)
    if "20 days" in found:
        wall, cpu, memory = np.divide(found["20 days"][:3], found["2 days"][:3])
        print(f"20 days against 2: time × {wall:.1f}, CPU × {cpu:.1f}, memory × {memory:.2f}")


if __name__ == "__main__":
    main()
