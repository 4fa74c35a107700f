"""Printed pages, halftones and PDFs with a known truth."""

import io

import numpy as np
import pikepdf
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

WORDS = (
    "it is quite plain: the eye misses nothing; a jig, six bridges and nine quick foxes. "
    "Print is fixed in ink, with joy in its lines! Digits like 3.14 or 2.71 mix in"
).split()


def lines(shape=(700, 900), size=26, seed=0, top=60, bottom=60):
    """How much of each pixel the print covers, from 0 to 1."""
    rng, font = np.random.default_rng(seed), ImageFont.load_default(size)
    sheet = Image.new("L", shape[::-1])
    draw = ImageDraw.Draw(sheet)
    for y in range(top, shape[0] - bottom - size, int(1.6 * size)):
        words = []
        while draw.textlength(" ".join(words), font) < shape[1] - 140 - 4 * size:
            words.append(rng.choice(WORDS))
        draw.text((70, y), " ".join(words), 255, font)
    return np.asarray(sheet) / 255


def scanned(cover, ink=30, paper=225, noise=3):
    """`ink` and `paper` may be colors, or arrays."""
    cover = ndimage.gaussian_filter(cover, 0.6)
    cover = cover[..., None] if np.shape(paper)[-1:] == (3,) else cover
    light = np.asarray(paper) * (1 - cover) + np.asarray(ink) * cover
    return np.random.default_rng(0).normal(light, noise).clip(0, 255).round().astype("uint8")


def written(text, shape, corner, size):
    """As `lines`, for one text whose corner is given as (x, y)."""
    sheet = Image.new("L", shape[::-1])
    ImageDraw.Draw(sheet).text(corner, text, 255, ImageFont.load_default(size))
    return np.asarray(sheet) / 255


def with_photograph(page, photograph, top, left):
    """Return the page, and the place of the photograph."""
    page, place = page.copy(), np.s_[top : top + len(photograph), left : left + photograph.shape[1]]
    page[place] = np.atleast_3d(photograph) if page.ndim == 3 else photograph
    return page, place


def book_with_doubts():
    """Five pages. The second has a photograph, and the fourth a stamp that is very pale."""
    covers = [lines((900, 900), seed=number, bottom=300) for number in range(5)]
    stamp = ndimage.gaussian_filter(written("RECEIVED 20 MAY", (900, 900), (200, 720), 44), 1.6)
    covers[3] = np.maximum(covers[3], 0.3 * stamp / stamp.max())
    pages = [scanned(cover, noise=1) for cover in covers]
    pages[1] = with_photograph(pages[1], data.camera()[::2, ::2], 620, 200)[0]
    return pages


def turned(page, angle, fill=225):
    """Anticlockwise."""
    return np.asarray(
        Image.fromarray(page).rotate(angle, Image.Resampling.BILINEAR, fillcolor=fill)
    )


def halftone(photo, period, angle=45.3, seed=0):
    """The photograph as round dots that are so many pixels apart, and what it would be without."""
    fine = ndimage.zoom(photo.astype("f4") / 255, 6, order=1, mode="nearest", grid_mode=True)
    y, x = np.indices(fine.shape) * (2 * np.pi / 6 / period)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    screen = np.cos(cos * x + sin * y) + np.cos(cos * y - sin * x)
    limits = np.quantile(screen[:400, :400], np.linspace(0, 1, 256))
    paper = ndimage.gaussian_filter(1.0 * (screen < limits[(255 * fine).astype("u1")]), 3)
    scan = 20 + 215 * paper.reshape(len(photo), 6, -1, 6).mean(axis=(1, 3))
    noisy = np.random.default_rng(seed).normal(scan, 2)
    return noisy.round().astype("uint8"), 20 + 215 / 255 * photo


def image_of(pdf, pixels, form="flate", **entries):
    """An image for a PDF. `form` may also be "jpeg", "jpx" or "stencil"."""
    space = pikepdf.Name("/DeviceRGB" if pixels.ndim == 3 else "/DeviceGray")
    own = {"Width": pixels.shape[1], "Height": pixels.shape[0], "Subtype": pikepdf.Name.Image}
    own |= {"ImageMask": True} if form == "stencil" else {"ColorSpace": space}
    own["BitsPerComponent"] = 1 if pixels.dtype == bool else 8
    data = (np.packbits(pixels, axis=1) if pixels.dtype == bool else pixels).tobytes()
    if form in ("jpeg", "jpx"):
        Image.fromarray(pixels).save(
            file := io.BytesIO(), {"jpeg": "JPEG", "jpx": "JPEG2000"}[form]
        )
        data, own["Filter"] = (
            file.getvalue(),
            pikepdf.Name("/DCTDecode" if form == "jpeg" else "/JPXDecode"),
        )
    return pdf.make_stream(data, **own | entries)


def add_page(pdf, content, size=(450, 350), rotate=0, **objects):
    page = pdf.add_blank_page(page_size=size)
    font = pikepdf.Dictionary(
        Type=pikepdf.Name.Font, Subtype=pikepdf.Name.Type1, BaseFont=pikepdf.Name.Helvetica
    )
    page.obj.Resources = pikepdf.Dictionary(
        XObject=pikepdf.Dictionary(**objects), Font={"/F": font}
    )
    page.obj.Contents, page.obj.Rotate = pdf.make_stream(content.encode()), rotate
    return page


def write_book(path, pages, text="BT 3 Tr /F 9 Tf 1 0 0 1 60 300 Tm (page %d) Tj ET"):
    """Each page at 144 dpi, with a hidden text."""
    with pikepdf.new() as pdf:
        for number, pixels in enumerate(pages):
            height, width = (side / 2 for side in pixels.shape[:2])
            content = f"q {width} 0 0 {height} 0 0 cm /A Do Q {text % (number + 1)}"
            add_page(pdf, content, (width, height), A=image_of(pdf, pixels))
        pdf.save(path)


def rendered(path, number=0, scale=2):
    """As a viewer shows the page."""
    import pypdfium2

    with pypdfium2.PdfDocument(path) as pdf:
        return np.asarray(pdf[number].render(scale).to_pil().convert("RGB")).astype(int)


def text_of(path, number=0):
    """The page's text, and the middle of each letter in points."""
    import pypdfium2

    with pypdfium2.PdfDocument(path) as pdf:
        text = pdf[number].get_textpage()
        boxes = np.reshape([text.get_charbox(n) for n in range(text.count_chars())], (-1, 2, 2))
        return text.get_text_range(), boxes.mean(axis=1)


def stored_images(path, number=0):
    """The filter and the bytes of each image of a page."""
    with pikepdf.open(path) as pdf:
        objects = pdf.pages[number].Resources.XObject.values()
        return [(str(own.get("/Filter")), own.read_raw_bytes()) for own in objects]
