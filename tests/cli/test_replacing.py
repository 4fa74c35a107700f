"""Links, refused renames, interruptions, and what a killed run leaves behind."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from images import assert_same, random_image

import napari_nlfilters as nl

IMAGE = random_image((40, 50), "uint8")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and links")
KILLED_IN_THE_SWAP = """
import os, sys
from napari_nlfilters._cli.app import app

def replace(source, target, real=os.replace):
    real(source, target)
    if str(source).endswith("x.zarr"):
        os._exit(9)

os.replace = replace
app(sys.argv[1:])
"""


@pytest.fixture
def store(run):
    Path("in").mkdir()
    zarr.create_array("in/x.zarr", data=IMAGE, chunks=(8, 8))


@pytest.fixture
def refuse(monkeypatch):
    """Makes renames fail while a function of their source's name and number says so."""

    def install(is_refused):
        real, count = os.replace, iter(range(1000))

        def replace(source, target):
            name = Path(source).name
            if name in ("x.zarr", "new-0", "old-0") and is_refused(name, next(count)):
                raise PermissionError(errno.EACCES, "Access is denied")
            real(source, target)

        monkeypatch.setattr(os, "replace", replace)
        monkeypatch.setattr(time, "sleep", lambda _: None)

    return install


def test_a_refused_rename_is_tried_again(run, store, refuse):
    refuse(lambda _, number: number in (0, 1, 3, 4))
    run("apply in -o in -s median --overwrite")
    assert_same(zarr.open("in/x.zarr")[:], nl.median(IMAGE))
    assert os.listdir("in") == ["x.zarr"]


@pytest.mark.parametrize("held", ["x.zarr", "new-0"])
def test_a_rename_that_stays_refused_is_rolled_back(run, store, refuse, held):
    refuse(lambda name, _: name == held)
    assert "is as it was" in run("apply in -o in -s median --overwrite", 1)
    assert_same(zarr.open("in/x.zarr")[:], IMAGE)
    assert os.listdir("in") == ["x.zarr"]


def test_an_original_that_cannot_be_put_back_is_restored_later(run, store, refuse):
    is_locked = True
    refuse(lambda name, _: is_locked and name != "x.zarr")
    assert "It is whole in" in run("apply in -o in -s median --overwrite", 1)
    is_locked = False
    run("apply in -o out -s median")
    assert_same(zarr.open("in/x.zarr")[:], IMAGE)


def test_a_kill_during_the_swap(run, store):
    line = "apply in/x.zarr -o in/x.zarr -s median --overwrite"
    assert subprocess.run([sys.executable, "-c", KILLED_IN_THE_SWAP, *line.split()]).returncode == 9
    assert not Path("in/x.zarr").exists()
    run(line)
    assert_same(zarr.open("in/x.zarr")[:], nl.median(IMAGE))
    assert os.listdir("in") == ["x.zarr"]


@pytest.mark.parametrize("set_aside", [shutil.move, shutil.copytree])
def test_what_release_0_1_set_aside_is_no_input(run, store, set_aside):
    set_aside("in/x.zarr", "in/x.zarr.replaced-0a1b2c3d")
    assert "1 written" in run("apply in -o in -s median --overwrite")
    assert_same(zarr.open("in/x.zarr")[:], nl.median(IMAGE))
    assert os.listdir("in") == ["x.zarr"]


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_while_chunks_are_written(run, number):
    zarr.create_array("in.zarr", shape=(1000, 1000), chunks=(8, 8), dtype="u1", fill_value=3)
    line = [
        sys.executable,
        "-m",
        "napari_nlfilters",
        "apply",
        "in.zarr",
        "-o",
        "out.zarr",
        "-s",
        "add_gaussian_noise:sigma=9",
    ]
    # A shell's background job ignores SIGINT, and so would its children.
    heed = partial(signal.signal, number, signal.SIG_DFL)
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        while not any(Path().glob(".nlfilters-draft-*/*/c/3")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        assert len(process.communicate(timeout=60)[1].splitlines()) <= 2
    assert (process.returncode != 0, os.listdir()) == (True, ["in.zarr"])


@posix
def test_each_link_gets_a_result_and_a_loop_only_fails(run):
    Path("in").mkdir()
    tifffile.imwrite("real.tif", IMAGE)
    for name, points_to in {"a": "../real.tif", "b": "../real.tif", "loop": "loop.tif"}.items():
        Path(f"in/{name}.tif").symlink_to(points_to)
    assert "loop.tif: it is a link" in run("apply in -o out -s median", 1)
    assert sorted(os.listdir("out")) == ["a.tif", "b.tif"]


@posix
def test_in_place_a_link_is_replaced_and_its_original_filtered_at_most_once(run):
    Path("in").mkdir()
    for name in ("elsewhere.tif", "in/a.tif"):
        tifffile.imwrite(name, IMAGE)
    Path("in/a.tif").chmod(0o640)
    for name, points_to in {"b": "a.tif", "c": "b.tif", "d": "../elsewhere.tif"}.items():
        Path(f"in/{name}.tif").symlink_to(points_to)
    run("apply in -o in -s median --overwrite")
    for path in Path("in").iterdir():
        assert_same(tifffile.imread(path), nl.median(IMAGE))
    assert_same(tifffile.imread("elsewhere.tif"), IMAGE)
    assert Path("in/a.tif").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    "arguments",
    ["in -r -o in/out", "'in/**/*.tif' -o in/out", "'in/*' -o in/out", "in -o in --format ome.tif"],
)
def test_resuming_with_the_output_among_the_inputs(run, arguments):
    Path("in").mkdir()
    tifffile.imwrite("in/a.tif", IMAGE)
    run(f"apply {arguments} -s median")
    tifffile.imwrite("in/b.tif", IMAGE)
    assert "1 written, 1 skipped, 0 failed" in run(f"apply {arguments} -s median --skip-existing")


def test_a_mount_that_reports_no_blocks_is_not_full(run, monkeypatch):
    np.save("in.npy", IMAGE)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: type("Usage", (), {"free": 0, "total": 0}))
    for source, target in (("in.npy", "a.zarr"), ("a.zarr", "b.tif")):
        run(f"apply {source} -o {target} -s median:radius=0")
    assert_same(tifffile.imread("b.tif"), IMAGE)


def test_private_tags_that_would_be_lost_stop_a_run_in_place(run):
    tifffile.imwrite("a.tif", IMAGE, extratags=[(37724, "B", 8, b"8BIMLayr", True)])
    assert "not kept: the private tags" in run("apply a.tif -o b.tif -s median")
    assert "would lose the private tags" in run("apply a.tif -o a.tif -s median --overwrite", 1)
