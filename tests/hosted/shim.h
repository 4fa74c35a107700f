// Runs CUDA source on the host: thread and block indices, shared memory and barriers.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define DYNAMIC_SHARED(name) unsigned char* name = shim::shared

static struct { unsigned x, y, z; } threadIdx, blockIdx, blockDim;

static double __longlong_as_double(long long bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

namespace shim {

const size_t stack_size = 1 << 16;
static unsigned char* shared;
static ucontext_t scheduler, fibers[1024];
static bool finished[1024];
static unsigned current;
static void (*thread_body)();

static void fiber_main() {
    thread_body();
    finished[current] = true;
}

static void enter(unsigned thread) {
    current = thread;
    threadIdx = {thread % blockDim.x, thread / blockDim.x, 0};
}

// Each thread is a fiber, and a barrier hands over to the next one.
static void run_block_with_barriers(unsigned threads, char* stacks) {
    for (unsigned t = 0; t < threads; ++t) {
        getcontext(&fibers[t]);
        fibers[t].uc_stack = {stacks + t * stack_size, 0, stack_size};
        fibers[t].uc_link = &scheduler;
        makecontext(&fibers[t], fiber_main, 0);
        finished[t] = false;
    }
    for (unsigned done = 0; done < threads;) {
        for (unsigned t = 0; t < threads; ++t) {
            enter(t);
            swapcontext(&scheduler, &fibers[t]);
            done += finished[t];
        }
        if (done && done < threads) {
            fputs("only some threads of a block reached a barrier\n", stderr);
            abort();
        }
    }
}

// Exactly the bytes asked for, and not zeroed, as on a device.
static void run_grid(unsigned blocks, unsigned width, unsigned height, size_t shared_bytes) {
    static char* stacks = static_cast<char*>(malloc(1024 * stack_size));
    blockDim = {width, height, 1};
    shared = shared_bytes ? static_cast<unsigned char*>(malloc(shared_bytes)) : nullptr;
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) {
        if (shared) {
            memset(shared, 0xA5, shared_bytes);
            run_block_with_barriers(width * height, stacks);
        } else {
            for (unsigned t = 0; t < width * height; ++t) enter(t), thread_body();
        }
    }
    free(shared);
}

// A parameter's type as NumPy writes it, with * for a pointer: "*f8", "i4", "V88".
template <class T> int describe(char* text) {
    typedef std::remove_cv_t<std::remove_pointer_t<T>> V;
    const char kind = std::is_same_v<V, bool> ? 'b' : std::is_floating_point_v<V> ? 'f'
                      : std::is_class_v<V>    ? 'V' : std::is_signed_v<V>         ? 'i' : 'u';
    return sprintf(text, "%s%c%zu ", std::is_pointer_v<T> ? "*" : "", kind, sizeof(V));
}

template <class... A> void signature(void (*)(A...), char* text) { ((text += describe<A>(text)), ...); }

template <class... A, size_t... I> void call(void (*kernel)(A...), void** arguments, std::index_sequence<I...>) {
    kernel(*static_cast<A*>(arguments[I])...);
}

template <class... A> void call(void (*kernel)(A...), void** arguments) {
    call(kernel, arguments, std::index_sequence_for<A...>());
}

}  // namespace shim

static void __syncthreads() { swapcontext(&shim::fibers[shim::current], &shim::scheduler); }

#define EXPORT(name)                                                                          \
    extern "C" void signature_##name(char* text) { shim::signature(name, text); }             \
    extern "C" void launch_##name(unsigned blocks, unsigned width, unsigned height,           \
                                  unsigned shared_bytes, void** given) {                      \
        static void** arguments;                                                              \
        arguments = given;                                                                    \
        shim::thread_body = [] { shim::call(name, arguments); };                              \
        shim::run_grid(blocks, width, height, shared_bytes);                                  \
    }
