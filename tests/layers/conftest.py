import pytest
from images import random_image
from napari.components import ViewerModel


@pytest.fixture
def viewer():
    return ViewerModel()


@pytest.fixture
def layer(viewer):
    return viewer.add_image(random_image((3, 40, 50), "uint16"), name="cells")
