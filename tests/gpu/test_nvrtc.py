"""The CUDA source compiles for real architectures. This needs no device."""

import io
import re
from importlib import resources

import numpy as np
import pytest

compiler = pytest.importorskip("cupy.cuda.compiler")
from napari_nlfilters._kernels.cuda import Pattern, launcher, network  # noqa: E402
from napari_nlfilters._kernels.cuda.launcher import defined, source  # noqa: E402

# Pascal, and Blackwell.
ARCHITECTURES = ["60", "120"]
FILES = sorted(
    p.name.removesuffix(".cu")
    for p in resources.files(launcher.__package__).iterdir()
    if p.name.endswith(".cu")
)
IN_REGISTERS = "0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads"
# Narrow, signed and wide integers, both floats, and results of another type.
TYPES = {"60": [("u2", "u2"), ("i1", "f8"), ("f8", "i4")], "120": [("f4", "f4"), ("u8", "u8")]}


def compiled(code, architecture):
    """What ptxas says of each kernel."""
    # CuPy adds these two to the launcher's options; its own entry point wants a driver.
    options = (*launcher.OPTIONS, "-ftz=true", "--device-as-default-execution-space")
    log, program = io.StringIO(), compiler._NVRTCProgram(code, method="cubin")
    binary, _ = program.compile((*options, f"-arch=sm_{architecture}", "--ptxas-options=-v"), log)
    assert binary.startswith(b"\x7fELF")
    assert "warning #" not in log.getvalue()
    return log.getvalue()


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(
    "file", [file for file in FILES if file not in ("network", "dct", "ordinal", "runs")]
)
def test_every_family_compiles(file, architecture):
    for sample, result in TYPES[architecture]:
        code = source(file, sample, "f8" if file == "random" else result)
        log = compiled(code, architecture)
        assert all(f"'{name}'" in log for name in re.findall(r"^\w*KERNEL\((\w+)", code, re.M))


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(
    ("dtype", "sides"), [("f4", (8, 8)), ("f4", (16, 16)), ("f4", (1, 3)), ("f8", (6, 6))]
)
def test_the_columns_of_a_block_stay_in_registers(dtype, sides, architecture):
    code = source("dct", dtype, dtype, defined(HEIGHT=sides[0], WIDTH=sides[1]))
    log = compiled(code, architecture)
    print(sides, dtype, architecture, re.findall(r"Used (\d+) registers", log))
    assert log.count(IN_REGISTERS) == 4


def assert_stays_in_registers(file, sample, result, definitions, architecture, spilled=0):
    """Return what ptxas says."""
    log = compiled(source(file, sample, result, definitions), architecture)
    registers = int(re.search(r"Used (\d+) registers", log)[1])
    print(f"sm_{architecture} {file} {sample} {definitions[:40]!r}: {registers} registers")
    assert int(re.search(r"(\d+) bytes stack frame", log)[1]) <= spilled
    assert registers * launcher.THREADS <= 65536
    return log


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("dtype", ["uint16", "float32", "float64"])
def test_small_windows_stay_in_registers(dtype, architecture):
    itemsize = np.dtype(dtype).itemsize
    largest = int(network.NETWORK_UP_TO[max(itemsize, 4)] ** 0.5)
    for side, only_median in [(3, True), (5, True), (largest, True), (largest, False)]:
        pattern = Pattern((1, side, side), side**2)
        sorting = network.network_definitions(pattern.size, only_median)
        for patch in (
            "",
            network.patch_for(pattern, itemsize, False, int(architecture)).definitions,
        ):
            assert_stays_in_registers("network", dtype, dtype, sorting + patch, architecture)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(("dtype", "is_shared"), [("u1", 1), ("f4", 1), ("i8", 1), ("u2", 0)])
def test_the_ordinal_method_takes_the_shared_memory_that_is_planned(dtype, is_shared, architecture):
    from napari_nlfilters._kernels.cuda.ordinal import _STATIC_SHARED_BYTES

    definitions = defined(Position="unsigned" + " short" * is_shared, IS_IN_SHARED_MEMORY=is_shared)
    # For Blackwell, ptxas chooses to spill four values, so that one more block fits.
    log = assert_stays_in_registers("ordinal", dtype, dtype, definitions, architecture, spilled=16)
    assert not is_shared or int(re.search(r"(\d+) bytes smem", log)[1]) <= _STATIC_SHARED_BYTES


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(
    ("method", "total", "sample", "result"),
    [
        ("Greatest", "unsigned", "i2", "i2"),
        ("IntegerSum", "long long", "u4", "f8"),
        ("FixedPointMean", "unsigned long long", "u4", "u2"),
        ("Float32Mean", "float", "f4", "f4"),
        ("Float64Sum", "double", "u8", "u8"),
    ],
)
def test_the_totals_of_a_run_stay_in_registers(method, total, sample, result, architecture):
    for axis in (1, 2):
        definitions = defined(METHOD=method, AXIS=axis, Total=total)
        assert_stays_in_registers("runs", sample, result, definitions, architecture)
