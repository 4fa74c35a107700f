import os
import re
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from napari_nlfilters._engine import backends

# A GPU server may lack it. The files that need it are then left out.
HAS_HYPOTHESIS = bool(find_spec("hypothesis"))
if HAS_HYPOTHESIS:
    from hypothesis import HealthCheck, settings

    settings.register_profile(
        "seeded",
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("seeded")
# Tests that want the helper processes start them in a process of their own.
os.environ["NLFILTERS_COMPILE_AHEAD"] = "0"
os.environ["NAPARI_CONFIG"] = ""


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def pytest_addoption(parser):
    parser.addoption("--emulate-gpu", action="store_true", help="run CuPy on tests/emulator")
    parser.addoption("--require-gpu", action="store_true", help="fail if there is no GPU")


def pytest_configure(config):
    if config.getoption("--emulate-gpu"):
        import emulator

        emulator.install()
    if config.getoption("--require-gpu") and not (status := backends.device_status()).on_gpu:
        raise pytest.UsageError(f"There is no GPU to test: {status.reason}.")


def pytest_ignore_collect(collection_path, config):
    """Under ``-m gpu``, import only files with such tests. Others may need napari, Qt or Zarr."""
    if config.getoption("markexpr") != "gpu":
        return None
    files = collection_path.rglob("test_*.py") if collection_path.is_dir() else [collection_path]
    texts = [file.read_text("utf-8") for file in files if file.suffix == ".py"]
    usable = [text for text in texts if HAS_HYPOTHESIS or "from hypothesis" not in text]
    marks = re.compile(r"mark\.gpu|def test_\w+\([^)]*\bbackend\b")
    return None if any(map(marks.search, usable)) else True


@pytest.fixture(autouse=True)
def _gpu_for_marked_tests(request):
    """Skip them without a GPU, and fail them if the emulator has found a fault."""
    if not request.node.get_closest_marker("gpu"):
        yield
        return
    if not (status := backends.device_status()).on_gpu:
        pytest.skip(status.reason)
    import cupy

    from napari_nlfilters._engine.gpu import rates

    # With these, "auto" keeps to the CPU. Measuring beside other tests would store false rates.
    for device in range(cupy.cuda.runtime.getDeviceCount()):
        rates.known[device] = rates.GpuRates(1e9, 1e9, 1e9, 1e9, 1)
    yield
    rates.known.clear()
    cupy.cuda.runtime.deviceSynchronize()
    if request.config.getoption("--emulate-gpu"):
        faults = sys.modules["emulator"].install().faults
        found, faults[:] = faults[:], []
        assert not found


@pytest.fixture(params=["cpu", pytest.param("gpu", marks=pytest.mark.gpu)])
def backend(request):
    """The `backend` argument, for a test that each backend must pass."""
    return request.param


@pytest.fixture
def cluster():
    if os.environ.get("NLFILTERS_WINE"):
        pytest.skip("`distributed` spins for ever on Wine's clock")
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as workers, Client(workers, set_as_default=False) as client:
        yield client
