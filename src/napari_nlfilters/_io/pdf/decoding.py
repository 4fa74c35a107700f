"""A page's scan as an array.

PDFium is given a PDF that holds only that scan, so nothing else on the page can get into it.
"""

from __future__ import annotations

import io
import threading
import zlib
from contextlib import closing
from typing import Any

import imagecodecs
import numpy as np
import pikepdf
import pypdfium2 as pdfium
from pikepdf import Name

from ..._kernels import Array
from .content import add_object, edit_page, leaving_out
from .images import to_16_bits
from .mixed import Inset, Mixed, put_together
from .scans import Scan, colors_in, corner_of, family_of, filters_of, jpeg_2000_layout, window_of

#: PDFium must never be used by two threads at once, even for different files.
_pdfium = threading.Lock()
_PIECE_BYTES = 2**22
_DIRECT = "/DeviceGray", "/DeviceRGB", "/DeviceCMYK", "/ICCBased", "/CalGray", "/CalRGB"


def is_deep(scan: Scan) -> bool:
    """Return whether its samples have more than 8 bits that can be read. PDFium gives only 8."""
    image = scan.toned_image
    if not scan.is_plain or "/Decode" in image:
        return False
    space = family_of(image.get("/ColorSpace"))
    is_direct = space in ("/DeviceGray", "/DeviceRGB") or scan.tagged_space is not None
    if layout := jpeg_2000_layout(image):
        is_usual = layout[0] == (3 if scan.kind == "rgb" else 1) and 8 < layout[1] <= 16
        return is_usual and (is_direct or "/ColorSpace" not in image)
    is_lossless = set(filters_of(image)) <= {"/FlateDecode", "/LZWDecode"}
    return is_direct and is_lossless and image.get("/BitsPerComponent") == 16


def _check_sound(image: Any) -> None:
    """PDFium would show what it can of a damaged image, and say nothing."""
    filters = filters_of(image)
    if filters[:1] == ["/FlateDecode"]:
        # qpdf passes over a wrong checksum. Some sound files have none, which is no error here.
        inflater, data = zlib.decompressobj(), image.read_raw_bytes()
        while data and not inflater.eof:
            inflater.decompress(data, _PIECE_BYTES)
            data = inflater.unconsumed_tail
    if not {"/CCITTFaxDecode", "/JBIG2Decode", "/JPXDecode"} & set(filters):
        size, space = len(image.read_bytes(pikepdf.StreamDecodeLevel.all)), image.get("/ColorSpace")
        colors = (
            colors_in(space)
            if family_of(space) in _DIRECT and filters[-1:] != ["/DCTDecode"]
            else 1
        )
        row = -(-int(image.Width) * colors * int(image.get("/BitsPerComponent", 1)) // 8)
        if size < row * int(image.Height):
            raise ValueError("its image ends too early")
    for mask in (image.get("/Mask"), image.get("/SMask")):
        if isinstance(mask, pikepdf.Stream):
            _check_sound(mask)


def _deep_pixels(image: Any, scan: Scan) -> Array:
    if layout := jpeg_2000_layout(image):
        return to_16_bits(imagecodecs.jpeg2k_decode(image.read_raw_bytes()), layout[1])
    shape = int(image.Height), int(image.Width), *[3] * (scan.kind == "rgb")
    return np.frombuffer(image.read_bytes(), ">u2", np.prod(shape)).reshape(shape)


def _opened(pdf: pikepdf.Pdf) -> Any:
    pdf.save(file := io.BytesIO(), compress_streams=False, fix_metadata_version=False)
    return closing(pdfium.PdfDocument(file.getvalue()))


def _pixels(bitmap: Any) -> Array:
    """Return a copy as (y, x) or as (y, x, RGB)."""
    # It must be freed while the lock is held, and that is safe as only a copy leaves here.
    bitmap.warn_on_close = False
    with closing(bitmap):
        values = bitmap.to_numpy()
        values = values.reshape(*values.shape[:2], -1)
        return np.array(values[..., 0] if values.shape[2] == 1 else values[..., 2::-1], order="C")


def drawn(pdf: pikepdf.Pdf, shape: tuple[int, int]) -> Array:
    """Return the first page with its annotations, as (y, x, RGB)."""
    (height, width), raw = shape, pdfium.raw
    with _pdfium, _opened(pdf) as document, closing(document[0]) as page:
        bitmap = pdfium.PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGRx)
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, width, height)
        raw.FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, raw.FPDF_ANNOT)
        return _pixels(bitmap)


