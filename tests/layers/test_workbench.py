"""Preview, chains and measurements, on a viewer without a window."""

import numpy as np
import pytest
from images import assert_same, random_image
from napari.components import LayerList

import napari_nlfilters as nl
from napari_nlfilters._engine.tiled import TiledStep
from napari_nlfilters._workbench import along_axes, apply_job, axis_choices, camera_of
from napari_nlfilters._workbench.applying.chain import Chain, Entry
from napari_nlfilters._workbench.applying.filtering import Filtering
from napari_nlfilters._workbench.measuring import plots as measuring
from napari_nlfilters._workbench.previewing.preview import Preview
from napari_nlfilters._workbench.sources.source import Source


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_the_preview_covers_the_screen_with_applys_pixels(viewer, order):
    placed = {"scale": (1, 2, 0.5), "translate": (0, 40, -9), "rotate": 30 * (order[0] == 0)}
    layer = viewer.add_image(random_image((60, 300, 400), "uint16"), blending="additive", **placed)
    viewer.dims.order = order
    viewer.reset_view()
    camera_of(viewer).zoom = 12
    recipe, preview = nl.Recipe([{"op": "sigma_filter", "iterations": 2}]), Preview(viewer, layer)
    preview.job(Filtering(Source.of(layer), recipe), "result").run()
    shown = preview.layer
    corner = np.round(layer.world_to_data(shown.data_to_world((0, 0, 0)))).astype(int)
    corner[order[0]] = viewer.dims.current_step[order[0]]
    part = tuple(map(slice, corner, corner + shown.data.shape))
    assert shown.data.size < 20_000
    assert_same(shown.data, recipe(layer.data)[part])
    np.testing.assert_allclose(
        np.take(shown.data_to_world((0, 5, 7)), order[1:]),
        np.take(layer.data_to_world(corner + np.array([0, 5, 7])), order[1:]),
    )
    assert (layer.visible, viewer.layers.selection.active) == (False, layer)

    preview.job(Filtering(Source.of(layer), recipe), "residual").run()
    assert_same(preview.layer.data, nl.residual(layer.data, recipe(layer.data))[part])
    preview.close()
    assert (list(viewer.layers), layer.visible) == ([layer], True)


@pytest.fixture
def kernels_run(monkeypatch):
    names, run = [], TiledStep.run
    monkeypatch.setattr(
        TiledStep, "run", lambda self, *a: (names.append(self.kernel.__name__), run(self, *a))[1]
    )
    return names


def test_a_chain_computes_from_the_changed_step_on(viewer, layer, kernels_run):
    chain = Chain(viewer, layer, is_editable=True)
    chain.entries = [Entry({"op": name}) for name in ("median", "mean", "maximum")]
    apply_job(viewer, [chain]).run()
    kernels_run.clear()
    chain.entries[1].step = {"op": "mean", "radius": 2}
    chain.entries[0].is_shown = True
    apply_job(viewer, [chain]).run()
    assert kernels_run == ["mean", "extreme"]
    assert_same(chain.entries[0].layer.data, nl.median(layer.data))
    assert_same(chain.result.data, nl.maximum(nl.mean(nl.median(layer.data), 2)))
    chain.entries.reverse()
    apply_job(viewer, [chain]).run()
    assert list(viewer.layers) == [layer, chain.result]
    assert_same(chain.result.data, chain.recipe(layer.data))


def test_results_of_results_are_a_chain(viewer, layer):
    first = nl.layers.apply(viewer, layer, "median")
    second = nl.layers.apply(viewer, first, "mean")
    chain = Chain.leading_to(viewer, second)
    assert (chain.source, chain.recipe) == (layer, nl.Recipe(["median", "mean"]))
    chain.entries[0].step = {"op": "minimum"}
    apply_job(viewer, [chain]).run()
    assert [x.name for x in viewer.layers] == ["cells", "cells minimum", "cells minimum mean"]
    layer.data = layer.data // 2
    assert_same(second.data, nl.mean(nl.minimum(layer.data)))


def test_radii_follow_the_voxel_size(viewer):
    layer = viewer.add_image(
        np.zeros((4, 2, 9, 9)),
        scale=(400, 1, 0.1, 0.1),
        units=("nm", "pixel", "µm", "µm"),
        axis_labels="zcyx",
    )
    ((label, axes),) = axis_choices(viewer, layer, is_3d=True)
    assert label == "z, y, x"
    assert along_axes(viewer, {"op": "median", "radius": 4}, layer, axes, True) == {
        "op": "median",
        "radius": [1, 4, 4],
        "axes": [-4, -2, -1],
    }
    assert along_axes(viewer, {"op": "anisotropic_diffusion"}, layer, axes, True)["spacing"] == [
        4,
        1,
        1,
    ]


@pytest.mark.skipif(not hasattr(LayerList, "units"), reason="napari converts no units yet")
def test_profiles_of_differently_placed_layers_agree(viewer):
    placements = [
        {"scale": (0.5, 0.5), "units": "µm"},
        {"scale": (2, 1), "rotate": 20, "translate": (-30, -5), "units": "µm"},
        {"scale": (400, 400), "units": "nm"},
    ]
    for placed in placements:
        layer = viewer.add_image(np.zeros((90, 90)), **placed)
        in_microns = 1e-3 if placed["units"] == "nm" else 1
        world = np.array([layer.data_to_world(p) for p in np.ndindex(90, 90)]) * in_microns
        layer.data = (world @ (3, 1)).reshape(90, 90)
    per_micron = {"µm": 1, "nm": 1000}[measuring.length_unit(viewer.layers[0], viewer)]
    line = np.array([[10, 10], [13, 14]]) * per_micron
    distance, series = measuring.profiles(viewer, list(viewer.layers), measuring.Line("", line, 3))(
        None
    )
    assert distance[-1] == pytest.approx(5 * per_micron)
    for item in series:
        np.testing.assert_allclose(item.values, 40 + 13 * distance / distance[-1], rtol=1e-5)


def test_scan_lines_and_statistics_use_the_current_plane(viewer, layer):
    viewer.dims.set_current_step(0, 2)
    _, (column,) = measuring.profiles(
        viewer, [layer], measuring.scan_line(viewer, layer, False, 7)
    )(None)
    np.testing.assert_allclose(column.values, layer.data[2, :, 7])
    region = viewer.add_shapes([[-0.5, -0.5], [9.5, 19.5]], shape_type="rectangle")
    (found,) = measuring.distributions(viewer, [layer], region, whole_stack=False)(None)
    assert found.values[1].mean == pytest.approx(layer.data[2, :10, :20].mean())


@pytest.mark.parametrize("in_place", [False, True])
def test_a_layer_that_changed_meanwhile_keeps_its_new_data(viewer, layer, in_place):
    job = apply_job(viewer, [Chain(viewer, layer, [{"op": "median"}])], in_place)
    outcomes = job.work(None)
    layer.data = newer = layer.data[::-1].copy()
    with pytest.raises(ValueError, match="changed or removed meanwhile"):
        job.commit(outcomes)
    assert (layer.data is newer, len(viewer.layers)) == (True, 1)
