"""Where OME-XML says that each plane is, which may be in other files."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..._system import without_controls
from ..picture import UnreadableError
from .directories import Code, bytes_of, decoded, read_directory

_ONLY_DESCRIPTION = frozenset(range(2**16)) - {Code.DESCRIPTION}


class Stretch(NamedTuple):
    """Planes that follow one another in one file."""

    first_plane: int
    path: Path
    uuid: str | None
    first_page: int
    #: None means all that the file has.
    length: int | None


def is_ome(description: str) -> bool:
    return description.rstrip().endswith("OME>")


def starts_as_ome(description: str) -> bool:
    """Return whether it is OME-XML, or was before its end was lost."""
    return is_ome(description) or bool(re.search(r"<(\w+:)?OME\s", description[:2000]))


def parse(description: str) -> Element | None:
    """None if it is no well-formed OME-XML."""
    if not is_ome(description):
        return None
    try:
        return ElementTree.fromstring(without_controls(description).lstrip("\ufeff \n"))
    except ElementTree.ParseError:
        return None


def first_description(path: Path) -> str:
    with path.open("rb") as file:
        if file.read(2) not in (b"II", b"MM"):
            file.seek(0)
            return decoded(file.read()) if path.name.lower().endswith(".ome") else ""
        return decoded(bytes_of(read_directory(file, None, _ONLY_DESCRIPTION), Code.DESCRIPTION))


def own_uuid(description: str) -> str | None:
    found = re.search(r"<(?:\w+:)?OME\s[^>]*?\bUUID=[\"']([^\"']+)", description)
    return found[1] if found else None


def _beside(path: Path, name: str) -> Path:
    """A name in the XML never leads out of the file's folder."""
    given = PureWindowsPath(name)
    parts = [given.name] if given.anchor or ".." in given.parts else given.parts
    near = path.parent.joinpath(*parts)
    return (
        near if near.exists() or not path.is_symlink() else path.resolve().parent.joinpath(*parts)
    )


def page_axes(pixels: Element) -> dict[str, int]:
    """The lengths of T, Z and C across pages, slowest first."""
    channel = pixels.find("{*}Channel")
    samples = 1 if channel is None else int(channel.get("SamplesPerPixel", 1))
    sizes = {
        a: int(pixels.get(f"Size{a}", 1)) for a in pixels.get("DimensionOrder", "XYCZT")[:1:-1]
    }
    return sizes | {"C": max(sizes["C"] // max(samples, 1), 1)}


class OmeSet:
    """The images that one file has a part in, and the files that those have parts in."""

    def __init__(self, path: Path, root: Element) -> None:
        self.path, self.root, self._uuid = path, root, root.get("UUID")
        pointer = root.find("{*}BinaryOnly")
        if pointer is not None:
            master = _beside(path, pointer.get("MetadataFile", ""))
            found = parse(first_description(master)) if master.is_file() else None
            if found is None:
                raise UnreadableError(
                    f"its metadata is in {master.name}, which is missing or damaged; put all "
                    "files of the set in one folder."
                )
            self.root = found
        names = {(e.text, e.get("FileName")) for e in self.root.iterfind(".//{*}TiffData/{*}UUID")}
        #: Whether the XML speaks of other files too. A lone name is the file's own, if an old one.
        self.is_shared = pointer is not None or len(names) > 1
        self._paths = {pair: self._file(*pair) for pair in names}
        stretches = {image: [*self._stretches(image)] for image in self.root.iterfind("{*}Image")}
        files, count = {path}, 0
        while count < len(files):
            count = len(files)
            self.images = {
                image: parts
                for image, parts in stretches.items()
                if any(part.path in files for part in parts)
            }
            files |= {part.path for parts in self.images.values() for part in parts}
        self.files = sorted(files)

    def _file(self, uuid: str | None, name: str | None) -> Path:
        is_own = not self.is_shared or not name or (uuid or "").strip() == self._uuid
        return self.path if is_own else _beside(self.path, name or "")

    def _stretches(self, image: Element) -> Iterator[Stretch]:
        for pixels in image.iterfind("{*}Pixels"):
            sizes = page_axes(pixels)
            for data in pixels.iterfind("{*}TiffData"):
                first = [int(data.get(f"First{axis}", 0)) for axis in sizes]
                if not all(0 <= n < size for n, size in zip(first, sizes.values(), strict=True)):
                    continue
                plane = int(np.ravel_multi_index(first, tuple(sizes.values())))
                count = int(data.get("PlaneCount", data.get("NumPlanes", "IFD" in data.attrib)))
                link, left = data.find("{*}UUID"), math.prod(sizes.values()) - plane
                yield Stretch(
                    plane,
                    self.path if link is None else self._paths[link.text, link.get("FileName")],
                    None if link is None else (link.text or "").strip(),
                    int(data.get("IFD", 0)),
                    min(count, left) or None,
                )


def set_members(path: Path) -> list[Path]:
    """The files that make one input with this one, itself among them."""
    try:
        description = first_description(path)
        root = parse(description) if re.search("FileName=|BinaryOnly", description) else None
        return [path] if root is None else OmeSet(path, root).files
    except Exception:  # Reading the file will say what is wrong with it.
        return [path]
