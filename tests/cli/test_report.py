import base64
import csv
import io
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import tifffile
from experiment import stack, write
from images import assert_same, scene
from PIL import Image

import napari_nlfilters as nl


def noisy(number, sigma=20, level=1000, side=64):
    ramp = level + np.indices((side, side))[1]
    return np.random.default_rng(number).normal(ramp, sigma).round().astype("uint16")


@pytest.fixture
def folder(run):
    Path("in").mkdir()
    for number in range(8):
        tifffile.imwrite(f"in/{number}.tif", noisy(number))


def rows():
    with Path("r.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def thumbnails():
    found = re.findall(r'base64,([^"]+)"', Path("r.html").read_text("utf-8"))
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(own)))) for own in found]


@pytest.mark.usefixtures("folder", "either_way")
def test_the_figures_are_right_and_unusual_files_come_first(run):
    tifffile.imwrite("in/loud.tif", noisy(9, sigma=60))
    tifffile.imwrite("in/white.tif", np.full((64, 64), 1030, "uint16"))
    Path("in/torn.tif").write_bytes(Path("in/0.tif").read_bytes()[:500])
    assert "stand out: 3" in run("apply in -o out -s minimum --report r.html", 1)
    found = rows()
    assert [row["file"] for row in found[:3]] == ["torn.tif", "loud.tif", "white.tif"]
    assert "the noise is" in found[1]["stands_out"]
    assert "it is blank" in found[2]["stands_out"]
    for number, row in enumerate(found[3:]):
        assert row["stands_out"] == ""
        assert float(row["noise"]) == pytest.approx(20, rel=0.1)
        assert float(row["mean_before"]) == pytest.approx(noisy(number).mean())
        assert float(row["mean_after"]) == pytest.approx(nl.minimum(noisy(number)).mean())
    before, after, residual = np.split(thumbnails()[-1].astype(float), 3, axis=1)
    assert after.mean() < before.mean() - 10
    assert residual[..., 0].mean() > residual[..., 2].mean() + 10  # Red, as values were taken off.


def test_each_channel_has_its_figures_and_a_projection_has_a_residual(run):
    write("a.tif", stack(), "ZCYX")
    run("apply a.tif -o b.tif -s median -s project:axis=z --report r.html")
    after = tifffile.imread("b.tif")
    assert [float(row["mean_after"]) for row in rows()] == pytest.approx(after.mean((1, 2)))
    assert [float(row["mean_before"]) for row in rows()] == pytest.approx(stack().mean((0, 2, 3)))
    assert [own.shape for own in thumbnails()] == [(36, 120, 3)] * 2
    assert "window of 3 × 3 pixels (0.3 × 0.3 µm)" in Path("r.html").read_text("utf-8")


@pytest.mark.usefixtures("folder")
def test_in_place_the_mean_before_is_that_of_the_source(run):
    run("apply in -o in -s maximum --overwrite --report r.html")
    assert float(rows()[0]["mean_before"]) == pytest.approx(noisy(0).mean())


def test_names_stay_text_and_the_page_needs_nothing_else(run):
    name = "=1+1 &lt; 'onload='x.tif"
    tifffile.imwrite(
        name, stack(), metadata={"axes": "ZCYX", "Channel": {"Name": ["<script>", "b"]}}, ome=True
    )
    run(f'apply "{name}" -o out -s median --report r.html')
    tags, links, texts = set(), [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for key, value in attributes if key in ("src", "href"))

        def handle_data(self, data):
            texts.append(data)

    Page().feed(Path("r.html").read_text("utf-8"))
    assert {name, "<script>"} <= set(texts)
    assert not tags & {"script", "link"}
    assert [link[:5] for link in links] == ["#file", "data:", "data:"]
    assert rows()[0]["file"] == f"'{name}"


