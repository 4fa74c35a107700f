"""Write napari.yaml from the declared operations, docks and samples."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

import napari_nlfilters
from napari_nlfilters._catalogue import PURPOSES, operations
from napari_nlfilters._io.formats import READABLE
from napari_nlfilters._widgets.menu import DISPLAY_NAME, DOCKS
from napari_nlfilters._workbench.files.samples import SAMPLES

NAME = "napari-nlfilters"
MANIFEST = Path(napari_nlfilters.__file__).with_name("napari.yaml")
DOCK_MENUS = {"Filter": "filter", "Chain": "filter", "Inspect": "measure", "Compare": "measure"}
WRITERS = {
    "tiff": ("TIFF for ImageJ", [".tif", ".tiff"]),
    "ome_tiff": ("OME-TIFF", [".ome.tif", ".ome.tiff", ".ome.btf"]),
    "ome_zarr": ("OME-Zarr", [".ome.zarr", ".zarr"]),
    "png": ("PNG", [".png"]),
    "pdf": ("PDF", [".pdf"]),
}


def manifest() -> str:
    commands, widgets, samples, submenus = [], [], [], []
    menus: dict[str, list[dict[str, Any]]] = {}

    def command(key: str, title: str, python_name: str) -> str:
        commands.append({"id": f"{NAME}.{key}", "title": title, "python_name": python_name})
        return f"{NAME}.{key}"

    for name, path in DOCKS.items():
        opener = command(f"{name.lower()}_dock", name, path)
        widgets.append({"command": opener, "display_name": name})
        menus.setdefault(f"napari/layers/{DOCK_MENUS[name]}", []).append({"command": opener})
    for sample in SAMPLES:
        key, title = sample.__name__, sample.__doc__
        maker = command(f"sample_{key}", title, f"{sample.__module__}:{key}")
        samples.append({"command": maker, "key": key, "display_name": title})
    for name, operation in operations().items():
        command(name, operation.title, f"napari_nlfilters._widgets.menu:open_{name}")
    for purpose in PURPOSES:
        menu = f"napari/layers/{purpose.menu}"
        if sum(other.menu == purpose.menu for other in PURPOSES) > 1:
            submenu = f"{NAME}.{'_'.join(re.findall('[a-z]+', purpose.title.lower()))}"
            submenus.append({"id": submenu, "label": purpose.title})
            menus.setdefault(menu, []).append({"submenu": submenu})
            menu = submenu
        menus.setdefault(menu, []).extend({"command": f"{NAME}.{x}"} for x in purpose.operations)

    reader = {
        "command": command(
            "read", "Open an image", "napari_nlfilters._workbench.files.reader:get_reader"
        ),
        "filename_patterns": [f"*{ending}" for ending in READABLE if ".ome" not in ending],
        "accepts_directories": True,
    }
    writers = [
        {
            "command": command(
                f"write_{key}",
                f"Save as {title}",
                f"napari_nlfilters._widgets.writers:write_{key}",
            ),
            "display_name": title,
            # With two kinds of layer, npe2 ranks these behind napari's own writers, which thus
            # stay its first choice.
            "layer_types": ["image*", "labels*"],
            "filename_extensions": endings,
        }
        for key, (title, endings) in WRITERS.items()
    ]
    contributions = {
        "commands": commands,
        "readers": [reader],
        "writers": writers,
        "widgets": widgets,
        "sample_data": samples,
        "submenus": submenus,
        "menus": menus,
    }
    document = {
        "name": NAME,
        "display_name": DISPLAY_NAME,
        "icon": "napari_nlfilters:icon.png",
        "categories": ["Image Processing", "Measurement"],
        "contributions": contributions,
    }
    return f"# Written by scripts/{Path(__file__).name}.\n" + yaml.safe_dump(
        document, sort_keys=False, allow_unicode=False
    )


if __name__ == "__main__":
    MANIFEST.write_text(manifest(), encoding="utf-8")
