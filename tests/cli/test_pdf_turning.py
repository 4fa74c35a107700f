"""A scan is straightened as its page shows it, and what lies on it follows or stays."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pikepdf
import pytest
from images import assert_same
from pages import add_page, image_of, lines, rendered, scanned, stored_images, text_of, turned
from pikepdf import Dictionary, Name
from PIL import Image

import napari_nlfilters as nl
from napari_nlfilters._io import read_document
from napari_nlfilters._io.pdf.writing import plan

PAGE = scanned(lines(top=130))
FULL = "q 450 0 0 350 0 0 cm /A Do Q "
LEFT, RIGHT = [0, 0, 450, 350], [450, 0, 900, 350]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scans(path):
    return [picture.whole() for picture in read_document(Path(path)).pictures]


def moved(point, angle, middle=(225, 175), sides=(1, 1)):
    """Clockwise, in a space in which a point of the page has these sides."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return middle + (np.subtract(point, middle) * sides) @ [[cos, -sin], [sin, cos]] / sides


def middle_of(path, page=0, number=0):
    with pikepdf.open(path) as pdf:
        return np.reshape([*map(float, pdf.pages[page].Annots[number].Rect)], (2, 2)).mean(axis=0)


def write_spread(halves, form="shared", rotate=0, crops=(LEFT, RIGHT)):
    spread = np.hstack(halves)
    content = {
        "mirrored": "q -900 0 0 -350 900 350 cm /A Do Q ",
        "strips": "q 900 0 0 175 0 175 cm /A Do Q q 900 0 0 175 0 0 cm /B Do Q ",
    }.get(form, "q 900 0 0 350 0 0 cm /A Do Q ")
    parts = np.split(np.flip(spread) if form == "mirrored" else spread, 1 + (form == "strips"))
    with pikepdf.new() as pdf:
        links = [
            pdf.make_indirect(
                Dictionary(Subtype=Name.Link, Rect=[x, 90, x + 20, 110], Border=[0] * 3)
            )
            for x in (390, 490)
        ]
        images = {}
        for crop in crops:
            if form == "copied" or not images:
                images = {key: image_of(pdf, own) for key, own in zip("AB", parts, strict=False)}
            page = add_page(pdf, content, (900, 350), rotate, **images)
            page.obj["/MediaBox" if form == "copied" else "/CropBox"] = crop
            page.obj.Annots = links
        pdf.save("a.pdf")


@pytest.mark.parametrize("form", ["shared", "copied", "mirrored", "strips"])
def test_each_half_of_a_spread_is_straightened_by_its_own_angle(run, form):
    write_spread(halves := [turned(PAGE, 2), turned(PAGE, -3)], form)
    said = run("apply a.pdf -o b.pdf -s deskew --strict")
    assert "pages 1 to 2: a shared scan was cut to the crop box" in said
    for number, (half, found) in enumerate(zip(halves, scans("b.pdf"), strict=True)):
        assert_same(found, nl.deskew(half))
        assert abs(rendered("b.pdf", number)[..., 0] - found).max() <= 1
    np.testing.assert_allclose(middle_of("b.pdf", 0, 0), moved((400, 100), 2), atol=0.5)
    np.testing.assert_allclose(
        middle_of("b.pdf", 1, 1), moved((500, 100), -3, (675, 175)), atol=0.5
    )
    assert "shared" not in run("apply b.pdf -o c.pdf -s median --strict")


@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
def test_a_part_is_put_back_in_its_place(run, rotate):
    write_spread([PAGE, PAGE[::-1]], "mirrored", rotate, [[20, 30, 440, 340], [431, 0, 880, 300]])
    run("apply a.pdf -o b.pdf -s minimum --strict")
    for number, found in enumerate(scans("a.pdf")):
        assert_same(found, rendered("a.pdf", number)[..., 0].astype("uint8"))
        assert_same(rendered("b.pdf", number)[..., 0].astype("uint8"), nl.minimum(found))
    run("apply a.pdf -o b.tif -s minimum --strict")


def test_a_half_that_stays_keeps_its_bytes_and_is_still_read_as_a_half(run):
    write_spread([PAGE, PAGE[::-1]], crops=[[0, 0, 450.3, 350], [450.3, 0, 900, 350]])
    run("apply a.pdf -o b.pdf -s minimum:planes=0 --strict")
    assert stored_images("b.pdf", 1) == stored_images("a.pdf", 1)
    assert [own.shape for own in scans("b.pdf")] == [(700, 901), (700, 900)]


def test_print_that_a_crop_box_cuts_does_not_fail_the_check(run):
    half = np.where(lines((683, 880), 30, top=0) < 0.5, 255, 0).astype("uint8")
    cuts = [100.4, 163.7, 250.2, 333.3, 530.6, 611.1, 700.9]
    write_spread([half, half], crops=[[9.3, 5.2, x, 340] for x in cuts])
    run("apply a.pdf -o b.pdf -s minimum --strict")


def test_the_check_keeps_a_half_that_we_would_take_from_the_wrong_place(run, monkeypatch):
    write_spread([PAGE, PAGE[::-1]])
    monkeypatch.setattr("napari_nlfilters._io.pdf.decoding.window_of", lambda *_: np.s_[:, :900])
    assert "Page 2: Not filtered, as the page would" in run("apply a.pdf -o b.pdf -s minimum")


