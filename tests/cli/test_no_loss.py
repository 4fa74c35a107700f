"""The rules that keep data from being lost or misread: each is tried in several forms."""

import logging
import os
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from images import assert_same, random_image
from ome_sets import write_set
from PIL import Image

import napari_nlfilters as nl
from napari_nlfilters._batch import filtering as batch
from napari_nlfilters._cli.app import app
from napari_nlfilters._io.ngff import arrays
from napari_nlfilters._system import is_same_entry

STACK = random_image((5, 30, 40), "uint16")
SET = [[(0, 0), (1, 0), (2, 0)]]
posix = pytest.mark.skipif(os.name != "posix", reason="needs owners and modes")
KILLED_AFTER_ONE_FILE = """
import os, sys
from napari_nlfilters._cli.app import app

def replace(source, target, real=os.replace):
    real(source, target)
    if os.path.basename(source) == "new-0":
        os._exit(9)

os.replace = replace
app(sys.argv[1:])
"""


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def save(name, data=STACK):
    if name.endswith(".zarr"):
        zarr.create_array(name, data=data, chunks=(1, 16, 16), overwrite=True)
    elif name.endswith(".npy"):
        np.save(name, data)
    else:
        tifffile.imwrite(name, data, photometric="minisblack")


def ignores_case():
    Path("probe").touch()
    found = Path("PROBE").exists()
    Path("probe").unlink()
    return found


@pytest.mark.parametrize("target", ["out.zarr", "a.zarr --overwrite"])
def test_a_clusters_workers_have_another_working_folder(cluster, run, target, either_way):
    assert Path.cwd() not in cluster.run(Path.cwd).values()
    save("a.zarr")
    run(f"apply a.zarr -o {target} -s median --scheduler {cluster.scheduler.address}")
    result = zarr.open(target.split()[0], mode="r")
    assert_same((result if isinstance(result, zarr.Array) else result["0"])[:], nl.median(STACK))


def test_a_draft_that_the_workers_left_empty_replaces_nothing(cluster, run, monkeypatch):
    save("a.zarr")
    before = contents()
    monkeypatch.setattr(arrays, "_stored", lambda block, *_, **__: np.full((1,) * block.ndim, True))
    line = f"apply a.zarr -o a.zarr --overwrite -s median --scheduler {cluster.scheduler.address}"
    assert "has not arrived" in run(line, 1)
    assert contents() == before


def test_a_folder_whose_name_differs_in_case_is_another_where_the_disk_says_so(run):
    if ignores_case():
        pytest.skip("this disk ignores case")
    write_set("Raw", SET)
    before = contents("Raw")
    run("apply Raw -o raw --overwrite -s median")
    assert contents("Raw") == before
    assert tifffile.imread("raw/0.ome.tif").max() == 300


@pytest.mark.parametrize(
    "alias", ["A.TIF", "sub/../a.tif", pytest.param("link/a.tif", marks=posix)]
)
def test_no_other_name_gets_past_the_guard_for_work_in_place(run, alias):
    if alias == "A.TIF" and not ignores_case():
        pytest.skip("this disk heeds case")
    Path("sub").mkdir()
    if alias.startswith("link"):
        Path("link").symlink_to(".")
    with tifffile.TiffWriter("a.tif") as file:
        file.write(STACK[0])
        file.write(STACK[1, :9])
    before = Path("a.tif").read_bytes()
    assert "would lose series 1" in run(
        f"apply a.tif -o {alias} --series 0 --overwrite -s median", 1
    )
    assert Path("a.tif").read_bytes() == before


