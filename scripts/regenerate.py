"""Rewrite all files that are made from the code. Run it after a change to the public API."""

import argparse
import runpy
import sys
from pathlib import Path

SCRIPTS = Path(__file__).parent

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--anew",
        nargs="+",
        default=[],
        metavar="OPERATION",
        help="Make the picture and the stored result of these again. Others are kept as they are.",
    )
    anew = parser.parse_args().anew
    sys.path.append(str(SCRIPTS.parent / "tests"))
    import stored_results

    if unknown := set(anew) - set(stored_results.NAMES):
        parser.error(f"there is no operation {unknown.pop()!r}")
    for name in anew:
        (SCRIPTS.parent / "docs" / "images" / "reference" / f"{name}.png").unlink(missing_ok=True)
    for script in ("make_manifest", "make_reference", "make_api_pages", "pin_api"):
        runpy.run_path(str(SCRIPTS / f"{script}.py"), run_name="__main__")
    stored_results.complete(anew)