def test_a_scan_that_is_shown_alike_twice_is_read_whole():
    write_spread([PAGE, PAGE], crops=[LEFT, LEFT])
    assert [own.shape for own in scans("a.pdf")] == [(700, 1800)] * 2


@pytest.mark.parametrize("rotate", [0, 90])
@pytest.mark.parametrize("knows_the_size", [True, False])
def test_text_and_links_follow_a_scan_with_oblong_pixels(rotate, knows_the_size):
    def faxed(page):
        return np.asarray(Image.fromarray(page).resize((900, 350), Image.Resampling.BOX))

    with pikepdf.new() as pdf:
        text = "BT 3 Tr /F 2 Tf 399.4 299.5 Td (o) Tj ET"
        page = add_page(pdf, FULL + text, rotate=rotate, A=image_of(pdf, faxed(PAGE)))
        page.obj.Annots = [Dictionary(Subtype=Name.Link, Rect=[398, 298, 402, 302])]
        pdf.save("a.pdf")
    result = faxed(turned(PAGE, -4)) if knows_the_size else turned(faxed(PAGE), -4)
    picture = replace(
        read_document(Path("a.pdf")).pictures[0], data=np.rot90(result, -rotate // 90)
    )
    (writing := plan([picture], Path("b.pdf"), None, None)).write(Path("b.pdf"))
    assert not writing.warnings
    expected = moved((400, 300), 4, sides=(1, 1) if knows_the_size else (2, 1))
    np.testing.assert_allclose(text_of("b.pdf")[1], [expected], atol=0.5)
    np.testing.assert_allclose(middle_of("b.pdf"), expected, atol=0.5)


LABEL = "BT 1 0 0 rg /F 9 Tf 4 4 Td (Filed 17) Tj ET "
FRAMED = f"1 g 1 0 0 RG 1 1 58 14 re B {LABEL}"
STAMPS = {
    "a text": LABEL,
    "a framed text": FRAMED,
    "an image": "60 0 0 16 0 0 cm /Red Do",
    "an image with a mask": "60 0 0 16 0 0 cm /Soft Do",
    "a form": "/Form Do",
    "a form with an underlined text": "/Underlined Do",
    "/Stamp": "",
    "/FreeText": "",
    "/Watermark": "",
}


def write_stamped(content, subtype, x, y):
    with pikepdf.new() as pdf:
        red = np.full((4, 15, 3), (255, 0, 0), "uint8")
        images = {"A": image_of(pdf, turned(PAGE, 3)), "Red": image_of(pdf, red)}
        images["Soft"] = image_of(pdf, red, SMask=image_of(pdf, red[..., 0]))
        page = add_page(pdf, f"{FULL} q 1 0 0 1 {x} {y} cm {content} Q", **images)
        entries = {"BBox": [0, 0, 60, 16], "Resources": {"/Font": page.Resources.Font}}
        for name, own in {"/Form": FRAMED, "/Underlined": f"{LABEL} 4 1 40 1 re f"}.items():
            page.Resources.XObject[name] = pdf.make_stream(
                own.encode(), Subtype=Name.Form, **entries
            )
        if subtype.startswith("/"):
            look, box = {"/N": page.Resources.XObject.Form}, [x, y, x + 60, y + 16]
            page.obj.Annots = [Dictionary(Subtype=Name(subtype), Rect=box, AP=look)]
        pdf.save("a.pdf")


def red_in(path):
    look = rendered(path)
    return np.argwhere(look[..., 0] - look[..., 1] > 150).mean(axis=0)[::-1] / (2, -2) + (0, 350)


@pytest.mark.parametrize("name", STAMPS)
def test_a_stamp_stays_where_it_is(run, name):
    write_stamped(STAMPS[name], name, 387, 331)
    run("apply a.pdf -o b.pdf -s deskew --strict")
    assert abs(nl.estimate_skew(scans("b.pdf")[0])) < 0.1
    np.testing.assert_allclose(red_in("b.pdf"), red_in("a.pdf"), atol=0.1)


@pytest.mark.parametrize("name", ["an image", "an image with a mask", "a form", "/Stamp"])
def test_what_covers_print_goes_on_covering_it(run, name):
    write_stamped(STAMPS[name], name, 50, 200)
    assert "hidden on purpose" in run("apply a.pdf -o b.pdf -s deskew")
    np.testing.assert_allclose(red_in("b.pdf"), moved(red_in("a.pdf"), 3), atol=1)


def test_an_annotation_with_a_broken_box_stops_nothing(run):
    write_stamped("", "/Stamp", 387, 331)
    with pikepdf.open("a.pdf", allow_overwriting_input=True) as pdf:
        pdf.pages[0].Annots[0].Rect = [1, 2, 3]
        pdf.save()
    run("apply a.pdf -o b.pdf -s deskew --strict")


def test_a_line_that_marks_a_place_follows_it(run):
    write_stamped("1 0 0 rg 0 0 60 1 re f", "", 50, 200)
    run("apply a.pdf -o b.pdf -s deskew --strict")
    np.testing.assert_allclose(red_in("b.pdf"), moved(red_in("a.pdf"), 3), atol=1)
