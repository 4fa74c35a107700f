"""Operations for scanned pages. Ink is dark, and a bool page is True where it is white."""

from functools import partial
from typing import Annotated, Any, Literal, Unpack

from .. import _pages
from .._declaring import (
    Fraction,
    Input,
    Number,
    Options,
    SecondImage,
    ValueRange,
    operation,
)
from .._engine import Arguments, ImageLike, IntensityStep, Pending, PlaneStep
from .._kernels import portable as kernels
from ._steps import PAGE_OPTIONS, PAGES, check_flat, on_pages

_Size = Annotated[int | None, Number(1, 1000, slider=(1, 30), integer=True, is_length=True)]
_PICTURES = PAGES._replace(effect="smooths")


@operation(
    PAGES, without=PAGE_OPTIONS, keeps_two_levels=True, noun="removal of the page's surround"
)
def remove_borders(image: Input, **options: Unpack[Options]) -> Pending:
    """Turn the dark surround of a page into paper.

    Print stays, and so do pictures that touch the edge. Do this before `deskew`, while the
    surround still reaches the edge of the image.

    Notes
    -----
    A dark area counts as surround if it runs along at least a quarter of a side, ends at a nearly
    straight line, and shows no detail. A picture that touches it is cut along that line. A plain
    dark band that was printed along the very edge looks the same, and is removed too.

    Examples
    --------
    >>> page = np.full((100, 100), 230, np.uint8)
    >>> page[:, :10] = page[40:50, 40:50] = 20
    >>> nl.remove_borders(page)[45, [5, 45]]
    array([230,  20], dtype=uint8)
    """
    return on_pages(image, _pages.remove_borders)


@operation(
    PAGES,
    without=PAGE_OPTIONS,
    keeps_two_levels=True,
    turns=True,
    takes_aspect="pixel_aspect",
    noun="straightening of the page",
)
def deskew(
    image: Input,
    angle: Annotated[float | None, Number(-180, 180, slider=(-10, 10))] = None,
    *,
    pixel_aspect: Annotated[float | None, Number(0.1, 10, slider=(0.4, 2.5))] = None,
    **options: Unpack[Options],
) -> Pending:
    """Turn a page so that its lines of print are level.

    The page keeps its size, so its outermost corners are cut off, and the new corners become
    paper. A page with only two levels keeps them.

    Parameters
    ----------
    angle
        The angle in degrees by which the print is now turned anticlockwise. By default it is
        measured on each page by `estimate_skew`, and a page without lines of print stays as it is.
    pixel_aspect
        The height of a pixel over its width, such as 2.08 for a fax of 204 × 98 dpi. By default
        it is that of the file or the layer, and 1 for an array.

    Notes
    -----
    The page is turned about its middle, by cubic convolution. A measured angle is ignored if it
    would move no pixel by more than one pixel. There is a warning if letters are cut off, or if the
    two halves of a wide page lean differently.

    Examples
    --------
    >>> nl.deskew(np.array([[9, 0, 9], [9, 0, 9], [9, 0, 9]]), 90)
    array([[9, 9, 9],
           [0, 0, 0],
           [9, 9, 9]])
    """
    return on_pages(image, partial(_pages.deskew, angle=angle, aspect=pixel_aspect or 1.0))


def _keeps_no_picture(arguments: Arguments) -> bool:
    return arguments["pictures"] != "keep" and arguments["painted"] is None


def _binarized_as_grey(image: Input, parameters: Arguments) -> Pending:
    layout = image.layout
    if layout.channel_axis is None or layout.channels != 3:
        return image.filter_planes(kernels.binarize, parameters, on_gpu=False)
    step = PlaneStep(kernels.binarize, parameters, layout.single_channel(), image.dtype, False)
    channels = layout.shape[layout.channel_axis]
    grey = IntensityStep((step,), layout.channel_axis, channels, image.dtype, keeps_hue=False)
    return image.pending.then(grey)


@operation(
    PAGES,
    without=PAGE_OPTIONS,
    only_with=dict.fromkeys(("pictures", "painted"), ("method", ("adaptive",))),
    gives_two_levels=_keeps_no_picture,
    noun="adaptive binarisation",
)
def binarize(
    image: Input,
    boldness: Fraction = 0.58,
    sensitivity: Fraction = 0.4,
    pictures: Literal["binarize", "keep"] = "binarize",
    painted: Annotated[ImageLike | None, SecondImage(is_region=True)] = None,
    *,
    stroke_width: Annotated[float | None, Number(1, 100, slider=(1, 40), is_length=True)] = None,
    method: Literal["adaptive", "fixed"] = "adaptive",
    value_range: ValueRange = None,
    **options: Unpack[Options],
) -> Pending:
    """Turn a page into black ink on white paper, whatever its stains and shadows.

    It measures the strokes and the stains of each page. Colored ink and faint writing become
    black, and a highlighter and a dark surround become white. It can leave pictures as they are.

    Parameters
    ----------
    boldness
        A higher value makes the strokes wider, because more of their soft edge counts as ink.
    sensitivity
        A higher value keeps fainter strokes, and also more stains. Lower it if print from the back
        of the sheet remains.
    pictures
        With "keep", photographs, maps and shaded drawings keep their greys and colors, each with
        the rectangle around it. Otherwise a page with a picture gets a warning.
    painted
        An image that is not 0 where the page is to stay as it is, besides the pictures that are
        found. In napari, paint a Labels layer or draw shapes.
    stroke_width
        The width of the strokes in pixels. By default it is measured on each page.
    method
        "adaptive" finds out for each page how faint its ink may be. "fixed" reads a page as grey,
        and uses the same limits for all pages. It exists so that recipes of format 1 keep their
        results.

    Notes
    -----
    Darkness is measured against the paper nearby. A pixel is ink if it has over ``1 - boldness``
    of its stroke's darkness. The stroke must be darker than the stains around it, or have edges as
    sharp as those of the page's darkest ink. Ink becomes 0, and paper becomes white.

    Examples
    --------
    >>> page = np.array([200, 190, 180, 60, 50, 150, 140, 130, 30, 30, 100, 90], np.uint8)
    >>> nl.binarize(page)
    array([255, 255, 255,   0,   0, 255, 255, 255,   0,   0, 255, 255],
          dtype=uint8)
    """
    check_flat(image)
    parameters = {
        "boldness": boldness,
        "sensitivity": sensitivity,
        "stroke_width": stroke_width,
        "white": image.storable_range()[1],
    }
    if method == "fixed":
        return _binarized_as_grey(image, parameters)
    given: Any = painted
    kernel = partial(_pages.binarize, **parameters, keeps_pictures=pictures == "keep")
    return on_pages(image, kernel, given)


