import pytest
from images import random_image
from lapses import tiles
from search_phrases import KEPT_ASIDE, TUNING, misses, read
from typer.testing import CliRunner

import napari_nlfilters as nl
from napari_nlfilters._catalogue import (
    OTHER_NAMES,
    PURPOSES,
    find_operation,
    operations,
    search_operations,
)
from napari_nlfilters._cli.app import app


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("despeckle", "median"),
        ("Gaussian Blur...", "gaussian"),
        ("medfilt2", "median"),
        ("nl means", "non_local_means"),
        ("hot pixels", "remove_hot_pixels"),
        *((word, "correct_drift") for word in ("align", "register", "stabilize")),
        ("motion correction", "correct_drift"),
        ("MIP", "project"),
        ("auto threshold", "threshold"),
        ("bilatteral", "bilateral"),
        ("speckle noise", "add_speckle_noise"),
    ],
)
def test_the_first_hit(typed, first):
    assert search_operations(typed)[0].operation.name == first


@pytest.mark.parametrize("phrases", [TUNING, KEPT_ASIDE, read("search_quotes.tsv")])
def test_the_right_step_is_among_the_first_three_for_nine_in_ten(phrases):
    assert len(misses(phrases)) <= len(phrases) / 10, misses(phrases)


@pytest.mark.parametrize(
    ("typed", "step"),
    [
        ("average projection", {"op": "project", "method": "mean"}),
        ("yen threshold", {"op": "threshold", "method": "yen"}),
        ("invert image", {"op": "adjust_brightness_contrast", "contrast": -1}),
    ],
)
def test_the_words_also_choose_the_method(typed, step):
    assert search_operations(typed)[0].step == step


@pytest.mark.parametrize("typed", ["", " ?", "qqqq", "watershed", "deconvolution"])
def test_nothing_is_offered_for_what_is_not_here(typed):
    assert search_operations(typed) == []


def test_each_operation_has_one_purpose():
    assert sorted(name for own in PURPOSES for name in own.operations) == sorted(operations())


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
