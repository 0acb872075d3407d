"""`xseis datasets` and `xseis download`."""

import argparse
import getpass
import warnings

from xseis import datasets
from xseis.core import FileError
from xseis.datasets import named_requests


def show_datasets(names: list[str], *, fetch: bool) -> None:
    """List the sample sets, or describe some and perhaps fetch them."""
    if not (names or fetch):
        print(datasets.overview())
        print("\nBy FDSN, with `xseis download NAME`:")
        for name, request in named_requests().items():
            print(f"{name:6} {request['description']}")
        return
    for sample in [datasets.describe(name) for name in names or datasets.names()]:
        print(sample, flush=True)
        if fetch:
            print(f"The files are in {datasets.fetch(sample.name)}")


def download_network(options: argparse.Namespace) -> None:
    given = {key: value for key, value in vars(options).items() if key not in ("command", "act")}
    if "user" in given:
        given["password"] = getpass.getpass()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Some days are missing")  # the summary follows
        result = datasets.download(**given)
    print(result)
    if not result.complete:
        raise FileError("The download is not complete.")