@pytest.mark.usefixtures("folder")
def test_a_resumed_batch_reports_all_files_and_names_results_of_other_steps(run):
    run("apply in/0.tif in/1.tif -o out -s median --dtype float32 --report r.html")
    run("apply in/2.tif -o out/2.tif -s median:radius=2")
    told = run("apply in -o out -s median --skip-existing --report r.html")
    assert told.count("made with other steps") == 1
    assert told.count("made with another sample type") == 2
    assert [row["status"] for row in rows()[:4]] == ["skipped"] * 3 + ["written"]
    methods = Path("r.html").read_text("utf-8").partition("<h2>Methods")[2]
    assert "were made in another way: 0.tif, 1.tif" in methods
    assert len(thumbnails()) == 8


@pytest.mark.usefixtures("folder")
def test_a_file_that_is_no_report_is_not_replaced(run):
    Path("r.csv").write_text("my counts")
    assert "is not a report" in run("apply in -o out -s median --report r.html", 2)
    assert "ends in .html" in run("apply in -o out -s median --report r.tif", 2)
    assert (Path("r.csv").read_text(), Path("out").exists()) == ("my counts", False)


def test_auto_warns_of_differing_filters_and_can_fit_once(run):
    Path("in").mkdir()
    images = [nl.add_gaussian_noise(1000 * scene()[0] + 300, 30 + n, seed=n) for n in range(2)]
    for number, image in enumerate(images):
        np.save(f"in/{number}.npy", image)
    assert "--fit-on" in run("apply in -o each --auto --report r.html")
    assert "a difference between the samples" in Path("r.html").read_text("utf-8")
    assert "Warning" not in run("apply in -o once --fit-on in/0.npy")
    assert_same(np.load("once/0.npy"), np.load("each/0.npy"))
    assert_same(np.load("once/1.npy"), nl.suggest(images[0])[0](images[1]))
    assert "leave out --step" in run("apply in -o x --fit-on in/0.npy -s mean", 2)


def test_a_crop_is_measured_recorded_and_said_as_it_was_made(run):
    planes = np.arange(1, 7, dtype="uint16")[:, None, None] * np.full((40, 40), 100, "uint16")
    tifffile.imwrite("a.tif", planes, imagej=True, metadata={"axes": "ZYX"})
    run("apply a.tif -o b.tif -s crop:ranges=3:30,axes=z -s project:axis=z --report r.html")
    assert float(rows()[0]["mean_before"]) == 500
    assert "z-planes 4 to 6 (counted from 1)" in " ".join(run("methods b.tif").split())
    tifffile.imwrite("flat.tif", np.tile(np.arange(100, 140, dtype="uint16"), (40, 1)))
    crop, flat = "-s crop:ranges=0:20,0:20", "-s correct_flat_field --input flat=flat.tif"
    assert "Move it before the crop" in run(f"apply a.tif -o c.tif {crop} {flat}")
    assert "Warning" not in run(f"apply a.tif -o d.tif {flat} {crop}")


@pytest.mark.usefixtures("folder")
def test_a_mask_has_no_change_of_its_mean_and_stands_out_if_it_is_empty(run):
    tifffile.imwrite("in/dim.tif", noisy(9, level=850))
    run("apply in -o out -s threshold:value=1030 --report r.html")
    first, *others = rows()
    assert first["file"] == "dim.tif"
    assert "its result is blank" in first["stands_out"]
    assert {(row["change_percent"], row["stands_out"]) for row in others} == {("", "")}
    assert "<span>residual" not in Path("r.html").read_text("utf-8")


def test_a_file_stands_out_if_its_steps_do_not_mean_what_they_do_for_the_others(run):
    Path("in").mkdir()
    for name, order, count in (("a", 1, 4), ("b", -1, 4), ("c", 1, 3), ("d", 1, 4)):
        write(f"in/{name}.tif", stack(0, (count,)), "ZCYX", Labels=["GFP", "RFP"][::order] * count)
    run("apply in -o out -s mean:channels=1 -s crop:ranges=1:4,axes=z --report r.html")
    reasons = {row["file"]: row["stands_out"] for row in rows()}
    assert "order RFP, GFP, where other files have GFP, RFP" in reasons["b.tif"]
    assert "keeps only 1 to 2" in reasons["c.tif"]
    assert reasons["a.tif"] == reasons["d.tif"] == ""