@operation(PAGES, without=PAGE_OPTIONS, keeps_two_levels=True, noun="whitening of the paper")
def whiten_paper(
    image: Input,
    keep_tint: bool = False,
    *,
    value_range: ValueRange = None,
    **options: Unpack[Options],
) -> Pending:
    """Make the paper even and white, and keep the colors of inks and pictures.

    It removes yellowing and soft shadows. A stain with a sharp edge is taken for a picture. A page
    that is all picture stays as it is.

    Parameters
    ----------
    keep_tint
        Whether the paper gets its own typical color everywhere, in place of white.

    Notes
    -----
    The paper's color is measured where it shows, and is interpolated under pictures and panels.
    Each pixel is made lighter by the share of paper in it, so that dark ink does not change.

    Examples
    --------
    >>> page = np.tile(np.linspace(180, 220, 200).astype(np.uint8), (100, 1))
    >>> page[40:44, 50:150] = 30
    >>> nl.whiten_paper(page)[[20, 42], 100]
    array([255,  30], dtype=uint8)
    """
    white = image.storable_range()[1]
    return on_pages(image, partial(_pages.whiten_paper, keep_tint=keep_tint, white=white))


@operation(PAGES, without=PAGE_OPTIONS, keeps_two_levels=True, noun="removal of specks")
def remove_specks(image: Input, size: _Size = None, **options: Unpack[Options]) -> Pending:
    """Remove small marks of dirt from a page, and keep the dots of letters and punctuation.

    Each mark is either removed completely or kept completely, so the letters keep their shapes. It
    is meant for a black-and-white page. On any other page, the specks are painted over with the
    paper around them.

    Parameters
    ----------
    size
        The length in pixels of the largest speck. By default it is about a quarter of a letter.

    Notes
    -----
    Unless `size` is given, the empty margins show how much dirt there is of each size. Among the
    print, a small mark goes only if that dirt explains its like, so a page with clean margins keeps
    all its marks. A mark always stays if it is a full dot near a letter, if it belongs to a row of
    dots, or if it is one of the many that shade a picture.

    Examples
    --------
    >>> page = np.ones((40, 60), bool)
    >>> page[10:30, 10:13] = page[5:8, 10:13] = page[20, 50] = False  # the letter i, and a speck
    >>> nl.remove_specks(page, 3)[[6, 20], [11, 50]]
    array([False,  True])
    """
    return on_pages(image, partial(_pages.remove_specks, size=size))


@operation(_PICTURES, without=PAGE_OPTIONS, noun="removal of the halftone screen")
def descreen(image: Input, **options: Unpack[Options]) -> Pending:
    """Remove the dot screen from printed pictures, in grey or in color.

    It finds the screens by itself, and changes only the parts of the page that have one. Do this
    first, as turning or blurring the page makes the dots harder to remove.

    Notes
    -----
    A screen shows as two equal peaks at right angles in the spectrum. The dots' shape is fitted
    for each tone and subtracted, and what remains of them is removed as noise. The screen must be
    a square lattice with dots 1.4 to 18 pixels apart. Convert a bool page to uint8 first.

    Examples
    --------
    >>> y, x = np.indices((128, 128))
    >>> dots = 120 + 30 * (np.cos(y + x) + np.cos(y - x))
    >>> print(nl.descreen(dots).std() < dots.std() / 10)
    True
    """
    if image.dtype == bool:
        image.warn("Descreen leaves a bool page as it is, as it has no greys; convert it to uint8.")
    return on_pages(image, _pages.descreen)


@operation(PAGES, without=PAGE_OPTIONS, keeps_two_levels=True, noun="biharmonic inpainting")
def inpaint(
    image: Input, mask: Annotated[ImageLike, SecondImage()], **options: Unpack[Options]
) -> Pending:
    """Fill the pixels under a mask from those around them, to remove scratches and blots.

    All other pixels stay exactly as they are. Wide areas are filled smoothly, without any detail.

    Parameters
    ----------
    mask
        An image that is not 0 where pixels are to be filled. In napari, paint a Labels layer.

    Notes
    -----
    The filling is the surface that bends least. Three rounds of DCT thresholding then continue
    edges and textures into it. A page with two levels keeps them. A plane that is masked
    completely has nothing to be filled from, and stays as it is.

    Examples
    --------
    >>> nl.inpaint(np.array([10, 20, 30, 255, 50, 60, 70]), np.array([0, 0, 0, 1, 0, 0, 0]))
    array([10, 20, 30, 40, 50, 60, 70])
    """
    given: Any = mask
    return on_pages(image, _pages.inpaint, given)
