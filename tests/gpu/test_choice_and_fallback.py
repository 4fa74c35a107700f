"""Which backend runs, with each fault injected."""

import sys
import warnings

import numpy as np
import pytest
from catalog import CPU_ONLY
from images import assert_same, random_image

import napari_nlfilters as nl
from napari_nlfilters._cli import info
from napari_nlfilters._engine import Pending, backends

pytestmark = pytest.mark.gpu
IMAGE = random_image((130, 150), "uint16")
LARGE = Pending(np.broadcast_to(np.uint16(0), (2048, 2048)))
#: Made-up `GpuRates`.
FAST_CARD, SLOW_CARD = (1e-4, 1e-4, 0.1, 3e5, 0.6), (3e-3, 0.03, 0.3, 5e5, 0.6)


@pytest.fixture
def rates(cupy):
    from napari_nlfilters._engine.gpu import rates

    return rates


@pytest.fixture
def worthwhile(rates, monkeypatch):
    """Lets "auto" take the GPU for a small image."""
    monkeypatch.setattr(backends, "_LEAST_CPU_NANOSECONDS", 0)
    monkeypatch.setenv("NLFILTERS_THREADS", "1")
    rates.known[0] = rates.GpuRates(0, 0, 0, 0, 1)


@pytest.fixture
def spoil(cupy, monkeypatch):
    """Gives a function that replaces some text in the CUDA source."""
    from napari_nlfilters._kernels.cuda import launcher

    def replace(old, new, source=launcher.source):
        monkeypatch.setattr(launcher, "source", lambda *given: source(*given).replace(old, new))
        launcher.compiled.cache_clear()

    yield replace
    launcher.compiled.cache_clear()


def test_auto_follows_the_rates(rates, trusted, monkeypatch):
    monkeypatch.setenv("NLFILTERS_THREADS", "8")
    rates.known[0] = rates.GpuRates(*FAST_CARD)
    assert all(nl.median(LARGE, radius).choice().on_gpu for radius in (5, 7, 31, 50))
    assert nl.bilateral(LARGE, 9).choice().on_gpu
    assert nl.camera_denoise(LARGE, 9).choice().on_gpu
    assert "too little work" in str(nl.median(LARGE, 1).choice())
    assert "too little work" in str(nl.median(Pending(IMAGE), 7).choice())
    rates.known[0] = rates.GpuRates(*SLOW_CARD)
    assert (
        str(nl.median(LARGE, 7).choice()) == "CPU: it is faster here than the GPU with its copies"
    )
    monkeypatch.setenv("NLFILTERS_THREADS", "1")
    assert nl.median(LARGE, 7).choice().on_gpu


def test_the_card_is_measured_once_for_all_processes(rates, trusted, monkeypatch, tmp_path):
    monkeypatch.setattr(rates, "TEST_SIDE", 40)
    monkeypatch.setattr(rates, "_file_name", lambda _: "rates.json")
    monkeypatch.setattr(rates, "store", lambda name, data: (tmp_path / name).write_bytes(data))
    monkeypatch.setattr(
        rates, "fetch", lambda name: next(map(type(tmp_path).read_bytes, tmp_path.glob(name)), None)
    )
    rates.known.clear()
    nl.median(LARGE, 1, backend="gpu").choice()
    assert not rates.known
    nl.median(LARGE, 15, iterations=20).choice()
    measured = rates.known.pop(0)
    assert all(0 < rate < np.inf for rate in measured)
    monkeypatch.setattr(rates, "_measured", None)
    assert rates.rates() == measured


def test_a_card_that_cannot_be_measured_is_not_used(rates, worthwhile, spoil, monkeypatch):
    monkeypatch.setattr(rates, "fetch", lambda _: None)
    rates.known.clear()
    spoil("typedef", "not C++")
    with pytest.warns(RuntimeWarning, match="could not be measured"):
        assert_same(nl.median(IMAGE), nl.median(IMAGE, backend="cpu"))


def no_memory(request):
    request.getfixturevalue("memory_limit")(10)


def little_memory(request):
    request.getfixturevalue("memory_limit")(3000)


def broken_source(request):
    request.getfixturevalue("spoil")("typedef", "not C++")


def wrong_values(request):
    request.getfixturevalue("spoil")("        NETWORK\n", "")


def off_by_one(request):
    request.getfixturevalue("spoil")("corner.y + row, first)", "corner.y + row, first ^ 0x10001)")


def late_fault(request):
    def refuse(*_):
        raise request.getfixturevalue("cupy").cuda.runtime.CUDARuntimeError(702)

    request.getfixturevalue("trusted")
    patch = request.getfixturevalue("monkeypatch").setattr
    patch("napari_nlfilters._engine.gpu.lanes.Lane.download", refuse)


@pytest.mark.parametrize(
    ("inject", "cause"),
    [
        (late_fault, "LaunchTimeout"),
        (no_memory, "out of memory"),
        (little_memory, "out of memory"),
        (broken_source, "did not compile"),
        (wrong_values, "other values"),
        (off_by_one, "other values"),
    ],
)
def test_a_faulty_gpu_gives_one_warning_or_an_error(inject, cause, worthwhile, request):
    inject(request)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            assert_same(nl.median(IMAGE, 2), nl.median(IMAGE, 2, backend="cpu"))
    assert [cause in str(warning.message) for warning in caught] == [True]
    with pytest.raises(ValueError, match=cause):
        nl.median(IMAGE, 2, backend="gpu")


def test_bad_data_is_not_blamed_on_the_gpu(worthwhile):
    image = np.ones((130, 150), "float32")
    image[100, 100] = -1
    with pytest.raises(ValueError, match="negative values"):
        nl.contraharmonic_mean(image)


@pytest.mark.parametrize("cause", ["not installed", "no usable NVIDIA driver", "no GPU"])
def test_no_gpu_is_silent_unless_it_was_asked_for(cause, cupy, worthwhile, monkeypatch):
    def count():
        if "driver" in cause:
            raise cupy.cuda.runtime.CUDARuntimeError(35)
        return 0

    with monkeypatch.context() as patches:
        patches.setattr(backends, "device_status", backends.device_status.__wrapped__)
        patches.setattr(cupy.cuda.runtime, "getDeviceCount", count)
        if cause == "not installed":
            patches.setitem(sys.modules, "cupy", None)
        assert_same(nl.median(IMAGE, 2), nl.median(IMAGE, 2, backend="cpu"))
        with pytest.raises(ValueError, match=rf"{cause}.*napari-nlfilters\[cuda12\]"):
            nl.median(IMAGE, backend="gpu")


@pytest.mark.parametrize("name", CPU_ONLY)
def test_some_operations_say_that_they_stay_on_the_cpu(name):
    with pytest.raises(ValueError, match=f"{name} has no GPU version"):
        getattr(nl, name)(IMAGE, backend="gpu")


@pytest.mark.parametrize("inject", [wrong_values, off_by_one])
def test_info_names_the_operations_that_are_wrong(inject, trusted, request, monkeypatch, capsys):
    monkeypatch.setattr("napari_nlfilters._engine.gpu.rates.TEST_SIDE", 40)
    monkeypatch.setattr(info, "operations", lambda: ["median", "mean"])
    inject(request)
    assert not info.report(check=True)
    assert capsys.readouterr().out.splitlines()[-1] == "Not right on the GPU: median."
