"""Scanned PDFs, as PDFium shows them and as qpdf checks them."""

import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas
import pikepdf
import pytest
import tifffile
from images import assert_same
from pages import (
    add_page,
    image_of,
    lines,
    rendered,
    scanned,
    stored_images,
    text_of,
    turned,
    write_book,
)
from PIL import Image
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._io import read_document

PAGE = scanned(lines())
COLOR = scanned(lines(), (150, 30, 30), (228, 212, 170))
FULL = "q 450 0 0 350 0 0 cm /A Do Q "
CLEAN = "-s remove_borders -s deskew -s binarize -s remove_specks"


def scans(path):
    with pikepdf.open(path, attempt_recovery=False) as pdf:
        assert pdf.check_pdf_syntax() == []
    return [picture.whole() for picture in read_document(Path(path)).pictures]


def one_page(content, form="flate", pixels=PAGE, size=(450, 350), rotate=0, **entries):
    with pikepdf.new() as pdf:
        add_page(pdf, content, size, rotate, A=image_of(pdf, pixels, form, **entries))
        pdf.save("a.pdf")


def test_a_book_becomes_straight_clean_and_small(run):
    write_book("book.pdf", [turned(PAGE, 3, 20), COLOR, turned(PAGE, -2) > 127])
    with pikepdf.open("book.pdf", allow_overwriting_input=True) as pdf:
        add_page(pdf, "BT /F 12 Tf 50 200 Td (Typeset) Tj ET")
        with pdf.open_outline() as outline:
            outline.root.append(pikepdf.OutlineItem("Second", 1))
        pdf.docinfo["/Title"] = "A book"
        pdf.save()
    assert "not filtered: page 4 (no scan)" in run(f"apply book.pdf -o clean.pdf {CLEAN}")
    for number, page in enumerate(scans("clean.pdf")):
        assert np.mean(page != (lines() < 0.5)) < 0.035
        assert [name for name, _ in stored_images("clean.pdf", number)] == ["/CCITTFaxDecode"]
        assert text_of("clean.pdf", number)[0] == f"page {number + 1}"
    assert text_of("clean.pdf", 3)[0] == "Typeset"
    assert Path("clean.pdf").stat().st_size < Path("book.pdf").stat().st_size / 20
    with pikepdf.open("clean.pdf") as pdf, pdf.open_outline() as outline:
        assert (pdf.docinfo.Title, outline.root[0].destination[0]) == ("A book", pdf.pages[1].obj)
    run("apply book.pdf -o again.pdf --recipe clean.pdf")
    for again, first in zip(scans("again.pdf"), scans("clean.pdf"), strict=True):
        assert_same(again, first)


@pytest.mark.parametrize(
    ("form", "pixels", "entries"),
    [
        ("flate", PAGE, {}),
        ("flate", PAGE, {"Decode": [1, 0]}),
        ("flate", PAGE > 127, {}),
        ("flate", PAGE > 127, {"Decode": [1, 0]}),
        ("stencil", PAGE > 127, {}),
        ("stencil", PAGE < 127, {"Decode": [1, 0]}),
        ("jpeg", COLOR, {}),
        ("jpx", COLOR, {}),
        (
            "flate",
            PAGE // 128,
            {
                "ColorSpace": [
                    pikepdf.Name.Indexed,
                    pikepdf.Name.DeviceRGB,
                    1,
                    b"\xc0\0\0\xff\xff\xe0",
                ]
            },
        ),
    ],
)
def test_each_kind_of_image_is_read_as_it_looks_and_keeps_its_bytes(run, form, pixels, entries):
    one_page(FULL, form, pixels, **entries)
    (scan,), look = scans("a.pdf"), rendered("a.pdf")
    assert abs(np.atleast_3d(scan * (255 if scan.dtype == bool else 1)) - look).max() <= 1
    assert read_document(Path("a.pdf")).pictures[0].spacing["X"] == (1 / 144, "in")
    run("apply a.pdf -o same.pdf -s median:radius=0")
    assert stored_images("same.pdf") == stored_images("a.pdf")
    run("apply a.pdf -o b.pdf -s minimum")
    assert abs(rendered("b.pdf") - nl.minimum(look)).max() <= 1