def test_a_second_name_of_a_file_is_an_entry_of_its_own(run):
    Path("a").touch()
    os.link("a", "b")
    assert (is_same_entry("a", "./a"), is_same_entry("a", "b")) == (True, False)


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_an_input_that_changes_while_it_is_read_gives_no_result(run, name, either_way, monkeypatch):
    def write_files(*arguments, real=batch.write_files):
        save(name, STACK[::-1] // 2)
        return real(*arguments)

    save(name)
    monkeypatch.setattr(batch, "write_files", write_files)
    assert "changed or replaced" in run(f"apply {name} -o out.tif -s median", 1)
    assert os.listdir() == [name]


@pytest.mark.parametrize("source", ["set/1.ome.tif", "set/0.*", "set"])
def test_a_half_swapped_set_is_restored_however_it_is_named(run, source):
    write_set("set", SET)
    before = contents("set")
    arguments = ["apply", "set", "-o", "set", "--overwrite", "-s", "median"]
    killed = subprocess.run(
        [sys.executable, "-c", KILLED_AFTER_ONE_FILE, *arguments], capture_output=True
    )
    assert killed.returncode == 9
    assert contents("set") != before
    run(f"apply {source} -o out/ -s median:radius=0")
    assert contents("set") == before
    assert (tifffile.imread(next(Path("out").iterdir()))[:, 5, 5] == 9999).all()


def _write_blosc(zarr_format):
    codec = {"id": "blosc"} if zarr_format == 2 else zarr.codecs.BloscCodec()
    zarr.create_array("a.zarr", data=STACK, zarr_format=zarr_format, compressors=codec)
    return "a.zarr", Path("a.zarr/0.0.0" if zarr_format == 2 else "a.zarr/c/0/0/0")


def _write_tiff(name, **options):
    tifffile.imwrite(name, STACK, photometric="minisblack", **options)
    return name, Path(name)


def _write_animation():
    first, *others = map(Image.fromarray, STACK.astype("u1"))
    first.save("a.png", save_all=True, append_images=others)
    return "a.png", Path("a.png")


WRITERS = {
    "Blosc 2": lambda: _write_blosc(2),
    "Blosc 3": lambda: _write_blosc(3),
    "OME": lambda: _write_tiff("a.ome.tif", metadata={"axes": "TYX"}),
    "pages": lambda: _write_tiff("a.tif", metadata=None, compression="zlib"),
    "APNG": _write_animation,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_is_refused_wherever_it_is_cut(run, kind):
    name, file = WRITERS[kind]()
    whole = file.read_bytes()
    logging.disable()
    try:
        for length in (*range(len(whole) // 9, len(whole) - 40, len(whole) // 9), len(whole) - 40):
            file.write_bytes(whole[:length])
            assert "damaged" in run(f"apply {name} -o out.tif -s median", 1)
    finally:
        logging.disable(logging.NOTSET)
    assert os.listdir() == [name]


@posix
@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_a_replaced_file_keeps_its_owner_and_stays_private(run, name):
    save(name)
    owner = (1234, 4321) if os.getuid() == 0 else (os.getuid(), os.getgid())

    def entries():
        return [Path(name), *Path(name).rglob("*")]

    for path in entries():
        os.chown(path, *owner)
        path.chmod(0o700 if path.is_dir() else 0o600)
    run(f"apply {name} -o {name} --overwrite -s median")
    for path in entries():
        found = path.stat()
        assert (found.st_uid, found.st_gid) == owner
        assert stat.S_IMODE(found.st_mode) == (0o700 if path.is_dir() else 0o600)


@pytest.mark.parametrize("name", ["a.tif", pytest.param("a.zarr", marks=posix)])
def test_what_is_read_only_is_not_replaced(run, name):
    save(name)
    before, mode = contents(), Path(name).stat().st_mode
    Path(name).chmod(mode & ~0o222)
    assert "read-only" in run(f"apply {name} -o {name} --overwrite -s median", 1)
    Path(name).chmod(mode)
    assert contents() == before


def test_what_a_file_manager_left_in_a_store_does_not_stop_its_replacement(run):
    save("a.npy")
    run("apply a.npy -o a.zarr -s median:radius=0")
    for folder in ("a.zarr", "a.zarr/0"):
        Path(folder, ".DS_Store").touch()
    run("apply a.zarr -o a.zarr --overwrite -s median")
    assert_same(zarr.open("a.zarr", mode="r")["0"][:], nl.median(STACK))


def test_the_name_of_a_result_is_no_pattern(run, monkeypatch):
    """Only on Windows does Typer expand arguments, and only those of the real command line."""
    save("a.tif")
    Path("res 1.tif").write_text("mine")
    arguments = ["apply", "a*.tif", "-o", "res [1].tif", "--overwrite", "-s", "median"]
    monkeypatch.setattr(sys, "argv", ["nlfilters", *arguments])
    app(standalone_mode=False)
    assert Path("res 1.tif").read_text() == "mine"
    assert_same(tifffile.imread("res [1].tif"), nl.median(STACK))
