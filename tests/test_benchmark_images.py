"""The benchmarks fetch their images, and say so when they lack some. A local server stands in."""

import csv
import gc
import hashlib
import importlib
import re
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

# Pooch leaves its connection open after a 404, until the garbage is collected.
pytestmark = pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning")

CONTENT = b"an image"
COPY = {
    "file": "set/a.png",
    "suites": "stripes",
    "repository": "owner/name",
    "revision": "v1",
    "path": "a b.png",
    "kind": "copy",
    "sha256": hashlib.sha256(CONTENT).hexdigest(),
    "licence": "",
}


@pytest.fixture
def images(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1])
    return importlib.import_module("benchmarks.images")


@pytest.fixture
def served(images, tmp_path, monkeypatch):
    """The folder that the server gives as the repository."""
    (folder := tmp_path / "host/owner/name/v1").mkdir(parents=True)
    (folder / COPY["path"]).write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "host")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(images, "HOST", f"http://127.0.0.1:{server.server_port}")
        yield folder
        server.shutdown()
    gc.collect()


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def command(images, served, tmp_path, monkeypatch, capsys):
    """Run the command with a list of the given lines, and return its failure and its output."""
    module = importlib.import_module("benchmarks.__main__")
    monkeypatch.setattr(images, "LIST", tmp_path / "list.csv")
    monkeypatch.setitem(module.SUITES, "stripes", "measuring:row")

    def run(lines, *words):
        with images.LIST.open("w", newline="") as file:
            csv.writer(file).writerows([COPY, *((COPY | line).values() for line in lines)])
        monkeypatch.setattr(module, "failures", [])
        monkeypatch.setattr(sys, "argv", ["benchmarks", *map(str, words)])
        try:
            failure = module.main()
        except SystemExit as stop:
            failure = stop.code
        return failure, capsys.readouterr().out

    return run


def test_a_file_is_fetched_only_once(command, served, data):
    assert not command([{}], "--fetch", data)[0]
    assert (data / "set/a.png").read_bytes() == CONTENT
    (served / COPY["path"]).unlink()
    assert command([{}], "--fetch", data) == (0, f"{data} holds 1 of the 1 files.\n")


def test_a_damaged_file_is_replaced(command, data):
    command([{}], "--fetch", data)
    (data / "set/a.png").write_bytes(b"an im")
    assert not command([{}], "--fetch", data)[0]
    assert (data / "set/a.png").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ({"sha256": "0" * 64}, "another checksum"),
        ({"path": "gone.png"}, "404"),
        ({"kind": "crop"}, "cannot identify"),
        ({"revision": "", "path": "folder"}, "look in folder of owner/name"),
    ],
)
def test_a_file_that_fails_is_named_and_the_others_are_fetched(command, data, line, reason):
    failure, output = command([line | {"file": "set/b.png", "suites": "harm"}, {}], "--fetch", data)
    assert failure
    assert re.search(f"Cannot make set/b.png: .*{reason}", output)
    assert "These suites lack files: harm." in output
    assert sorted(own.name for own in data.rglob("*")) == ["a.png", "set"]


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_a_crop_is_the_centre_of_the_middle_plane(command, images, served, data, rng, dtype):
    stack = rng.integers(0, 255, (5, 601, 40)).astype(dtype)
    tifffile.imwrite(served / "stack.tif", stack, byteorder=">")
    tifffile.imwrite(expected := served / "expected.tif", stack[2, 44:556])
    name = "set/a.png" if dtype == "uint8" else "set/a.tif"
    line = {"file": name, "path": "stack.tif", "kind": "crop"}
    assert not command([line | {"sha256": images.checksum(expected, "crop")}], "--fetch", data)[0]
    with Image.open(data / name) as crop:
        np.testing.assert_array_equal(crop, stack[2, 44:556])


def test_a_suite_that_lacks_files_says_so_and_fails(command, data):
    figures, lines = f"| {data} |", [{}, {"file": "set/b.png"}]
    command([{}], "--fetch", data)
    failure, output = command([{}], "stripes", "--data", data)
    assert not failure
    assert figures in output

    for options in ([], ["--incomplete"]):
        failure, output = command(lines, "stripes", "--data", data, *options)
        assert failure
        assert "set/b.png" in output
        assert (figures in output) == ("fewer images" in output) == bool(options)


def test_a_stray_file_is_not_read(command, images, data):
    command([{}], "--fetch", data)
    (data / "set/stray.png").write_bytes(CONTENT)
    assert images.present(data, "set/*") == [data / "set/a.png"]


def test_the_list_is_whole_and_covers_the_suites(images):
    listed = images.entries()
    assert len({own.file for own in listed}) == len(listed)
    for own in listed:
        assert re.fullmatch("[0-9a-f]{64}", own.sha256)
        assert own.kind in ("copy", "crop")
        assert all((own.suites, own.repository, own.path, own.licence))
    suites = {suite for own in listed for suite in own.suites.split()}
    assert suites == set(importlib.import_module("benchmarks.suites").NEED_IMAGES)
