"""A PDF comes out showing what it showed, or the user is warned and nothing is replaced."""

import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pikepdf
import pytest
import tifffile
from hypothesis import given, settings, strategies as st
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
from pikepdf import Dictionary, Name
from PIL import ImageCms
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._io import read_document

PAGE = scanned(lines((350, 450), top=30, bottom=30))
SIZE, FULL = (225, 175), "q 225 0 0 175 0 0 cm /A Do Q "
PLACED = "q 80 0 0 60 60 60 cm /B Do Q "
STRIPS = "q 225 0 0 100 0 75 cm /A Do Q q 225 0 0 75 0 0 cm /C Do Q "
#: What may lie on a scan, and whether it hides a part of that.
ADDITIONS = {
    "a layer that is off": (f"/OC /Off BDC {PLACED} EMC ", False),
    "a full page that is off": (f"/OC /Off BDC {FULL.replace('/A', '/B')} EMC ", False),
    "a layer that is on": (f"/OC /On BDC {PLACED} EMC ", True),
    "a see-through mark": (f"q /Half gs {PLACED} Q ", False),
    "a multiplied mark": (f"q /Multiply gs {PLACED} Q ", False),
    "an opaque stamp": (PLACED, True),
    "a black box": ("q 0 g 40 80 90 30 re f Q ", True),
    "a white box": ("q 1 g 40 80 90 30 re f Q ", True),
    "a page number": ("BT /F 9 Tf 100 4 Td (17) Tj ET ", False),
}


def write_page(path, pixels, content, in_strips=False, rotate=0, crop=None, **entries):
    with pikepdf.new() as pdf:
        images = {"B": image_of(pdf, np.full((20, 20, 3), (255, 150, 150), "uint8"))}
        images["A"] = image_of(pdf, pixels[:200] if in_strips else pixels, **entries)
        images |= {"C": image_of(pdf, pixels[200:])} if in_strips else {}
        page = add_page(pdf, content, SIZE, rotate, **images)
        on, off = (pdf.make_indirect(Dictionary(Type=Name.OCG, Name=name)) for name in "ab")
        pdf.Root.OCProperties = Dictionary(OCGs=[on, off], D=Dictionary(OFF=[off]))
        page.Resources.Properties = Dictionary(On=on, Off=off)
        page.Resources.ExtGState = Dictionary(Half={"/ca": 0.4}, Multiply={"/BM": Name.Multiply})
        if crop:
            page.obj.CropBox = crop
        pdf.save(path)


def scan_in(path):
    return read_document(Path(path)).pictures[0].whole()


