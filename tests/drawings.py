"""Pictures without noise whose fine detail is easily taken for noise."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import draw


def shrunk(image, factor):
    height, width = (n // factor for n in image.shape)
    blocks = image[: height * factor, : width * factor].reshape(height, factor, width, factor)
    return blocks.mean(axis=(1, 3))


def two_level_print(side=1024, size=30, seed=0):
    """Return dense lines of black words on white, as uint8."""
    rng, page = np.random.default_rng(seed), Image.new("L", (side, side), 255)
    font, letters = ImageFont.load_default(size), list("etaoinshrdlucmfwypvbgk    ")
    for top in range(0, side, size * 6 // 5):
        ImageDraw.Draw(page).text((0, top), "".join(rng.choice(letters, side // 4)), 0, font)
    return np.uint8(255) * (np.asarray(page) > 160)


def scanned_print(factor=3):
    """Return grey print on paper that is shaded, and nowhere clipped."""
    ink = 1 - shrunk(two_level_print(340 * factor), factor) / 255
    y, x = np.indices(ink.shape)
    return ((190 + 0.07 * x + 0.05 * y) * (1 - 0.85 * ink)).round().astype("uint8")


def bars(seed=0):
    rng, image = np.random.default_rng(seed), np.full((300, 300), 235.0)
    image[40:260, 30:270] = np.repeat(np.tile([45, 235], 120), rng.integers(2, 7, 240))[:240]
    return (ndimage.gaussian_filter(image, 0.8) + np.linspace(0, 15, 300)).round().astype("uint8")


def filaments(seed=0):
    rng, canvas = np.random.default_rng(seed), Image.new("F", (900, 900))
    for _ in range(500):
        angles = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.08, 30))
        path = rng.normal(450, 150, 2) + 12 * np.cumsum([np.cos(angles), np.sin(angles)], 1).T
        ImageDraw.Draw(canvas).line(path.ravel().tolist(), float(rng.uniform(500, 3000)), 2)
    lines = ndimage.gaussian_filter(shrunk(np.asarray(canvas), 3), 0.8)
    return (100 + lines + ndimage.gaussian_filter(lines, 8)).round().astype("uint16")


def mesh(count, sigma, seed=0):
    """Return straight filaments that cross so densely that no region has a direction."""
    rng, lines = np.random.default_rng(seed), np.zeros((256, 256))
    for _ in range(count):
        lines[draw.line(*rng.integers(0, 256, 4))] += 1
    return 100 + 500 * ndimage.gaussian_filter(lines, sigma)


def foci(seed=0, sigma=1.2):
    """Return nuclei that are full of small bright spots, on a dark ground."""
    rng = np.random.default_rng(seed)
    nuclei = ndimage.gaussian_filter(rng.normal(0, 1, (320, 320)), 22).clip(0)
    nuclei /= nuclei.max()
    spots = (
        (rng.random(nuclei.shape) < 0.06) * rng.exponential(9000, nuclei.shape) * (nuclei + 0.01)
    )
    return (30 + 200 * nuclei + ndimage.gaussian_filter(spots, sigma)).round().astype("uint16")


def halftone():
    y, x = np.indices((1200, 1200))
    tone = 0.8 * np.sin(x / 210) * np.cos(y / 170)
    dots = np.cos((x + y) / 4.4) + np.cos((x - y) / 4.4) > tone
    return (30 + 200 * shrunk(dots, 4)).round().astype("uint8")
