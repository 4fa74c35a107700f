import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from experiment import opened, write_all

import napari_nlfilters as nl
from napari_nlfilters._workbench import figure, pairs_for_all_channels
from napari_nlfilters._workbench.sources.origin import group_like
from napari_nlfilters.analysis import _figure


@pytest.fixture
def files(npe2pm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with npe2pm.tmp_plugin(package="napari"), npe2pm.tmp_plugin(package="napari-nlfilters"):
        yield


@pytest.fixture
def shown(viewer, monkeypatch):
    """Return the headings, the rows, the pixel size, the caption and the message of a figure."""

    def drawn(pairs, viewer=viewer):
        given = []
        with monkeypatch.context() as patch:
            name = "napari_nlfilters._workbench.measuring.figures.write_figure"
            patch.setattr(name, lambda _, *rest: given.extend(rest))
            message = figure(viewer, pairs, "figure.png")(None)
        return *given, message

    return drawn


def test_it_shows_the_plane_on_screen_in_shared_contrast(viewer, shown, rng):
    data = rng.integers(0, 200, (4, 20, 30), "uint8")
    source = viewer.add_image(data, scale=(1, 0.4, 0.2), units="um", contrast_limits=(10, 200))
    result = nl.layers.apply(viewer, source, "median")
    result.contrast_limits, viewer.dims.current_step = (0, 150), (2, 0, 0)
    headings, (row,), pixel, caption, message = shown([(source, result)])
    before, after, residual = row.panels
    assert headings == ["Before", "After", "Residual\nbefore − after"]
    assert before.limits == after.limits == (0, 200)
    np.testing.assert_array_equal(before.values, data[2])
    np.testing.assert_array_equal(residual.values, data[2].astype(int) - result.data[2])
    assert (pixel, caption) == ((0.2, "µm", 2), "Z-plane 3 of 4")
    assert message == "It counts planes and frames from 1."


DRIFT = {"op": "correct_drift", "shifts": [[0, 0], [-2, -3], [0, 0]], "crop": True, "axis": 0}
CROP = {"op": "crop", "ranges": [[3, 15], [4, 20]]}


@pytest.mark.parametrize(
    "steps",
    [
        [{"op": "project", "axis": 0, "method": "mean"}],
        [{"op": "project", "axis": 1}],
        [{"op": "project", "axis": 1, "group": 2}],
        [{"op": "bin_pixels", "factor": 3}],
        [DRIFT],
        [DRIFT | {"shifts": [[0, 0], [-2, 3], [0, 0]]}],
        [DRIFT, CROP, {"op": "project", "axis": 1}],
        [CROP, DRIFT, {"op": "bin_pixels", "factor": 2}],
        [{"op": "bin_pixels", "factor": 2}, DRIFT],
    ],
)
def test_the_source_is_reshaped_as_the_result_is(viewer, shown, rng, steps):
    data = rng.random((3, 4, 20, 31)).astype("float32")
    source = viewer.add_image(data, scale=(1, 2, 0.5, 0.5), translate=(0, 0, 7, 3))
    result = nl.layers.apply(viewer, source, nl.Recipe([{"op": "combine", "other": 5}, *steps]))
    viewer.dims.point = (2, 6, 0, 0)
    _, (row,), *_, message = shown([(source, result)])
    np.testing.assert_allclose(row.panels[2].values, 5, atol=1e-4)
    assert "as the result is" in message


def test_a_projection_is_named_and_has_a_contrast_that_suits_it(viewer, shown, rng):
    source = viewer.add_image(rng.uniform(100, 200, (8, 20, 20)))
    project = {"op": "project", "axis": 0, "method": "sum"}
    result = nl.layers.apply(viewer, source, nl.Recipe([{"op": "combine", "other": 90}, project]))
    _, (row,), _, caption, _ = shown([(source, result)])
    assert caption == "Sum-intensity projection"
    assert np.mean(row.panels[0].shades == 1) < 0.01
    share = nl.layers.apply(viewer, source, nl.Recipe(["threshold", project | {"method": "mean"}]))
    headings, (row,), *_ = shown([(source, share)])
    assert len(headings) == 2
    assert np.ptp(row.panels[1].shades) > 0.5


def test_each_channel_has_a_row_and_the_merge_has_their_colors(files, shown):
    write_all()
    viewer, *_ = opened("cells.tif")
    sources = list(viewer.layers)
    pairs = [(own, nl.layers.apply(viewer, own, "median")) for own in sources]
    *rows, merge = shown(pairs[::-1], viewer)[1]
    assert [row.color for row in rows] == [tuple(x.colormap.colors[-1, :3]) for x in sources]
    expected = sum(row.panels[1].shades[..., None] * row.color for row in rows)
    np.testing.assert_allclose(merge.panels[1].values, expected)
    assert [row.name for row in rows] == ["GFP", "RFP"]
    group_like([result for _, result in pairs], sources)
    assert pairs_for_all_channels(viewer, *pairs[1]) == pairs
    assert pairs_for_all_channels(viewer, *sources[:2]) == [tuple(sources[:2])]


def test_only_a_result_is_called_after_and_a_mask_has_no_residual(viewer, shown, rng):
    first, second = (viewer.add_image(rng.random((9, 9))) for _ in range(2))
    assert shown([(first, second)])[0][:2] == ["Reference", "Image"]
    assert shown([(first, nl.layers.apply(viewer, first, "threshold"))])[0] == ["Before", "After"]
    with pytest.raises(ValueError, match="does not lie on the pixels"):
        shown([(first, viewer.add_image(np.ones((5, 5))))])
    with pytest.raises(ValueError, match=r"\.png, \.pdf or \.svg"):
        figure(viewer, [(first, second)], "figure.bmp")


def test_text_stays_text(viewer, rng, tmp_path):
    source = viewer.add_image(
        rng.integers(0, 255, (40, 60, 3), "uint8"), name="a $b$ <c>", rgb=True
    )
    pairs = [(source, nl.layers.apply(viewer, source, "median"))]
    for kind in ("svg", "pdf"):
        figure(viewer, pairs, str(tmp_path / f"figure.{kind}"))(None)
    texts = {own.text for own in ElementTree.parse(tmp_path / "figure.svg").findall(".//{*}text")}
    assert texts >= {"Before", "After", "Residual", "a $b$ <c>", "20 pixels"}
    assert b"/FontFile2" in (tmp_path / "figure.pdf").read_bytes()


@pytest.mark.parametrize(("shape", "count"), [((50, 50), 6), ((4, 300), 3), ((300, 9), 1)])
def test_no_two_parts_meet_and_the_scale_bar_has_its_length(monkeypatch, tmp_path, shape, count):
    boxes = {}

    def measure(sheet, draft, **_):
        draft.touch()
        sheet.draw_without_rendering()
        for name in ("texts", "axes", "artists"):
            boxes[name] = [own.get_window_extent() for own in getattr(sheet, name)]
        boxes["sheet"], boxes["label"] = sheet.bbox, sheet.texts[-1].get_text()

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", measure)
    panel = _figure.Panel(np.zeros(shape), (-65535, 65535), np.ones((2, 3)), True)
    rows = [_figure.Row("WWWW_long_name" * 12, [panel] * 3, (1, 0, 0))] * count
    headings = ["Reference", "Image", "Residual\nreference − image, RGB mean"]
    pixel, caption = _figure.PixelSize(0.13, "µm"), "average-intensity projection, " * 5
    _figure.write_figure(tmp_path / "a.png", headings, rows, pixel, caption)
    parts = [*boxes["texts"], *boxes["axes"], *boxes["artists"]]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(parts, 2))
    assert all(boxes["sheet"].count_contains(own.corners()) == 4 for own in parts)
    share = boxes["artists"][-1].width / boxes["axes"][0].width
    assert share * shape[1] * 0.13 == pytest.approx(float(boxes["label"].removesuffix(" µm")))
