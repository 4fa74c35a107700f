import sys

import pytest

from napari_nlfilters._engine import backends


@pytest.fixture
def cupy():
    """CuPy. What a test finds out about the kernels is forgotten after it."""
    import cupy

    from napari_nlfilters._engine.gpu import selfcheck

    selfcheck._verdicts.clear()
    backends._warned.clear()
    yield cupy
    selfcheck._verdicts.clear()


@pytest.fixture
def emulated(request, cupy):
    """The emulator's runtime, with nothing recorded yet."""
    if not request.config.getoption("--emulate-gpu"):
        pytest.skip("only the emulator records what the device is asked to do")
    runtime = sys.modules["emulator"].install()
    runtime.launches.clear()
    runtime.copies.clear()
    return runtime


@pytest.fixture
def trusted(cupy, monkeypatch):
    """Leave out each kernel's first check, which would add launches and copies of its own."""
    monkeypatch.setattr("napari_nlfilters._engine.gpu.selfcheck.first_fault", lambda *_: None)


@pytest.fixture
def small_parts(cupy, monkeypatch):
    for name in ("_LEAST_PART_BYTES", "_USUAL_PART_BYTES"):
        monkeypatch.setattr(f"napari_nlfilters._engine.gpu.parts.{name}", 10_000)
    monkeypatch.setattr("napari_nlfilters._engine.gpu.parts._MARGIN_SHARE", 9)


@pytest.fixture
def memory_limit(cupy):
    """Gives a function that limits the bytes that a call may work in."""
    from napari_nlfilters._engine.gpu.memory import pool

    pool.free_all_blocks()
    yield pool.set_limit
    pool.set_limit(0)