@settings(max_examples=40)
@given(
    names=st.lists(st.sampled_from([*ADDITIONS]), max_size=2, unique=True),
    in_strips=st.booleans(),
    rotate=st.sampled_from([0, 90]),
    crop=st.sampled_from([None, [20, 30, 150, 175], [-900, -900, 2000, 2000]]),
)
def test_only_the_scan_changes(run, names, in_strips, rotate, crop):
    content = (STRIPS if in_strips else FULL) + "".join(ADDITIONS[name][0] for name in names)
    write_page("a.pdf", PAGE, content, in_strips, rotate, crop)
    write_page("expected.pdf", nl.minimum(PAGE), content, in_strips, rotate, crop)
    assert "Warning" not in run("apply a.pdf -o b.pdf --overwrite -s minimum")
    assert abs(rendered("b.pdf") - rendered("expected.pdf")).max() <= 1
    assert_same(scan_in("b.pdf"), np.rot90(nl.minimum(PAGE), -rotate // 90))

    is_hidden = any(ADDITIONS[name][1] for name in names) or bool(crop and crop[0] > 0)
    said = run("apply a.pdf -o b.tif --overwrite -s minimum")
    assert ("hidden on purpose" in said) == is_hidden


def test_a_clip_hides_too_but_a_blank_margin_is_no_secret(run):
    write_page("a.pdf", PAGE, f"0 0 225 90 re W n {FULL}")
    assert "hidden on purpose" in run("apply a.pdf -o a.png -s median --strict", 1)
    write_page("b.pdf", PAGE, FULL, crop=[8, 6, 222, 168])
    run("apply b.pdf -o b.png -s median --strict")


def test_a_tilted_scan_that_overhangs_its_page_is_filtered(run):
    write_page("a.pdf", PAGE > 127, "q 224.9 7.8 -6.1 174.9 3 -4 cm /A Do Q")
    run("apply a.pdf -o b.pdf -s minimum --strict")
    assert rendered("b.pdf").mean() < rendered("a.pdf").mean() - 5


def test_the_check_keeps_a_page_that_we_would_put_back_wrongly(run, monkeypatch):
    write_page("a.pdf", PAGE, FULL)
    monkeypatch.setattr("napari_nlfilters._io.pdf.scans.Scan.as_stored", lambda _, own: own[::-1])
    assert "would look different" in run("apply a.pdf -o b.pdf -s median")
    assert_same(scan_in("b.pdf"), PAGE)
    assert "would look different" in nl.Recipe.load("b.pdf").warnings[0]
    run("apply a.pdf -o c.pdf -s median --strict", 1)
    assert not Path("c.pdf").exists()


@pytest.mark.parametrize(
    ("pixels", "place", "caption", "is_scan"),
    [
        (data.astronaut(), "120 0 0 100 50 50", True, False),
        (data.astronaut(), "200 0 0 140 10 25", True, False),
        (PAGE, "120 0 0 100 50 50", True, False),
        (PAGE, "200 0 0 140 10 25", True, True),
        (data.astronaut(), "200 0 0 140 10 25", False, True),
    ],
)
def test_a_figure_on_a_typeset_page_is_no_scan(run, pixels, place, caption, is_scan):
    write_page(
        "a.pdf", pixels, f"q {place} cm /A Do Q " + "BT /F 9 Tf 9 9 Td (Fig. 3) Tj ET" * caption
    )
    assert ("no scan" not in run("apply a.pdf -o b.pdf -s median")) == is_scan
    assert (Path("b.pdf").read_bytes() != Path("a.pdf").read_bytes()) == is_scan


def test_no_flipped_bit_or_cut_loses_anything_in_place(run, rng):
    write_book("sound.pdf", [PAGE[n : n + 40, :60] for n in range(0, 160, 40)])
    sound, cases = Path("sound.pdf").read_bytes(), []
    run("apply sound.pdf -o expected.pdf -s minimum")
    for place in rng.integers(0, len(sound), 40):
        cases.append(sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :])
    result = Path("expected.pdf").read_bytes()
    cases += [own[: len(own) * tenths // 10] for own in (sound, result) for tenths in range(1, 10)]
    refused = 0
    for damaged in cases:
        Path("a.pdf").write_bytes(damaged)
        try:
            nl.filter_file("a.pdf", "a.pdf", ["minimum"], overwrite=True)
        except (OSError, ValueError) as error:
            assert Path("a.pdf").read_bytes() == damaged
            assert "draft" not in str(error)  # noqa: PT017
            refused += 1
        else:
            with pikepdf.open("a.pdf") as pdf:
                assert len(pdf.pages) == 4
            assert len(damaged) == len(sound)
    assert refused > len(cases) / 2


@pytest.mark.parametrize("form", ["flate", "jpeg"])
@pytest.mark.parametrize("is_cut", [False, True])
def test_a_corrupt_scan_is_kept_and_its_file_is_not_replaced(run, form, is_cut):
    with pikepdf.new() as pdf:
        add_page(pdf, FULL, SIZE, A=(image := image_of(pdf, PAGE, form)))
        add_page(pdf, FULL, SIZE, A=image_of(pdf, PAGE))
        raw = zlib.compress(PAGE.tobytes()) if form == "flate" else image.read_raw_bytes()
        rest = b"" if is_cut else bytes(512) + raw[len(raw) // 2 + 512 :]
        kind = Name.FlateDecode if form == "flate" else Name.DCTDecode
        image.write(raw[: len(raw) // 2] + rest, filter=kind)
        pdf.save("a.pdf", stream_decode_level=pikepdf.StreamDecodeLevel.none)
    assert "Page 1: Not filtered, as the scan is damaged" in run("apply a.pdf -o b.pdf -s median")
    assert stored_images("b.pdf") == stored_images("a.pdf")
    assert "not replaced" in run("apply a.pdf -o a.pdf --overwrite -s median", 1)


def test_a_claim_to_be_pdf_a_is_dropped_and_a_signature_is_warned_of(run):
    write_page("a.pdf", PAGE, FULL)
    with pikepdf.open("a.pdf", allow_overwriting_input=True) as pdf:
        with pdf.open_metadata() as metadata:
            metadata["pdfaid:part"], metadata["dc:title"] = "1", "A book"
        field = Dictionary(FT=Name.Sig, V=Dictionary(ByteRange=[0, 1, 2, 3]))
        pdf.Root.AcroForm = Dictionary(Fields=[pdf.make_indirect(field)])
        pdf.save()
    said = run("apply a.pdf -o b.pdf -s median")
    assert "not kept: its claim to be PDF/A" in said
    assert "Warning: a.pdf: The PDF has a digital signature" in said
    with pikepdf.open("b.pdf") as pdf:
        metadata = pdf.open_metadata()
        assert (metadata.pdfa_status, metadata["dc:title"]) == ("", "A book")
    assert "signature" in run("apply a.pdf -o a.pdf --overwrite -s median", 1)


def test_a_tagged_scan_keeps_its_values_and_its_profile(run):
    color = scanned(lines((350, 450)), (150, 30, 30), (228, 212, 170))
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    profile = profile.replace(b"rXYZ", b"tXYZ").replace(b"bXYZ", b"rXYZ").replace(b"tXYZ", b"bXYZ")
    with pikepdf.new() as pdf:
        space = [Name.ICCBased, pdf.make_stream(profile, N=3)]
        add_page(pdf, FULL, SIZE, A=image_of(pdf, color, ColorSpace=space))
        pdf.save("a.pdf")
    assert rendered("a.pdf")[0, 0, 0] < rendered("a.pdf")[0, 0, 2]  # It swaps red and blue.
    for name in ("b.pdf", "b.tif"):
        run(f"apply a.pdf -o {name} -s median --strict")
        assert read_document(Path(name)).pictures[0].icc_profile == profile
        assert_same(scan_in(name), nl.median(color))


@pytest.mark.parametrize("bits", [10, 12, 14, 16])
def test_a_deep_scan_looks_as_light_as_it_is(run, bits):
    deep = (PAGE * ((2**bits - 1) / 255)).round().astype("uint16")
    tifffile.imwrite("a.tif", deep, resolution=(144, 144))
    run("apply a.tif -o a.pdf -s median:radius=0")
    assert abs(rendered("a.pdf")[..., 0] - PAGE).max() <= 1
    with pikepdf.new() as pdf:
        add_page(pdf, FULL, SIZE, A=(image := image_of(pdf, PAGE)))
        image.write(imagecodecs.jpeg2k_encode(deep, bitspersample=bits), filter=Name.JPXDecode)
        del image.BitsPerComponent
        pdf.save("b.pdf")
    assert abs(scan_in("b.pdf") / 257 - PAGE).max() < 0.2
    run("apply b.pdf -o c.pdf -s median --strict")


def test_an_indexed_spot_color_is_read(run):
    tint = Dictionary(FunctionType=2, Domain=[0, 1], C0=[1, 1, 1], C1=[0, 0, 0.5], N=1)
    space = [Name.Indexed, [Name.Separation, Name.Blue, Name.DeviceRGB, tint], 1, b"\xff\0"]
    write_page("a.pdf", PAGE // 128, FULL, ColorSpace=space)
    assert_same(scan_in("a.pdf"), rendered("a.pdf").astype("uint8"))
    assert "converted to sRGB" in run("apply a.pdf -o b.pdf -s median --strict")


def test_different_files_get_different_identifiers(run):
    found = set()
    for number, pixels in enumerate((PAGE, PAGE[::-1])):
        tifffile.imwrite("a.tif", pixels)
        run(f"apply a.tif -o {number}.pdf -s median")
        with pikepdf.open(f"{number}.pdf") as pdf:
            found.add(bytes(pdf.trailer.ID[0]))
    assert len(found) == 2


def test_a_stamp_stays_level_and_a_turn_under_a_crop_box_is_warned_of(run):
    page = turned(scanned(lines()), 3)
    write_page("a.pdf", page, FULL + "BT /F 6 Tf 190 2 Td (ABC-000123) Tj ET")
    run("apply a.pdf -o b.pdf -s deskew --strict")
    assert not np.array_equal(scan_in("b.pdf"), page)
    assert_same(text_of("b.pdf")[1], text_of("a.pdf")[1])
    write_page("a.pdf", page, FULL, crop=[0, 0, 225, 100])
    assert "the scan was turned" in run("apply a.pdf -o c.pdf -s deskew")


def test_a_calibration_of_greys_is_kept(run):
    space = [Name.CalGray, Dictionary(WhitePoint=[0.95, 1, 1.09], Gamma=1)]
    write_page("a.pdf", PAGE, FULL, ColorSpace=space)
    run("apply a.pdf -o b.pdf -s median --strict")
    assert_same(scan_in("b.pdf"), nl.median(PAGE))
    with pikepdf.open("b.pdf") as pdf:
        (image,) = pdf.pages[0].Resources.XObject.values()
        assert image.ColorSpace[1].Gamma == 1


def test_strips_of_16_bits_are_not_replaced_by_8(run):
    deep = (PAGE * np.uint16(257)).astype(">u2")
    write_page("a.pdf", deep, STRIPS, in_strips=True, BitsPerComponent=16)
    assert "would lose all but 8 bits" in run("apply a.pdf -o a.pdf --overwrite -s median", 1)


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("step", ["median", "threshold"])
@pytest.mark.parametrize("is_two_level", [False, True])
def test_another_sample_type_looks_the_same(run, dtype, step, is_two_level):
    write_book("a.pdf", [PAGE > 128 if is_two_level else PAGE])
    run(f"apply a.pdf -o plain.pdf -s {step}")
    run(f"apply a.pdf -o a.pdf --overwrite --strict -s {step} --dtype {dtype}")
    assert abs(rendered("a.pdf").astype(int) - rendered("plain.pdf")).max() <= 1


def test_a_page_that_turns_black_is_warned_of(run):
    write_book("a.pdf", [PAGE])
    before = Path("a.pdf").read_bytes()
    request = "--overwrite --strict -s combine:other=source,how=subtract"
    assert "black or nearly so" in run(f"apply a.pdf -o a.pdf {request}", 1)
    assert Path("a.pdf").read_bytes() == before


@pytest.mark.parametrize("step", ["mean", "mean:planes=0"])
def test_steps_for_one_page_are_not_credited_to_another(run, step):
    write_book("a.pdf", [PAGE, PAGE[::-1], PAGE[:, ::-1]])
    run(f"apply a.pdf -o b.pdf -s {step}")
    with pikepdf.open("b.pdf") as pdf:
        del pdf.pages[0]
        pdf.save("c.pdf")
    said = run("apply c.pdf -o d.pdf -s median")
    assert ("are not known" in said) == bool(nl.Recipe.load("d.pdf").incomplete) == (step != "mean")


@pytest.mark.parametrize("damage", ["a cut update", "a missing image"])
def test_damage_that_qpdf_passes_over_is_not_replaced(run, damage):
    write_book("a.pdf", [PAGE, PAGE[::-1]])
    if damage == "a cut update":
        Path("a.pdf").write_bytes(Path("a.pdf").read_bytes() + b"20 0 obj\n<</Length 900>>\nstr")
    else:
        with pikepdf.open("a.pdf", allow_overwriting_input=True) as pdf:
            del pdf.pages[1].Resources.XObject.A
            pdf.save()
    before = Path("a.pdf").read_bytes()
    assert "damaged" in run("apply a.pdf -o a.pdf --overwrite -s mean", 1)
    assert Path("a.pdf").read_bytes() == before


@pytest.mark.parametrize("box", [[60, 60, 120, 90], [164, 144, 224, 174]])
def test_an_annotation_that_is_turned_off_the_page_is_warned_of(run, box):
    write_book("a.pdf", [scanned(turned(lines((350, 450), top=30, bottom=30), 3))])
    with pikepdf.open("a.pdf", allow_overwriting_input=True) as pdf:
        pdf.pages[0].Annots = [Dictionary(Subtype=Name.Square, Rect=box)]
        pdf.save()
    assert ("beyond the page" in run("apply a.pdf -o b.pdf -s deskew")) == (box[0] > 100)
