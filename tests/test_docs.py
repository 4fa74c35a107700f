"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from images import scene
from napari.components import ViewerModel
from PIL import Image
from typer.testing import CliRunner

import napari_nlfilters as nl
from napari_nlfilters._cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:python|sh)")], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path, monkeypatch, npe2pm):
    monkeypatch.chdir(tmp_path)
    for folder in ("raw", "scans"):
        Path(folder).mkdir()
    noisy = scene()[1]
    tifffile.imwrite("raw/cells.tif", np.uint16([noisy * 4000] * 2), metadata={"axes": "ZYX"})
    for name, level in (("dark", 100), ("flat", 3000)):
        tifffile.imwrite(f"{name}.tif", np.full(noisy.shape, level, "uint16"))
    Image.fromarray((noisy * 255).astype("uint8")).save("scans/1.png")
    Image.fromarray((noisy * 255).astype("uint8")).save("scans/2.png")
    Image.fromarray((noisy * 255).astype("uint8")).save("book.pdf")
    Path("recipe.json").write_text('{"format": 1, "steps": [{"op": "median"}]}')
    with npe2pm.tmp_plugin(package="napari-nlfilters"):
        for code in blocks(page, "python"):
            exec(code, {"viewer": ViewerModel()})
    for line in re.findall(r"^nlfilters (?!view)(.*)", "".join(blocks(page, "sh")), re.M):
        result = CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)
        assert result.exit_code == 0, result.output


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_is_current():
    script = runpy.run_path(ROOT / "scripts" / "make_reference.py")
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == script["page"](), (
        "run scripts/regenerate.py"
    )


def test_every_public_name_has_a_current_reference_entry():
    pages = runpy.run_path(ROOT / "scripts" / "make_api_pages.py")["pages"]()
    for path, text in pages.items():
        assert path.read_text("utf-8") == text, "run scripts/regenerate.py"
    written = "".join([*pages.values(), (ROOT / "docs" / "reference.md").read_text("utf-8")])
    assert set(nl.__all__) - set(re.findall(r"^#+ `(\w+)", written, re.M)) == set()


def test_every_benchmark_can_be_imported():
    """They are not run here, so nothing else would notice that a rename has broken them."""
    code = """
import pkgutil, sys
from unittest.mock import MagicMock
for peer in ("cv2", "diplib", "medpy", "medpy.filter", "medpy.filter.smoothing"):
    sys.modules[peer] = MagicMock()
from benchmarks.suites import SUITES
for target in SUITES.values():
    assert callable(pkgutil.resolve_name(f"benchmarks.{target}"))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
