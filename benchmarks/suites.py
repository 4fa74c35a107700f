"""The suites by name, and the function that runs each."""

SUITES = {
    "median": "median:run",
    "release": "release:run",
    "variants": "median:variants",
    "filters": "filters:run",
    "growth": "filters:growth",
    "imagej": "fiji:beside_imagej",
    "shapes": "fiji:beside_others",
    "pages": "fiji:quality",
    "startup": "resources:startup",
    "memory": "resources:memory",
    "planes": "resources:whole_planes",
    "gil": "threads:held_share",
    "preview": "preview:run",
    "first-use": "first_use:run",
    "large": "large:run",
    "small": "small:run",
    "search": "denoising:search",
    "denoise": "denoising:speed",
    "volume": "denoising:volume",
    "gpu": "gpu:run",
    "captures": "denoising:captures",
    "cameras": "denoising:cameras",
    "harm": "harm:run",
    "published": "published:run",
}
NEED_IMAGES = ("pages", "captures", "cameras", "harm", "published")
