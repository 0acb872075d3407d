import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import xseis

os.environ["XSEIS_PROGRESS"] = "0"
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if {"real_data", "mirrored", "cluster"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def real_data():
    """A function from a sample set's name to its folder. Unreachable data skip, or fail in CI."""

    def folder(name):
        try:
            return xseis.datasets.fetch(name)
        except xseis.FileError as error:
            if os.environ.get("XSEIS_REQUIRE_DATA") == "1":
                raise
            pytest.skip(f"real data are unreachable: {error}")

    return folder


@pytest.fixture(scope="session")
def mirrored():
    """A function from the name of a set that only a mirror has to its folder. Absent ones skip."""

    def folder(name):
        if not (found := Path(os.environ.get("XSEIS_DATA_MIRROR", ""), name)).is_dir():
            pytest.skip(f"{name} is not in XSEIS_DATA_MIRROR")
        return found

    return folder


@pytest.fixture(scope="session")
def cluster():
    """Two real worker processes on loopback."""
    distributed = pytest.importorskip("distributed")
    environment = dict(os.environ)
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as started:
        os.environ.clear()  # dask leaves its workers' thread limits in this process
        os.environ.update(environment)
        yield started


@pytest.fixture
def client(cluster):
    with cluster.get_client() as active:
        active.wait_for_workers(2)
        yield active
