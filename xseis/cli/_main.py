"""The command's arguments, and its errors."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from xseis.core import XseisError, __version__

from ._demos import DEMOS, run_demo


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="xseis", description="Images of the crust from a seismic array."
    )
    parser.add_argument("--version", action="version", version=f"xseis {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="run a whole study on simulated or sample data")
    demo.add_argument(
        "name",
        nargs="?",
        choices=DEMOS,
        default="simulated",
        help="feidong and merapi download real data; the others simulate their data",
    )
    demo.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="folder for the products and figures (default: xseis-NAME)",
    )
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(
                f"  note: {message}", file=sys.stderr
            )
            run_demo(options.name, (options.out or Path(f"xseis-{options.name}")).expanduser())
    except (XseisError, OSError) as error:
        print(f"xseis: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
