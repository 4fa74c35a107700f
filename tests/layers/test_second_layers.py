"""Steps that take other layers, and results with other shapes."""

import numpy as np
import pytest
from experiment import opened, picture, save, stack, write
from images import assert_same, random_image

import napari_nlfilters as nl
from napari_nlfilters._workbench import (
    Chain,
    Entry,
    Filtering,
    Preview,
    SecondLayer,
    apply_job,
    calibrate,
)


@pytest.fixture
def dark(viewer):
    return viewer.add_image(random_image((40, 50), "uint8", 1), name="dark")


@pytest.fixture
def files(npe2pm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("both.tif", stack(outer=(3, 4)), "TZCYX")
    with npe2pm.tmp_plugin(package="napari"), npe2pm.tmp_plugin(package="napari-nlfilters"):
        yield


def test_a_result_follows_each_of_its_inputs(viewer, layer, dark):
    result = nl.layers.apply(viewer, layer, "combine", other="dark")
    dark.data = dark.data[::-1]
    assert_same(result.data, nl.combine(layer.data, dark.data))
    nl.layers.apply(viewer, layer, "median", in_place=True)
    nl.layers.apply(viewer, result, "combine", other=dark, how="add", in_place=True)
    nl.layers.apply(viewer, dark, "maximum", in_place=True)
    assert_same(result.data, nl.combine(nl.combine(layer.data, dark.data), dark.data, "add"))


def test_a_loop_is_refused(viewer, layer):
    first = nl.layers.apply(viewer, layer, "median")
    second = nl.layers.apply(viewer, first, "mean")
    with pytest.raises(ValueError, match=r"'cells median mean' follows.*'cells median'.*loop"):
        nl.layers.apply(viewer, first, "combine", other=second, in_place=True)
    chain = Chain.leading_to(viewer, second)
    chain.entries.append(Entry({"op": "combine", "other": SecondLayer("other", second)}))
    with pytest.raises(ValueError, match="loop"):
        apply_job(viewer, [chain])


def test_a_chain_starts_at_a_result_that_is_also_its_input(viewer, layer):
    first = nl.layers.apply(viewer, layer, "median")
    result = nl.layers.apply(viewer, nl.layers.apply(viewer, first, "mean"), "combine", other=first)
    chain, before = Chain.leading_to(viewer, result), result.data
    assert (chain.source, len(chain.entries)) == (first, 2)
    apply_job(viewer, [chain]).run()
    assert_same(result.data, before)


def test_shapes_and_scales_that_do_not_fit_name_both_layers(viewer, layer, dark):
    layer.scale = 1, 0.5, 0.5
    nl.layers.apply(viewer, layer, "combine", other=dark, linked=False)
    dark.scale = 2, 2
    with pytest.raises(ValueError, match=r"'dark', 2 × 2, does not fit that of 'cells', 0.5 × 0.5"):
        nl.layers.apply(viewer, layer, "combine", other=dark)
    dark.data = dark.data.T
    with pytest.raises(
        ValueError, match=r"'dark' has the shape \(50, 40\).*'cells'.*\(3, 40, 50\)"
    ):
        nl.layers.apply(viewer, layer, "combine", other=dark)


@pytest.mark.parametrize("op", ["project", "bin_pixels"])
def test_another_shape_needs_a_new_layer(viewer, layer, op):
    with pytest.raises(ValueError, match="another shape cannot replace"):
        nl.layers.apply(viewer, layer, op, in_place=True)


@pytest.mark.parametrize("multiscale", [False, True])
def test_a_binned_pixel_lies_in_the_middle_of_its_block(viewer, multiscale):
    data = random_image((4, 40, 50), "uint16")
    where = {"scale": (2, 0.5, -0.3), "translate": (1, 20, 7), "rotate": 25, "shear": (0, 0, 0.2)}
    layer = viewer.add_image([data, data[:, ::2, ::2]] if multiscale else data, **where)
    result = nl.layers.apply(
        viewer, layer, nl.Recipe(["project", {"op": "bin_pixels", "factor": [2, 5]}])
    )
    np.testing.assert_allclose(result.data_to_world((3, 1)), layer.data_to_world((0, 6.5, 7))[1:])
    assert_same(result.data[0] if multiscale else result.data, nl.bin_pixels(data.max(0), (2, 5)))
    assert not multiscale or result.data[1].shape == (10, 5)


@pytest.mark.parametrize("plugin", ["napari", "napari-nlfilters"])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_time_stays_on_its_slider_and_the_file_has_no_z(files, plugin, is_lazy, monkeypatch):
    if is_lazy:
        monkeypatch.setattr("napari_nlfilters._workbench.files.reader._IN_MEMORY_BYTES", 0)
    viewer, layers = opened("both.tif", plugin=plugin)
    steps = viewer.dims.nsteps
    projected = [nl.layers.apply(viewer, layer, "project", axis="z") for layer in layers]
    assert viewer.dims.nsteps == steps
    for z in range(4):
        viewer.dims.set_current_step((0, 1), (2, z))
        assert np.round(projected[0].world_to_data(viewer.dims.point))[:2].tolist() == [2, 0]
    recipe = nl.Recipe([{"op": "median", "radius": [1, 1, 1]}, "bin_pixels"])
    save(viewer, [nl.layers.apply(viewer, layer, recipe) for layer in projected], "saved.tif")
    nl.filter_file("both.tif", "again.tif", "saved.tif")
    saved, again = picture("saved.tif"), picture("again.tif")
    assert_same(saved.whole(), again.whole())
    assert (saved.axes, saved.spacing, saved.origin) == ("TCYX", again.spacing, again.origin)


def test_calibrating_moves_a_binned_result_with_its_source(files):
    viewer, (layer,) = opened("both.tif", plugin="napari")
    result = nl.layers.apply(viewer, layer, "bin_pixels")
    calibrate(viewer, layer)
    assert layer.scale[-1] == pytest.approx(0.1)
    np.testing.assert_allclose(
        result.data_to_world([1] * 5), layer.data_to_world([1, 1, 1, 2.5, 2.5])
    )


def test_the_preview_shows_other_shapes_where_they_will_lie(viewer, layer):
    preview, recipe = Preview(viewer, layer), nl.Recipe(["project", "bin_pixels"])
    viewer.reset_view()
    preview.job(Filtering.of(viewer, layer, recipe), "result").run()
    assert_same(preview.layer.data[0], recipe(layer.data))
    np.testing.assert_allclose(preview.layer.data_to_world((0, 1, 1))[1:], (2.5, 2.5))
    with pytest.raises(ValueError, match="no preview"):
        preview.job(Filtering.of(viewer, layer, [{"op": "project", "axis": 1}]), "result").run()