@pytest.mark.parametrize("rotate", [0, 90, 180, 270])
@pytest.mark.parametrize(
    ("matrix", "size"),
    [
        ("450 0 0 350 0 0", (450, 350)),
        ("450 0 0 -350 0 350", (450, 350)),
        ("0 450 -350 0 350 0", (350, 450)),
        ("0 450 350 0 0 0", (350, 450)),
    ],
)
def test_the_scan_is_read_the_right_way_up_and_put_back(run, matrix, size, rotate):
    one_page(f"{matrix} cm /A Do", size=size, rotate=rotate)
    look = rendered("a.pdf")[..., 0]
    assert_same(scans("a.pdf")[0], look.astype("uint8"))
    run("apply a.pdf -o b.pdf -s minimum:radius=0,3")
    assert_same(rendered("b.pdf")[..., 0], nl.minimum(look, (0, 3)))


@pytest.mark.parametrize("rotate", [0, 90])
@pytest.mark.parametrize("nested", ["", "text", "both"])
def test_text_drawings_and_links_move_with_the_scan(run, rotate, nested):
    page = turned(PAGE, 4).copy()
    page[30:42, 794:806] = 0  # Under the letter, the box and the link.
    text = "q 2 0 0 2 0 0 cm BT 3 Tr /F 4 Tf 9 9 Td 1 0 0 1 190 160 Tm 8.9 5 Td (o) Tj ET Q "
    text += "1 0 0 rg 399 331 2 2 re f "
    with pikepdf.new() as pdf:
        own = add_page(pdf, FULL + text, rotate=rotate, A=image_of(pdf, page))
        if nested:
            inner = (text if nested == "text" else FULL + text).encode()
            form = {
                "Subtype": pikepdf.Name.Form,
                "BBox": [0, 0, 450, 350],
                "Resources": own.Resources.copy(),
            }
            own.Resources.XObject = pikepdf.Dictionary(
                A=own.Resources.XObject.A, B=pdf.make_stream(inner, **form)
            )
            own.obj.Contents = pdf.make_stream(f"{FULL if nested == 'text' else ''} /B Do".encode())
        link = pikepdf.Dictionary(
            Subtype=pikepdf.Name.Link, Rect=[397, 329, 403, 335], Border=[0, 0, 0]
        )
        own.obj.Annots = [link]
        pdf.save("a.pdf")
    assert "not moved" not in run("apply a.pdf -o b.pdf -s deskew -s binarize")
    turn = np.radians(4)
    expected = (225, 175) + np.array([175, 157]) @ [
        [np.cos(turn), -np.sin(turn)],
        [np.sin(turn), np.cos(turn)],
    ]
    look = np.rot90(rendered("b.pdf"), rotate // 90)
    x, y = (2 * expected[0]).round().astype(int), (700 - 2 * expected[1]).round().astype(int)
    assert (look[y, x].tolist(), look[y + 4, x + 4].tolist()) == ([255, 0, 0], [0, 0, 0])
    np.testing.assert_allclose(text_of("b.pdf")[1], [expected], atol=0.6)
    with pikepdf.open("b.pdf") as pdf:
        corners = np.reshape([*map(float, pdf.pages[0].Annots[0].Rect)], (2, 2))
    np.testing.assert_allclose(corners.mean(axis=0), expected, atol=0.5)


def test_text_stays_exactly_unless_the_scan_turns_and_says_if_it_cannot_follow(run):
    write_book("a.pdf", [PAGE])
    for step in ("gaussian:sigma=2", "binarize", "bin_pixels --dtype uint8"):
        assert "not moved" not in run(f"apply a.pdf -o b.pdf --overwrite -s {step}")
        assert_same(text_of("b.pdf")[1], text_of("a.pdf")[1])
    output = run("apply a.pdf -o c.pdf -s deskew:angle=2 -s add_salt_and_pepper:density=1")
    assert "Page 1: The text layer and links were not moved" in output


def test_layers_and_strips_are_joined_and_mixed_pages_are_kept(run):
    with pikepdf.new() as pdf:
        ground = image_of(pdf, np.full((35, 45, 3), (230, 220, 180), "uint8"))
        ink = image_of(pdf, PAGE > 127, "stencil")
        add_page(
            pdf, FULL + "0 0 0.5 rg" + FULL.replace("/A", "/B").replace("q", " q"), A=ground, B=ink
        )
        strips = {"A": image_of(pdf, PAGE[:350]), "B": image_of(pdf, PAGE[350:])}
        halves = "q 0 175 450 175 re W n 450 0 0 175 0 175 cm /A Do Q q 450 0 0 175 0 0 cm /B Do Q"
        add_page(pdf, halves, **strips)
        add_page(pdf, halves.replace("Q q", "Q 9 9 99 300 re f q"), **strips)
        add_page(pdf, FULL + f"BT /F 9 Tf 9 99 Td ({'typeset ' * 40}) Tj ET", A=ground)
        pdf.save("a.pdf")
    output = run("apply a.pdf -o b.pdf -s minimum")
    assert "pages 1 to 2: read as one flat image" in output
    assert "page 3 (images that are mixed with text or drawings)" in output
    assert "page 4 (no scan)" in output
    for number in range(4):
        look = rendered("a.pdf", number)
        assert (
            abs(rendered("b.pdf", number) - (nl.minimum(look) if number < 2 else look)).max() <= 1
        )
    assert len(stored_images("b.pdf", 0)) == 1


def test_an_image_that_is_used_twice_is_filtered_once_and_stored_once(run):
    with pikepdf.new() as pdf:
        image = image_of(pdf, PAGE)
        for content, rotate in ((FULL, 0), (FULL, 180), ("9 0 0 7 0 0 cm /A Do", 0)):
            add_page(pdf, content, rotate=rotate, A=image)
        pdf.save("a.pdf")
    run("apply a.pdf -o b.pdf -s minimum")
    assert_same(scans("b.pdf")[1], np.rot90(nl.minimum(PAGE), 2))
    assert stored_images("b.pdf", 2) == stored_images("a.pdf", 2)
    with pikepdf.open("b.pdf") as pdf:
        assert sum("/Width" in own for own in pdf.objects if isinstance(own, pikepdf.Stream)) == 2


def test_old_images_go_from_a_list_that_all_pages_share(run):
    with pikepdf.new() as pdf:
        first = add_page(pdf, FULL, A=image_of(pdf, PAGE))
        add_page(pdf, "9 9 99 99 re f").obj.Resources = first.obj.Resources = pdf.make_indirect(
            first.Resources
        )
        pdf.save("a.pdf")
    run("apply a.pdf -o b.pdf -s binarize")
    assert Path("b.pdf").stat().st_size < Path("a.pdf").stat().st_size / 10


def test_jpeg_is_offered_for_photographs_and_never_used_for_two_levels(run):
    with pikepdf.new() as pdf:
        add_page(pdf, FULL, A=image_of(pdf, data.astronaut(), "jpeg"))
        add_page(pdf, FULL, A=image_of(pdf, PAGE > 127))
        pdf.save("a.pdf")
    assert "JPEG compression would make them smaller" in run("apply a.pdf -o b.pdf -s median")
    assert "lossy" in run("apply a.pdf -o c.pdf -s median --compression jpeg")
    assert [stored_images("c.pdf", n)[0][0] for n in (0, 1)] == ["/DCTDecode", "/CCITTFaxDecode"]
    assert nl.psnr(scans("b.pdf")[0], scans("c.pdf")[0]) > 33
    assert "only for PDF" in run("apply a.pdf -o d.tif -s median --compression jpeg", 1)


def test_images_and_tiff_pages_become_a_new_pdf(run):
    Image.fromarray(COLOR).save("1.png", dpi=(150, 150))
    deep = np.stack([PAGE[:90, :70], PAGE[90:180, :70]]) * np.uint16(250)
    tifffile.imwrite("2.tif", deep)
    assert "laid out at 300 dpi" in run("apply 1.png 2.tif -o book.pdf -s median")
    for found, page in zip(scans("book.pdf"), (COLOR, *deep), strict=True):
        assert_same(found, nl.median(page))
    with pikepdf.open("book.pdf") as pdf:
        assert float(pdf.pages[0].MediaBox[2]) == pytest.approx(432, abs=0.1)
    assert "not kept: the PDF's text" in run("apply book.pdf -o book.tif -s median")
    assert "cannot be joined" in run("apply book.pdf 1.png -o both.pdf -s median", 2)
    assert "convert it to uint8" in run("apply 1.png -o f.pdf -s median --dtype float32", 1)


@pytest.mark.parametrize("password", ["secret", ""])
def test_an_encrypted_file_gets_a_clear_message(run, password):
    one_page(FULL)
    with pikepdf.open("a.pdf") as pdf:
        pdf.save("locked.pdf", encryption=pikepdf.Encryption(owner="owner", user=password))
    assert "it is encrypted" in run("apply locked.pdf -o b.pdf -s median", 1)


def test_damage_and_false_sizes_are_named(run):
    with pikepdf.new() as pdf:
        add_page(pdf, FULL, A=image_of(pdf, PAGE, Filter=pikepdf.Name.DCTDecode))
        add_page(pdf, FULL, A=image_of(pdf, PAGE))
        add_page(pdf, "1 2 cm /A Do")
        pdf.save("a.pdf")
    output = run("apply a.pdf -o b.pdf -s median")
    assert "Page 1: Not filtered, as the scan is damaged" in output
    assert "page 3 (damaged content)" in output
    assert stored_images("b.pdf") == stored_images("a.pdf")
    assert "page 1 cannot be decoded" in run("apply a.pdf -o b.tif -s median", 1)
    one_page(FULL, Width=900_000, Height=700_000)
    assert "its header claims" in run("apply a.pdf -o c.pdf -s median", 1)
    Path("cut.pdf").write_bytes(b"%PDF-1.4\n1 0 obj")
    assert "truncated or damaged PDF" in run("apply cut.pdf -o c.pdf -s median", 1)


def test_a_typeset_pdf_does_not_fail_a_folder(run):
    with pikepdf.new() as pdf:
        add_page(pdf, "BT /F 12 Tf 50 200 Td (Protocol) Tj ET")
        pdf.save("protocol.pdf")
    one_page(FULL)
    said = run("apply . -o out -s median")
    assert "Passed over 1 PDF with no scan: protocol.pdf.\n1 written, 0 skipped, 0 failed" in said
    assert "it has no scan" in run("apply protocol.pdf -o b.pdf -s median", 1)


def test_the_message_names_the_extra(run, monkeypatch):
    one_page(FULL)
    monkeypatch.setitem(sys.modules, "napari_nlfilters._io.pdf.reading", None)
    assert "napari-nlfilters[pdf]" in run("apply a.pdf -o b.pdf -s median", 1)


def test_the_report_compares_a_two_level_page_on_the_sources_scale(run):
    write_book("a.pdf", [PAGE])
    run("apply a.pdf -o b.pdf -s binarize --report r.html")
    assert pandas.read_csv("r.csv").mean_after[0] == pytest.approx(nl.binarize(PAGE).mean(), 1e-4)


def test_a_pdf_is_replaced_in_place(run):
    write_book("a.pdf", [PAGE, COLOR])
    run("apply a.pdf -o a.pdf --overwrite -s median")
    assert_same(scans("a.pdf")[1], nl.median(COLOR))


def test_memory_does_not_grow_with_the_pages(run, rng):
    def peak(count):
        write_book("a.pdf", rng.integers(0, 255, (count, 500, 400), "uint8"))
        tracemalloc.start()
        run("apply a.pdf -o b.pdf --overwrite -s minimum:radius=0,1")
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1)
    assert peak(40) < peak(5) + 2_000_000


def test_a_binarized_color_page_is_one_exact_channel(run):
    Image.fromarray(COLOR).save("a.jpg")
    expected = nl.binarize(np.asarray(Image.open("a.jpg")))[..., 0]
    run("apply a.jpg -o out -s binarize")
    run("apply a.jpg out/a.png -o both -s binarize")
    assert sorted(path.name for path in Path("both").iterdir()) == ["a.jpg.png", "a.png"]
    with Image.open("out/a.png") as image:
        assert_same(np.asarray(image), expected)
    for options in ("--dtype bool --compression group4", "--compression group4"):
        run(f"apply a.jpg -o a.tif --overwrite -s binarize -s median:radius=0 {options}")
        with Image.open("a.tif") as image:
            assert (image.mode, image.info["compression"]) == ("1", "group4")
            assert np.array_equal(np.asarray(image.convert("L")), expected)
    assert "in color" in run("apply a.jpg -o b.tif -s threshold --compression group4", 1)
