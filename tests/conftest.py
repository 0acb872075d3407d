import os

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
