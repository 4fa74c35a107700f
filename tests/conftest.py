import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from napari_nlfilters._engine.backends import device_status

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
    parser.addoption(
        "--sanitize", action="store_true", help="build the CUDA source with AddressSanitizer"
    )


@pytest.fixture
def host_gpu(request):
    """A stand-in for CuPy that runs the real launcher and CUDA source on this processor."""
    pytest.importorskip("cupy", reason="the stand-in is checked against CuPy's signatures")
    from hosted.cupy_stand_in import installed

    with installed(request.config.getoption("--sanitize")) as stand_in:
        yield stand_in


@pytest.fixture(
    params=[
        "cpu",
        pytest.param("host", marks=pytest.mark.host),
        pytest.param("gpu", marks=pytest.mark.gpu),
    ]
)
def backend(request):
    """The `backend` argument, for a test that each backend must pass."""
    if request.param == "host":
        request.getfixturevalue("host_gpu").trust_kernels()
    elif request.param == "gpu" and not device_status().on_gpu:
        pytest.skip(device_status().reason)
    return "cpu" if request.param == "cpu" else "gpu"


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
