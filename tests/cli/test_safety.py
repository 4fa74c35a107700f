"""Nothing is lost, and every failure is explained."""

import errno
import os
import struct
import subprocess
import sys
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from images import assert_same, random_image
from PIL import Image

import napari_nlfilters as nl

IMAGE = random_image((40, 50), "uint8")
COMMAND = [sys.executable, "-m", "napari_nlfilters", "apply"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def everything():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def files(run):
    for name in ("a/x.tif", "a/y.png", "b/x.tif", "b/y.tif"):
        Path(name).parent.mkdir(exist_ok=True)
        Image.fromarray(IMAGE).save(name)
    Path("a/notes.txt").write_text("not an image")
    Path("a/._x.tif").write_text("a resource fork")
    return everything()


def test_folders_patterns_and_resuming(run, files):
    run("apply 'a/*.png' -o out -s median")
    first = Path("out/y.png").stat().st_mtime_ns
    assert "1 written, 1 skipped, 0 failed" in run("apply a -o out -s median --skip-existing")
    assert Path("out/y.png").stat().st_mtime_ns == first
    assert "4 written" in run("apply . --recursive -o out -s median --format NPY")
    assert_same(np.load("out/b/y.npy"), nl.median(IMAGE))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("a/x.tif -o a/x.tif -s median", 1, "--overwrite"),
        ("a -o a -s median", 1, "--overwrite"),
        ("a b -o out -s median", 2, "would both become"),
        ("a/y.png b/y.tif -o out --format npy -s median", 2, "would both become"),
        ("a/y.png b/x.tif b/y.tif -o b --format tif -s median --overwrite", 2, "the input"),
        ("a -o out.tif -s median", 2, "give a folder"),
        ("a/x.tif -o out.webp -s median", 2, "extension is not one of"),
        ("a/x.tif -o out.jpg -s convert:dtype=uint16", 1, "JPEG cannot hold uint16"),
        ("a/x.tif -o out.png -s convert", 1, "write .tif instead"),
        ("a/z.tif -o out -s median", 1, "no such file"),
        ("a -o out", 2, "nothing to do"),
        ("a -o out -s medain", 2, "Did you mean 'median'"),
        ("a -o out -s median:raduis=2", 2, "Did you mean 'radius'"),
        ("a -o out -s median:2", 2, "median:radius=VALUE"),
        ("a -o out -s median:radius=-1", 2, "radius got -1"),
        ("a -o out --recipe a/x.tif", 2, "records no recipe"),
        ("a/x.tif -o out -s median --axes ZYX", 1, "has the axes YX"),
    ],
)
def test_a_refusal_changes_nothing(run, files, arguments, status, message):
    assert message in run(f"apply {arguments}", status)
    assert everything() == files


def test_overwriting_the_input(run, files):
    run("apply a/x.tif -o a/x.tif --overwrite -s 'Adaptive-Median: MAX-RADIUS=2, Mode=Reflect'")
    assert_same(tifffile.imread("a/x.tif"), nl.adaptive_median(IMAGE, 2, mode="reflect"))


def test_broken_files_are_named_and_the_rest_go_on(run):
    Path("in").mkdir()
    stack = random_image((6, 40, 50), "uint16")
    tifffile.imwrite("in/imagej.tif", stack, imagej=True)
    tifffile.imwrite("in/zlib.tif", stack, compression="zlib", metadata=None)
    tifffile.imwrite("in/ome.ome.tif", stack)
    np.save("in/array.npy", stack)
    for name in ("photo.png", "photo.jpg", "photo.gif", "photo.bmp"):
        Image.fromarray(IMAGE).save(f"in/{name}")
    broken = list(Path("in").iterdir())
    for path in broken:
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    Path("in/empty.tif").touch()
    tifffile.imwrite("in/z good.tif", IMAGE)
    output = run("apply in -o out -s median", 1)
    assert all(f"Failed: {path}" in output for path in broken)
    assert os.listdir("out") == ["z good.tif"]


def test_an_unsupported_compression_is_named(run):
    tifffile.imwrite("a.tif", IMAGE, metadata=None)
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        tiff.pages[0].tags["Compression"].overwrite(int(tifffile.COMPRESSION.THUNDERSCAN))
    assert "THUNDERSCAN, is not supported" in run("apply a.tif -o b.tif -s median", 1)


def test_an_absurd_header_is_refused(run):
    Path("in").mkdir()
    tifffile.imwrite("in/a.tif", IMAGE, metadata=None, compression="zlib")
    with tifffile.TiffFile("in/a.tif", mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages[0].tags[tag].overwrite(2**30)
    Image.fromarray(IMAGE).save("in/b.png")
    png = bytearray(Path("in/b.png").read_bytes())
    png[16:24] = struct.pack(">II", 2**30, 2**30)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    Path("in/b.png").write_bytes(png)
    zarr.create_array("in/c.zarr", shape=(10**11, 10**11), chunks=(10, 10), dtype="u1")
    assert run("apply in -o out -s median", 1).count("its header claims") == 3


@posix
@pytest.mark.parametrize(
    ("name", "polite"), [("out.tif", False), ("out.zarr", False), ("out.tif", True)]
)
def test_a_kill_in_mid_write(run, name, polite):
    np.save("small.npy", IMAGE)
    run(f"apply small.npy -o {name} -s median")
    np.save("large.npy", random_image((12, 1000, 1000), "uint16"))
    before = everything()
    with subprocess.Popen(
        [*COMMAND, "large.npy", "-o", name, "--overwrite", "-s", "median:radius=15,iterations=50"]
    ) as process:
        while not list(Path().glob(".nlfilters-draft-*")):
            assert process.poll() is None
            time.sleep(0.02)
        process.terminate() if polite else process.kill()
    assert {
        path: data for path, data in everything().items() if polite or not path.startswith(".")
    } == before
    run(f"apply small.npy -o {name} -s median --overwrite")
    assert everything() == before


@posix
def test_a_disk_that_fills_up_in_mid_write(run):
    """A limit on file size makes the system refuse writes as a full disk does."""
    np.save("in.npy", random_image((300, 400), "uint16"))
    Path("out").mkdir()
    for name in ("in.tif", "in.png", "in.npy"):
        Path("out", name).write_text("earlier")
    before = everything()
    for ending in ("tif", "png", "npy", "zarr"):
        limited = ["sh", "-c", 'ulimit -f 100; exec "$@"', "sh", *COMMAND]
        done = subprocess.run(
            [
                *limited,
                "in.npy",
                "-o",
                "out",
                "--format",
                ending,
                "--overwrite",
                "-s",
                "convert:dtype=uint16",
            ],
            capture_output=True,
            text=True,
        )
        assert (done.returncode, "Failed: in.npy" in done.stderr, "Traceback" in done.stderr) == (
            1,
            True,
            False,
        )
        assert everything() == before


def test_a_full_disk_is_noticed_before_and_after_the_work(run, files, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in run("apply a/x.tif -o a/x.tif --overwrite -s median", 1)
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 10}))
    assert "the disk has 10 free" in run("apply a/x.tif -o out.tif -s median", 1)
    assert everything() == files
