"""Prints tables in Markdown, and fails if a floor is missed."""

from __future__ import annotations

import argparse
import os
import pkgutil
import platform
import sys
from pathlib import Path

from .measuring import failures
from .suites import NEED_IMAGES, SUITES


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suites",
        nargs="*",
        metavar="SUITE",
        help=f"{', '.join(SUITES)}; by default all that can run",
    )
    parser.add_argument(
        "--data", type=Path, help=f"the folder of images for {' and '.join(NEED_IMAGES)}"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite {unknown.pop()!r}; choose from {', '.join(SUITES)}")
    lacking = dict.fromkeys(() if arguments.data else NEED_IMAGES, "--data FOLDER")
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        lacking |= dict.fromkeys(("preview", "first-use"), "a display, such as xvfb-run's")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for suite in arguments.suites or SUITES:
        if suite not in lacking:
            pkgutil.resolve_name(f"benchmarks.{SUITES[suite]}")(
                *[arguments.data] * (suite in NEED_IMAGES)
            )
        elif arguments.suites:
            parser.error(f"{suite} needs {lacking[suite]}")
        else:
            print(f"\nSkipped {suite}, which needs {lacking[suite]}.")
    if failures:
        sys.exit(f"\nMissed: {'; '.join(failures)}")


main()
