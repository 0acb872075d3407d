import os

import pytest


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