def _image_pixels(image: pikepdf.Object, as_stored: bool = False) -> Array:
    """With `as_stored`, its calibration is not applied."""
    with pikepdf.new() as pdf:
        page, own = pdf.add_blank_page(), pdf.copy_foreign(image)
        if as_stored:
            own.ColorSpace = Name.DeviceRGB if colors_in(own.ColorSpace) == 3 else Name.DeviceGray
        page.obj.Resources = resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary())
        painting = add_object(resources, own)
        page.obj.Contents = pdf.make_stream(pikepdf.unparse_content_stream([painting]))
        with _pdfium, _opened(pdf) as document, closing(document[0]) as shown:
            values = _pixels(next(shown.get_objects()).get_bitmap())
    return ~values if image.get("/ImageMask") else values


def _joined_layers(page: pikepdf.Page, scan: Scan) -> Array:
    for layer in scan.layers:  # Drawing would pass over one that cannot be decoded.
        if layer.image is not None:
            _image_pixels(layer.image)
    with pikepdf.new() as pdf:
        own = pdf.add_blank_page()
        source = page.as_form_xobject(handle_transformations=False)
        form = pdf.copy_foreign(source)
        own.obj.Contents = pdf.make_stream(source.read_bytes())
        own.obj.Resources = form.get("/Resources", pikepdf.Dictionary())
        own.obj.MediaBox, own.obj.Rotate = scan.box.tolist(), int(page.obj.get("/Rotate", 0))
        places = [layer.place for layer in scan.layers]
        others = [x for x in scan.painted if x.kind != "form" and x.place not in places]
        edit_page(pdf, own, {k: v for x in others for k, v in leaving_out(x).items()})
        return drawn(pdf, scan.shape)


def _samples(image: Any, scan: Scan) -> Array:
    if is_deep(scan):
        values = _deep_pixels(image, scan).astype(np.uint16)
    else:
        values = _image_pixels(image, scan.tagged_space is not None)
    if values.shape[:2] != (int(image.Height), int(image.Width)):
        raise ValueError("its image has another size than the PDF says")
    return _of_kind(values, scan.kind)


def _of_kind(values: Array, kind: str) -> Array:
    if kind == "rgb":
        return values if values.ndim == 3 else np.dstack([values] * 3)
    grey = values if values.ndim == 2 else values[..., 1]
    return grey > 127 if kind == "bool" else grey


def _stored_pixels(scan: Scan) -> Array:
    base, insets = scan.layers[0], []
    if not scan.insets:
        return _samples(base.image, scan)
    for own in scan.insets:
        mask, (top, left) = own.image.get("/Mask"), corner_of(own, base) or (0, 0)
        shown = None if mask is None else ~_of_kind(_image_pixels(mask), "bool")
        insets.append(Inset(top, left, _samples(own.image, scan), shown))
    return put_together(Mixed(_of_kind(_image_pixels(base.image), "bool"), insets))


def decoded(page: pikepdf.Page, scan: Scan) -> Array:
    """Return the upright scan as (y, x), or as (y, x, RGB)."""
    for layer in scan.layers:
        if layer.image is not None:
            _check_sound(layer.image)
    if not scan.is_plain:
        return np.ascontiguousarray(_of_kind(_joined_layers(page, scan), scan.kind))
    values = scan.upright(_stored_pixels(scan))
    return np.ascontiguousarray(values[window_of(scan, scan.whole)] if scan.whole else values)
