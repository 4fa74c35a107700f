"""The cache of kernels, the general kernels that stand in, and compiling ahead."""

import hashlib
import os
import subprocess
import sys
import textwrap
import time
import zlib
from pathlib import Path

import numpy as np
import psutil
import pytest
from images import assert_same, random_image
from typer.testing import CliRunner

import napari_nlfilters as nl
from napari_nlfilters._cli.app import app
from napari_nlfilters._kernels.cpu.toolchain.compiler import Kernel
from napari_nlfilters._warming import pool, tasks

COUNTING = """
import numpy as np, napari_nlfilters as nl
from napari_nlfilters._kernels.cpu.toolchain import compiler, storing
compiled, save = [], storing.save
storing.save = lambda name, result: (compiled.append(name), save(name, result))
image = np.random.default_rng(0).integers(0, 4096, (300, 300), "uint16")
"""


def command(code):
    return [sys.executable, "-c", COUNTING + textwrap.dedent(code)]


def environment(cache, **more):
    return os.environ | {"NUMBA_CACHE_DIR": str(cache), "NLFILTERS_COMPILE_AHEAD": "1"} | more


def run(code, cache, **more):
    done = subprocess.run(command(code), env=environment(cache, **more), capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


def test_a_kernel_is_compiled_once_for_each_processor_and_again_if_damaged(tmp_path):
    code = "print(nl.median([1, 9, 3]), len(compiled))"
    assert [run(code, tmp_path) for _ in range(2)] == ["[1 3 3] 1", "[1 3 3] 0"]
    (path,) = (path for path in tmp_path.rglob("*") if path.is_file())
    path.write_bytes(path.read_bytes()[:-100])
    assert [run(code, tmp_path) for _ in range(2)] == ["[1 3 3] 1", "[1 3 3] 0"]
    assert run(code, tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "[1 3 3] 1"
    assert run(code, tmp_path) == "[1 3 3] 0"


def test_the_files_of_other_versions_go_and_those_of_other_programs_stay(tmp_path):
    home = Path(run("from napari_nlfilters._kernels import *; print(cache_folder())", tmp_path))
    source = os.fsencode(Path(nl.__file__).parent / "_kernels" / "cpu")
    ours = [home.with_name("0123abcd"), tmp_path / f"cpu_{hashlib.sha1(source).hexdigest()}"]
    theirs = [tmp_path / "cpu_0123abcd", tmp_path / "nlfilters-0123abcd"]
    for folder in ours + theirs:
        folder.mkdir()
        (folder / "kernel.nbc").touch()
    run("nl.median([1, 9, 3])", tmp_path)
    assert [folder.exists() for folder in ours + theirs] == [False, False, True, True]


def test_without_a_cache_folder_filters_work_and_warm_says_why_it_cannot(tmp_path):
    (tmp_path / "file").touch()
    code = """
        from napari_nlfilters._cli.app import app
        from typer.testing import CliRunner
        print(nl.median([1, 9, 3]), CliRunner().invoke(app, ["warm"]).output)
    """
    assert run(code, tmp_path / "file").startswith("[1 3 3] Error: No cache folder can be written")


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.codegen.JITCodeLibrary",
        "from napari_nlfilters._kernels.cpu.toolchain.pipeline import _KernelLibrary as Library; "
        "Library._optimize_final_module = lambda self: self._codegen._renamed",
    ],
    ids=["at import", "while compiling"],
)
def test_numbas_own_compiler_and_cache_stand_in_if_a_private_name_changes(tmp_path, change):
    code = f"""
        import numba.core.codegen, zlib
        {change}
        results = nl.median(image, 9), nl.percentile(image, 30), nl.mean(image)
        print([zlib.crc32(result) for result in results])
        print(compiled, compiler.is_lean())
    """
    image = np.random.default_rng(0).integers(0, 4096, (300, 300), "uint16")
    expected = [
        zlib.crc32(x) for x in (nl.median(image, 9), nl.percentile(image, 30), nl.mean(image))
    ]
    assert run(code, tmp_path).splitlines() == [str(expected), "[] False"]
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}
    assert stored
    assert run(code, tmp_path).splitlines() == [str(expected), "[] False"]
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")} == stored


def test_without_jit_a_filter_says_why_it_cannot_run(tmp_path):
    code = """
        try:
            nl.median(image)
        except ValueError as error:
            print(error)
    """
    assert run(code, tmp_path, NUMBA_DISABLE_JIT="1").startswith("NUMBA_DISABLE_JIT is set")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_that_is_forked_while_a_thread_compiles_can_filter(tmp_path):
    code = """
        import os, signal, threading, time
        from napari_nlfilters._kernels import is_compiling
        threading.Thread(target=nl.median, args=([1, 9, 3],)).start()
        while not is_compiling():
            time.sleep(0.001)
        if not os.fork():
            signal.alarm(120)
            print(nl.minimum([1, 9, 3]), flush=True)
            os._exit(0)
        os.wait()
    """
    assert run(code, tmp_path) == "[1 1 3]"


