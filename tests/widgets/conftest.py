import gc
import threading

import pytest
from experiment import opened, write_all
from images import random_image
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QTimer

from napari_nlfilters._widgets.common.runner import JobRunner
from napari_nlfilters._widgets.menu import open_dock


@pytest.fixture(autouse=True, scope="module")
def _small_heap():
    """napari collects garbage for each viewer and layer, which would walk all that Numba keeps."""
    gc.collect()
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture
def viewer(make_napari_viewer, qtbot):
    viewer = make_napari_viewer(show=True)
    yield viewer
    viewer.window.remove_dock_widget("all")
    qtbot.waitUntil(
        lambda: all(thread.name != "nlfilters job" for thread in threading.enumerate()),
        timeout=300_000,
    )


@pytest.fixture
def layer(viewer):
    return viewer.add_image(random_image((3, 60, 80), "uint16"), name="cells")


@pytest.fixture
def settle(qtbot, qapp):
    """Wait until a dock has nothing left to do, and linked layers are up to date."""

    def is_idle(dock):
        runners = dock.findChildren(JobRunner) + qapp.findChildren(JobRunner)
        # A job that has just ended may have set a timer that starts the next.
        due = [x for x in dock.findChildren(QTimer) if x.isActive() and not x.interval()]
        return not due and not any(runner.is_busy for runner in runners)

    def wait(dock):
        for _ in range(2):
            qtbot.wait(20)
            qtbot.waitUntil(lambda: is_idle(dock), timeout=300_000)

    return wait


@pytest.fixture
def dock(viewer, layer, settle):
    dock = open_dock(viewer, "Filter")
    settle(dock)
    return dock


@pytest.fixture
def notices():
    start = len(notification_manager.records)
    return lambda: [record.message for record in notification_manager.records[start:]]


@pytest.fixture
def save_as(monkeypatch, tmp_path):
    """Answer the next file dialog."""

    def answer(name):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(
                f"qtpy.QtWidgets.QFileDialog.{dialog}", lambda *_: (str(tmp_path / name), "")
            )
        return tmp_path / name

    return answer


@pytest.fixture
def experiment_files(npe2pm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_all()
    with npe2pm.tmp_plugin(package="napari"), npe2pm.tmp_plugin(package="napari-nlfilters"):
        yield


@pytest.fixture
def cells(viewer, experiment_files):
    return opened("cells.tif", viewer=viewer)[1]
