"""The emulator finds the faults that it is there for, and counts what ran."""

import numpy as np
import pytest

pytestmark = pytest.mark.gpu
SOURCE = """extern "C" __global__ void trial(int* out) {{
    extern __shared__ int words[];
    const int t = threadIdx.x;
    {}
}}"""


def run(cupy, body):
    out = cupy.zeros(64, "int32")
    cupy.RawKernel(SOURCE.format(body), "trial")((1,), (64,), (out,), shared_mem=out.nbytes)
    return out.get()


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("words[t] = t; __syncthreads(); out[t] = words[63 - t];", lambda t: 63 - t),
        ("words[t] = t; __syncwarp(); out[t] = words[t ^ 5];", lambda t: t ^ 5),
        ("out[t] = __shfl_up_sync(~0u, t, 3);", lambda t: t - 3 * (t % 32 >= 3)),
        ("out[t] = __ballot_sync(~0u, t % 29 == 0);", lambda t: np.where(t < 32, 1 + 2**29, 2**26)),
        ("out[t] = __int_as_float(t) * 2.0f > 0;", lambda t: 0 * t),  # CuPy flushes denormals.
    ],
)
def test_threads_work_together(body, expected, emulated, cupy):
    np.testing.assert_array_equal(run(cupy, body), expected(np.arange(64)))


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("words[t] = t; out[t] = words[t / 2];", "race"),
        ("words[t] = t; __syncwarp(); out[t] = words[t % 32];", "race"),
        ("words[t] = t; __syncthreads(); out[t] = words[63 - t]; words[t] = 0;", "race"),
        ("if (t) words[t] = t; __syncthreads(); out[t] = words[0];", "before it was written"),
        ("words[t + 1] = t; __syncthreads(); out[t] = words[1];", "byte 256 of 256"),
        ("out[t + 1] = t;", "not allocated"),
        ("*(int*)((char*)out + t) = t;", "misaligned"),
        ("for (int n = 0; n <= out[t] + t / 32; ++n) __syncthreads(); __syncthreads();", "barrier"),
    ],
)
def test_a_faulty_kernel_is_caught(body, fault, emulated, cupy):
    run(cupy, body)
    assert fault in emulated.faults.pop()


def test_a_stream_does_nothing_until_it_is_waited_for(emulated, cupy):
    pinned = np.frombuffer(cupy.cuda.alloc_pinned_memory(8), "int64", 1)
    pinned[:] = 0
    with cupy.cuda.Stream(non_blocking=True) as stream:
        cupy.full(1, 7).get(out=pinned, blocking=False)
        assert pinned == 0
        stream.synchronize()
    assert pinned == 7


def test_instructions_are_counted_for_each_thread(emulated, cupy):
    loop = '_Pragma("unroll 1") for (int n = 0; n < {} + out[t]; ++n) x = x * x;'
    for turns in (10, 30):
        run(cupy, f"double x = out[t]; {loop.format(turns)} out[t] = x;")
    few, many = (launch for launch in emulated.launches if launch.kernel == "trial")
    assert many.float64_instructions - few.float64_instructions == 20 * 64
    assert (many.instructions - few.instructions) / (20 * 64) in (3, 4, 5)


def test_an_argument_of_the_wrong_type_is_refused(emulated, cupy):
    with pytest.raises(TypeError, match="got float64"):
        cupy.RawKernel(SOURCE.format(""), "trial")((1,), (1,), (np.float64(0),))
