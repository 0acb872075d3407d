import numpy as np
import obspy
import pytest

import xseis


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def archive(here):
    """Half an hour of white noise at three stations, in waveforms/ and stations.csv."""
    (here / "waveforms").mkdir()
    rng = np.random.default_rng(0)
    for station in "ABC":
        for axis in "ZNE":
            header = {"network": "XX", "station": station, "channel": f"BH{axis}"}
            trace = obspy.Trace(rng.normal(size=1800).astype("f4"), header)
            trace.write(f"waveforms/{station}{axis}.mseed", "MSEED")
    rows = [f"XX,{code},{40 + n / 10},{30 + n**2 / 10},0" for n, code in enumerate("ABC")]
    (here / "stations.csv").write_text(
        "\n".join(["network,station,latitude,longitude,elevation", *rows])
    )
    return here


@pytest.fixture
def windows(archive):
    return xseis.open_waveforms("waveforms", "stations.csv", window=600)
