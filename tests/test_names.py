import pytest
from images import random_image
from lapses import tiles
from typer.testing import CliRunner

import napari_nlfilters as nl
from napari_nlfilters._catalogue import OTHER_NAMES, find_operation, search_operations
from napari_nlfilters._cli.app import app


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("despeckle", "median"),
        ("Gaussian Blur...", "gaussian"),
        ("medfilt2", "median"),
        ("nl means", "non_local_means"),
        ("hot pixels", "remove_hot_pixels"),
        ("bilatteral", "bilateral"),
        ("speckle noise", "add_speckle_noise"),
    ],
)
def test_the_first_hit(typed, first):
    assert search_operations(typed)[0].operation.name == first


def test_every_other_name_is_found_and_stands_for_a_step_that_works():
    for other in OTHER_NAMES:
        assert other in [match.other for match in search_operations(other.name)]
        operation = find_operation(other.step["op"])
        image = tiles(30)[0] if operation.needs_frames else random_image((20, 20), "uint8")
        assert nl.Recipe(
            [({} if operation.needs_frames else operation.example) | other.step]
        ).resolve(image)


@pytest.mark.parametrize("words", ["list despeckle", "apply a.tif -o b.tif --step Despeckle"])
def test_the_commands_hint_knows_them(words):
    output = CliRunner().invoke(app, words.split()).output
    assert "For Fiji's Despeckle, use median:radius=1,footprint=square." in output
