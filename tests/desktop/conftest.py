import os

import pytest
from hand import Hand, pause, until
from napari.utils.notifications import notification_manager


@pytest.fixture
def viewer(qtbot):
    if not os.environ.get("NLFILTERS_DESKTOP"):
        pytest.skip(
            "it takes over the mouse; scripts/test.sh --desktop gives it a screen of its own"
        )
    import napari
    from napari.plugins import _initialize_plugins

    _initialize_plugins()
    start, viewer = len(notification_manager.records), napari.Viewer()
    window = Hand(viewer).window
    window.showMaximized()
    until(window.isActiveWindow)
    pause(0.3)
    yield viewer
    viewer.close()
    pause(0.2)
    assert [r.message for r in notification_manager.records[start:] if r.severity == "error"] == []


@pytest.fixture
def hand(viewer):
    return Hand(viewer)
