"""Pages whose print has two levels, and whose pictures keep their tones."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pikepdf
import pytest
import tifffile
from images import assert_same
from pages import add_page, image_of, lines, rendered, scanned, stored_images, text_of
from pikepdf import Name
from PIL import Image, ImageCms
from scipy import ndimage
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._io import read_document

FAX, JPEG, EXACT = "/CCITTFaxDecode", "/DCTDecode", "/FlateDecode"
COPY = "-s median:radius=0"
Y, X = np.mgrid[:700, :900]
BOX = (abs(Y - 330) < 130) & (abs(X - 400) < 170)
RADIUS = np.hypot(Y - 350, X - 450)
SHAPES = {
    "a box": BOX,
    "a turned box": ndimage.rotate(BOX, 3, reshape=False, order=0),
    "a ring around print": (RADIUS > 130) & (RADIUS < 250),
    "two at the edges": ((Y < 150) & (X < 200)) | ((Y > 500) & (X > 700)),
    "many": (Y % 100 < 30) & (X % 100 < 30),
}


def mixed(area=BOX, is_color=False, dtype="uint8"):
    photo = np.tile(data.astronaut() if is_color else data.camera(), (2, 2, 1)[: 2 + is_color])
    page = np.where(lines() < 0.5, 255, 0).astype("uint8")
    page = np.dstack([page] * 3) if is_color else page
    page[area] = photo[:700, :900][area]
    return page if dtype == "uint8" else page * np.uint16(257) - (page % 255 > 0).astype("uint16")


def write(run, page, options="", name="a.pdf"):
    tifffile.imwrite("a.tif", page, resolution=(144, 144))
    return run(f"apply a.tif -o {name} --overwrite {COPY} {options}")


def filters(path):
    return sorted({name for name, _ in stored_images(path)})


def scan_in(path):
    with pikepdf.open(path, attempt_recovery=False) as pdf:
        assert pdf.check_pdf_syntax() == []
    document = read_document(Path(path))
    assert not [*document.warnings, *document.remarks, *document.unread]
    return document.pictures[0].whole()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("is_color", [False, True])
def test_the_print_is_exact_and_the_page_is_read_as_one_scan(run, shape, is_color):
    page = mixed(area := SHAPES[shape], is_color)
    write(run, page)
    assert filters("a.pdf") == [FAX, EXACT]
    assert_same(scan_in("a.pdf"), page)
    assert abs(rendered("a.pdf") - np.atleast_3d(page)).max() <= 1
    assert "lossy" in write(run, page, "--compression jpeg")
    assert filters("a.pdf") == [FAX, JPEG]
    assert_same((found := scan_in("a.pdf"))[~area], page[~area])
    assert nl.psnr(found[area], page[area]) > 31
    assert abs(rendered("a.pdf") - np.atleast_3d(found)).max() <= 1
    run("apply a.pdf -o b.pdf -s minimum --strict")
    assert_same(scan_in("b.pdf"), nl.minimum(found))
    run("apply a.pdf -o b.tif -s minimum --strict")


@pytest.mark.parametrize("is_color", [False, True])
@pytest.mark.parametrize("options", ["", "--compression jpeg"])
def test_16_bits_are_kept(run, is_color, options):
    write(run, page := mixed(SHAPES["a turned box"], is_color, "uint16"), options)
    assert filters("a.pdf") == [FAX, EXACT]
    assert_same(scan_in("a.pdf"), page)


def test_a_page_with_a_photograph_is_small(run):
    page = np.dstack([np.where(lines((1584, 1224), 22) < 0.5, 255, 0).astype("uint8")] * 3)
    page[400:960, 200:1040] = Image.fromarray(data.coffee()).resize((840, 560))
    write(run, page, "--compression jpeg")
    assert Path("a.pdf").stat().st_size < 120_000


def test_a_fine_page_can_be_filtered_again(run):
    write(run, mixed(SHAPES["a turned box"], True).repeat(4, 0).repeat(4, 1))
    run("apply a.pdf -o b.pdf -s minimum --strict")


def test_a_clipped_sky_needs_no_mask_for_each_pixel(run, rng):
    page = mixed()
    page[BOX] = rng.normal(256, 4, BOX.sum()).clip(0, 255)
    write(run, page, "--compression jpeg")
    with pikepdf.open("a.pdf") as pdf:
        masks = [own.Mask for own in pdf.pages[0].Resources.XObject.values() if "/Mask" in own]
        assert sum(len(own.read_raw_bytes()) for own in masks) < 3000


def test_ordinary_pages_stay_one_image_and_a_plate_keeps_its_paper(run):
    whitened = nl.whiten_paper(scanned(lines()))
    stretched = (255 * (3 - 5 * lines()).clip(0, 1)).astype("uint8")
    illustrated = np.where(BOX, mixed(), whitened)
    soft = np.where(BOX, mixed(), 255 - 255 * lines()).astype("uint8")
    for page in (whitened, stretched, illustrated, soft, data.astronaut(), data.camera()):
        write(run, page, "--compression jpeg")
        assert [name for name, _ in stored_images("a.pdf")] == [JPEG]
    write(run, plate := np.where(BOX, mixed(), 255))
    assert filters("a.pdf") == [EXACT]
    write(run, plate, "--compression jpeg")
    assert_same(scan_in("a.pdf")[~BOX], plate[~BOX])


def test_group_4_alone_is_refused(run):
    tifffile.imwrite("a.tif", mixed())
    assert "a page has pictures" in run(f"apply a.tif -o a.pdf {COPY} --compression group4", 1)


def in_poppler(path, dots):
    subprocess.run(["pdftoppm", "-r", str(dots), "-gray", "-singlefile", path, "look"], check=True)
    with Image.open("look.pgm") as image:
        return np.asarray(image).astype(int)


@pytest.mark.parametrize("viewer", ["pdfium", "poppler"])
@pytest.mark.parametrize("shape", ["a box", "a turned box"])
@pytest.mark.parametrize("ground", [0, 255])
def test_no_seam_shows_at_any_zoom(run, viewer, shape, ground):
    if viewer == "poppler" and not shutil.which("pdftoppm"):
        pytest.skip("needs pdftoppm")
    page, tone = mixed(BOX & False), abs(ground - 60)
    page[100:600, 100:800] = ground
    page[SHAPES[shape]] = tone
    write(run, page)
    for dots in (50, 96, 144, 333):
        look = in_poppler("a.pdf", dots) if viewer == "poppler" else rendered("a.pdf", 0, dots / 72)
        top, bottom, left, right = np.array([130, 570, 130, 770]) * dots // 144
        found = look[top:bottom, left:right]
        assert abs(np.sort([found.min(), found.max()]) - np.sort([tone, ground])).max() <= 2


@pytest.mark.parametrize("rotate", [0, 90, 180])
@pytest.mark.parametrize("form", ["plain", "mirrored", "tagged", "strips", "see-through"])
def test_a_mixed_result_replaces_a_scan(run, form, rotate):
    page = mixed(SHAPES["a turned box"], True)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    content = {
        "mirrored": "q 450 0 0 -350 0 350 cm /A Do Q",
        "strips": "q 450 0 0 175 0 175 cm /A Do Q q 450 0 0 175 0 0 cm /B Do Q",
        "see-through": "q /Half gs 450 0 0 350 0 0 cm /A Do Q",
    }.get(form, "q 450 0 0 350 0 0 cm /A Do Q") + " BT 3 Tr /F 9 Tf 60 300 Td (word) Tj ET"
    for name, pixels in (("a.pdf", page), ("expected.pdf", nl.minimum(page))):
        with pikepdf.new() as pdf:
            space = [Name.ICCBased, pdf.make_stream(profile, N=3)]
            entries = {"ColorSpace": space} if form == "tagged" else {}
            parts = zip("AB", np.split(pixels, 1 + (form == "strips")), strict=False)
            images = {key: image_of(pdf, own, **entries) for key, own in parts}
            own = add_page(pdf, content, rotate=rotate, **images)
            own.Resources.ExtGState = pikepdf.Dictionary(Half={"/ca": 0.5})
            pdf.save(name)
    expected = nl.minimum(read_document(Path("a.pdf")).pictures[0].whole())
    run("apply a.pdf -o a.pdf --overwrite -s minimum --strict")
    assert filters("a.pdf") == ([EXACT] if form == "see-through" else [FAX, EXACT])
    assert_same(scan_in("a.pdf"), expected)
    assert abs(rendered("a.pdf") - rendered("expected.pdf")).max() <= 1
    assert text_of("a.pdf")[0] == "word"
    picture = read_document(Path("a.pdf")).pictures[0]
    assert (picture.icc_profile, picture.is_as_made) == (profile * (form == "tagged"), True)
    before = Path("a.pdf").read_bytes()
    assert "1 skipped" in run("apply a.pdf -o a.pdf --overwrite -s minimum")
    assert Path("a.pdf").read_bytes() == before
    run("apply a.pdf -o b.pdf -s binarize")
    assert [name for name, _ in stored_images("b.pdf")] == [FAX]


def test_a_picture_that_another_program_has_moved_is_read_as_it_looks(run):
    write(run, mixed())
    with pikepdf.open("a.pdf", allow_overwriting_input=True) as pdf:
        content = pdf.pages[0].Contents
        content.write(content.read_bytes().replace(b"/Scan1 Do", b"0.5 0 0 0.5 0 0 cm /Scan1 Do"))
        pdf.save()
    document = read_document(Path("a.pdf"))
    assert document.remarks == ["page 1: read as one flat image"]
    assert abs(rendered("a.pdf", scale=4)[..., 0] - document.pictures[0].whole()).mean() < 2