def test_warm_refuses_an_unknown_type():
    result = CliRunner().invoke(app, ["warm", "--dtype", "u16"])
    assert (result.exit_code, "uint16" in result.output) == (2, True)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_the_general_kernels_give_the_same_bits(dtype, monkeypatch):
    image = random_image((270, 260), dtype)
    steps = [
        {"op": op, "radius": radius, "footprint": footprint}
        for op in ("median", "mean", "maximum", "bilateral", "k_nearest_mean", "improved_median")
        for radius, footprint in ((1, "square"), (2, "imagej"), (3, "square"))
    ]
    steps += [{"op": "median", "radius": 5}, "gaussian", "adaptive_median", "weighted_median"]
    special = [nl.Recipe([step])(image) for step in steps]
    monkeypatch.setattr(Kernel, "is_deferred", lambda *_: True)
    for step, expected in zip(steps, special, strict=True):
        assert_same(nl.Recipe([step])(image), expected)


def test_no_radius_waits_for_its_own_kernel(tmp_path):
    code = """
        from napari_nlfilters._kernels import set_background_compiler
        from napari_nlfilters._warming.pool import CompilerPool
        from napari_nlfilters._warming.tasks import Filter, CompileRequest, Urgency
        pool, requests = CompilerPool(2, True, print), []
        pool.add([(Urgency.CHOSEN, Filter("uint16", "median"))])
        pool.wait(lambda *_: None)
        set_background_compiler(requests.append)
        early = [nl.median(image, radius) for radius in (1, 2, 3)]
        print(len(compiled), len(requests) > 1)
        pool.add((Urgency.REQUESTED, CompileRequest(request)) for request in requests)
        pool.wait(lambda *_: None)
        set_background_compiler(None)
        print(all((nl.median(image, n + 1) == x).all() for n, x in enumerate(early)), len(compiled))
    """
    assert run(code, tmp_path).split() == ["0", "True", "True", "0"]


def test_after_warm_nothing_is_compiled_and_no_helper_starts(tmp_path):
    run("from napari_nlfilters._cli.app import app; app(['warm', '--dtype', 'uint16'])", tmp_path)
    code = """
        from napari_nlfilters._catalogue import operations
        from napari_nlfilters._workbench.files.samples import beads, tissue
        for operation in operations().values():
            if not operation.needs_frames:
                nl.Recipe([operation.example])(image)
        nl.median(image, 4, footprint="imagej"), nl.median(image, 40)
        nl.denoise(tissue()[1][0]), nl.denoise(beads()[1][0])
        from napari_nlfilters._warming import pool, tasks
        pool._Helper = None
        idle = pool.CompilerPool(2, True, print)
        idle.add(tasks.for_first_use("uint16"))
        idle.wait(lambda *_: None)
        print(compiled, idle.has_failed)
    """
    assert run(code, tmp_path) == "[] False"


def test_the_helpers_have_low_priority_and_die_with_their_parent(tmp_path):
    code = """
        import time
        from napari_nlfilters._warming import compile_ahead
        compile_ahead("uint16", "median")
        time.sleep(300)
    """
    with subprocess.Popen(command(code), env=environment(tmp_path)) as parent:
        try:
            while not any(path.is_file() for path in tmp_path.rglob("*")):
                assert parent.poll() is None
                time.sleep(0.1)
            helpers = psutil.Process(parent.pid).children()
            assert helpers
            assert all(helper.nice() != psutil.Process().nice() for helper in helpers)
        finally:
            parent.kill()
    _, alive = psutil.wait_procs(helpers, 60)
    assert [helper for helper in alive if helper.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize("work", ["import time; time.sleep(600)", "while True: pass"])
def test_a_helper_that_gives_no_answer_is_given_up(monkeypatch, work):
    started, failures = [], []

    def start(_, real=subprocess.Popen, **options):
        started.append(real([sys.executable, "-c", work], **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(pool, "is_stored", lambda _: False)
    monkeypatch.setattr(pool, "_IDLE_SECONDS", 0.2)
    helpers = pool.CompilerPool(1, False, lambda: failures.append(True))
    helpers.add(tasks.for_first_use("uint16"))
    helpers.wait(lambda *_: None)
    assert failures == [True]
    assert started[0].wait(60) != 0
