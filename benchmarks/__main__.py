"""Run with ``python -m benchmarks [SUITE ...]``; prints Markdown, and fails on a missed floor."""

from __future__ import annotations

import argparse
import os
import pkgutil
import platform
import sys

from .measuring import failures

SUITES = {
    "median": "median:run",
    "variants": "median:variants",
    "filters": "filters:run",
    "growth": "filters:growth",
    "startup": "resources:startup",
    "memory": "resources:memory",
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; default: all"
    )
    chosen = parser.parse_args().suites or list(SUITES)
    if unknown := set(chosen) - set(SUITES):
        parser.error(f"no suite {unknown.pop()!r}; choose from {', '.join(SUITES)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for suite in chosen:
        pkgutil.resolve_name(f"benchmarks.{SUITES[suite]}")()
    if failures:
        sys.exit(f"\nMissed: {'; '.join(failures)}")


main()
