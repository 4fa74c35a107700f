"""MRC and CCP4 maps, from electron microscopy."""

from __future__ import annotations

from pathlib import Path

import mrcfile
import numpy as np

from ..._engine import MappedArray
from ..limits import check_plausible
from ..picture import Document, Picture
from ..units import Spacing, usable

_IMOD_STAMP, _IMOD_PLACE = 1146047817, 152


def read(path: Path) -> Document:
    with mrcfile.open(path, permissive=True, header_only=True) as file:
        header, sizes = file.header, file.voxel_size.tolist()
    dtype = mrcfile.utils.data_dtype_from_header(header)
    shape = mrcfile.utils.data_shape_from_header(header)
    stamp, flags = np.frombuffer(header.tobytes(), header.nx.dtype, 2, _IMOD_PLACE)
    if dtype == np.int8 and stamp == _IMOD_STAMP and not flags & 1:
        dtype = np.dtype(np.uint8)  # IMOD's bytes are unsigned unless it says otherwise.
    elif dtype == np.int8 and not header.nversion and header.dmin >= 0 and header.dmax > 127:
        dtype = np.dtype(np.uint8)  # So were most before the header had a version.
    data = MappedArray(str(path), header.nbytes + int(header.nsymbt), tuple(map(int, shape)), dtype)
    check_plausible(
        data.offset + np.prod(shape, dtype=float) * dtype.itemsize, path.stat().st_size, 1
    )
    is_volume = header.ispg or header.mz == header.nz
    axes = ("Q" + "IZ"[bool(is_volume)] + "YX")[-len(shape) :]
    # Columns, rows and sections may each run along any axis of the cell.
    along = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    along = along if sorted(along) == [0, 1, 2] else [0, 1, 2]
    spacing = {
        axis: Spacing(float(f"{sizes[n]:.7g}"), "Å")
        for axis, n in zip("XYZ", along, strict=True)
        if axis in axes
    }
    # Cryo-EM programs state the origin in Å, and crystallographic ones the first sample's index.
    stated = header.origin.tolist()
    starts = [int(header[name]) for name in ("nxstart", "nystart", "nzstart")]
    places = [
        stated[n] if any(stated) else start * sizes[n]
        for n, start in zip(along, starts, strict=True)
    ]
    origin = {
        axis: float(f"{place:.7g}")
        for axis, place in zip("XYZ", places, strict=True)
        if axis in usable(spacing) and place and np.isfinite(place)
    }
    labels = (label.decode("latin-1").strip() for label in header.label[: header.nlabl])
    picture = Picture(
        data,
        axes,
        spacing=usable(spacing),
        origin=origin,
        description="\n".join(filter(None, labels)),
    )
    return Document([picture], unread=["its extended header"] * bool(header.nsymbt))
