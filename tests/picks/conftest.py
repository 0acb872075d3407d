import warnings

import pytest

import xseis


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", xseis.XseisWarning)
        yield


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.fixture
def stations(write):
    rows = "A,40.1,29.1,100\nB,40.2,28.9,-1200\nC,39.9,29.0,3000\nUNUSED,41,30,0\n"
    return write("meta/stations.csv", "station,latitude,longitude,elevation\n" + rows)
