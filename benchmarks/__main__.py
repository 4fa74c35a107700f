"""Prints tables in Markdown, and fails if a floor is missed."""

from __future__ import annotations

import argparse
import os
import pkgutil
import platform
import sys
from pathlib import Path

from . import images
from .measuring import failures
from .suites import NEED_IMAGES, SUITES


def _may_run(suite: str, folder: Path, may_lack: bool) -> bool:
    if not (files := images.lacking(folder, suite)):
        return True
    failures.append(f"the images of {suite}")
    print(f"\nThese files of {suite} are missing or differ from the list: {', '.join(files)}.")
    if may_lack:
        print("**Its figures are from fewer images, so do not compare them with the manual's.**")
    else:
        print(f"Skipped {suite}. Get them with --fetch, or go on without them with --incomplete.")
    return may_lack


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suites",
        nargs="*",
        metavar="SUITE",
        help=f"{', '.join(SUITES)}; by default all that can run",
    )
    parser.add_argument(
        "--data", type=Path, help=f"the folder of images for {', '.join(NEED_IMAGES)}"
    )
    parser.add_argument(
        "--fetch", type=Path, metavar="FOLDER", help="download those images, and run no suite"
    )
    parser.add_argument(
        "--incomplete", action="store_true", help="run a suite even if it lacks some images"
    )
    arguments = parser.parse_args()
    if arguments.fetch:
        sys.exit(0 if images.fetch(arguments.fetch) else 1)
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite {unknown.pop()!r}; choose from {', '.join(SUITES)}")
    lacking = dict.fromkeys(() if arguments.data else NEED_IMAGES, "--data FOLDER")
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        lacking |= dict.fromkeys(("preview", "first-use"), "a display, such as xvfb-run's")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for suite in arguments.suites or SUITES:
        if suite not in lacking:
            if arguments.data and not _may_run(suite, arguments.data, arguments.incomplete):
                continue
            pkgutil.resolve_name(f"benchmarks.{SUITES[suite]}")(
                *[arguments.data] * (suite in NEED_IMAGES)
            )
        elif arguments.suites:
            parser.error(f"{suite} needs {lacking[suite]}")
        else:
            print(f"\nSkipped {suite}, which needs {lacking[suite]}.")
    if failures:
        sys.exit(f"\nMissed: {'; '.join(failures)}")


if __name__ == "__main__":
    main()
