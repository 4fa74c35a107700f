"""Stacks larger than the memory that they may use. It needs 9 GB in the temporary folder."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import tifffile
import zarr

import napari_nlfilters as nl

from .measuring import best, heading, photograph, rounded, row, verdict
from .resources import in_new_process

COMMAND = "app(['apply', source, '-o', target, '-s', 'median:radius=2'], standalone_mode=False)"
_IN_MEMORY = {
    "tif": "tifffile.imwrite(target, nl.median(tifffile.imread(source), 2))",
    "zarr": "old = zarr.open(source); zarr.create_array(target, data=nl.median(old[:], 2), "
    "chunks=old.chunks)",
}


def write_stack(path: Path, planes: int) -> None:
    shape, plane = (planes, 2048, 2048), photograph("uint16")
    if path.suffix == ".tif":
        frames = (np.roll(plane, n) for n in range(planes))
        tifffile.imwrite(path, frames, shape=shape, dtype="uint16", bigtiff=True)
    else:
        array = zarr.create_array(path, shape=shape, chunks=(1, 1024, 1024), dtype="uint16")
        for n in range(planes):
            array[n] = np.roll(plane, n)


def measure(statement: str, source: Path) -> list[float]:
    """Seconds once the imports are done, and peak megabytes."""
    target = source.with_stem("out")
    figures = in_new_process(
        f"""
        import time, numpy as np, tifffile, zarr, napari_nlfilters as nl
        from napari_nlfilters._cli.app import app
        from benchmarks.resources import peak_memory
        nl.median(np.zeros((512, 512), "uint16"), 2)
        source, target, start = {str(source)!r}, {str(target)!r}, time.perf_counter()
        {statement}
        print(time.perf_counter() - start, peak_memory() / 1e6)
    """
    )
    shutil.rmtree(target) if target.is_dir() else target.unlink()
    return figures


def run() -> None:
    heading(
        "`nlfilters apply`, median radius 2 on 2048² uint16 planes",
        "format",
        "50 planes, s",
        "MB",
        "500 planes (4.2 GB), s",
        "MB (limit 1000)",
        "time ratio (limit 11)",
        "over all in memory (limit 1.5)",
    )
    for kind, in_memory in _IN_MEMORY.items():
        figures = []
        for planes in (50, 500):
            with tempfile.TemporaryDirectory() as folder:
                write_stack(source := Path(folder, f"in.{kind}"), planes)
                figures.append(np.min([measure(COMMAND, source) for _ in range(2)], axis=0))
                whole = measure(in_memory, source)[0] if planes == 500 else 0
        (few, few_peak), (many, peak) = figures
        is_bounded = peak < 1000 and peak < 1.1 * few_peak
        row(
            kind,
            f"{few:.1f}",
            round(few_peak),
            f"{many:.1f}",
            verdict(f"{kind} memory", is_bounded, round(peak)),
            verdict(f"{kind} scaling", many <= 11 * few, rounded(many / few)),
            verdict(f"{kind} lazy", many <= 1.5 * whole, rounded(many / whole)),
        )


def dask_in_memory() -> None:
    heading(
        "Dask over NumPy on 48 planes of 2048² in memory, median radius 2",
        "chunks",
        "NumPy, s",
        "`compute` (limit 1.5)",
        "`store` (limit 1.5)",
        "`dask.compute`",
    )
    stack = np.stack([photograph("uint16")] * 48)
    arrays = {
        "4×2048×2048": da.from_array(stack, (4, 2048, 2048)),
        "1×512×512": da.from_array(stack, (1, 512, 512)),
        "1×2048×2048, persisted": da.from_array(stack, (1, 2048, 2048))
        .map_blocks(np.copy)
        .persist(),
    }
    for case, lazy in arrays.items():
        eager, *times = best(
            lambda: nl.median(stack, 2),
            lambda lazy=lazy: nl.median(lazy, 2).compute(),
            lambda lazy=lazy: nl.median(lazy, 2).store(np.empty_like(stack), lock=False),
            lambda lazy=lazy: dask.compute(nl.median(lazy, 2)),
            seconds=2,
        )
        *ratios, graph = (seconds / eager for seconds in times)
        cells = (verdict(f"Dask, {case}", ratio <= 1.5, rounded(ratio)) for ratio in ratios)
        row(case, f"{eager:.2f}", *cells, rounded(graph))
