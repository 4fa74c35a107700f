"""OME-TIFF images that are spread over several files."""

import uuid
from pathlib import Path

import numpy as np
import tifffile


def write_set(folder, images, binary_only=False):
    """`images` lists each image's planes as (file, page). File n is full of 100 (n + 1)."""
    Path(folder).mkdir()
    files = sorted({file for planes in images for file, _ in planes})
    ids = [f"urn:uuid:{uuid.UUID(int=n + 1)}" for n in files]
    body = ""
    for n, planes in enumerate(images):
        data = "".join(
            f'<TiffData FirstZ="{z}" IFD="{page}" PlaneCount="1">'
            f'<UUID FileName="{file}.ome.tif">{ids[file]}</UUID></TiffData>'
            for z, (file, page) in enumerate(planes)
        )
        body += (
            f'<Image ID="Image:{n}" Name="Pos{n}"><Pixels ID="Pixels:{n}" DimensionOrder="XYZCT" '
            f'Type="uint16" PhysicalSizeX="{n + 1}" SizeX="30" SizeY="20" SizeZ="{len(planes)}" '
            f'SizeC="1" SizeT="1"><Channel ID="Channel:{n}:0"/>{data}</Pixels></Image>'
        )
    pointer = f'<BinaryOnly MetadataFile="0.ome.tif" UUID="{ids[0]}"/>'
    for file in files:
        count = sum(other == file for planes in images for other, _ in planes)
        xml = (
            f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{ids[file]}">'
            f"{pointer if binary_only and file else body}</OME>"
        )
        data = np.full((count, 20, 30), 100 * (file + 1), "u2")
        data[:, 5, 5] = 9999
        options = {"description": xml, "metadata": None, "photometric": "minisblack"}
        tifffile.imwrite(f"{folder}/{file}.ome.tif", data, **options)
