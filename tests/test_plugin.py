import runpy
from pathlib import Path

import pytest
from catalog import ALL
from napari.components import ViewerModel
from npe2 import PluginManifest

import napari_nlfilters as nl
from napari_nlfilters._workbench.files.samples import SAMPLES

MANIFEST = Path(nl.__file__).with_name("napari.yaml")


def test_the_manifest_is_current_and_valid():
    script = runpy.run_path(Path(__file__).parents[1] / "scripts" / "make_manifest.py")
    assert MANIFEST.read_text() == script["manifest"](), "run scripts/regenerate.py"
    PluginManifest.from_distribution("napari-nlfilters").validate_imports()


def test_naparis_own_menus_are_filled():
    menus = PluginManifest.from_file(MANIFEST).contributions.menus
    for menu, name in (("register", "correct_drift"), ("project", "project")):
        assert menus[f"napari/layers/{menu}"][0].command == f"napari-nlfilters.{name}"


def test_every_operation_is_exported():
    assert set(ALL) <= set(nl.__all__)


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_sample_opens_and_is_the_same_each_time(sample, npe2pm):
    with npe2pm.tmp_plugin(package="napari-nlfilters"):
        layers = ViewerModel().open_sample("napari-nlfilters", sample.__name__)
    assert (layers[-1].data == sample()[-1][0]).all()
