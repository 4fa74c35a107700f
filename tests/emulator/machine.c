// Runs translated kernels. Each thread of a block is a fiber, so barriers really wait.
//
// A launch stops with a message if a thread
// - touches device memory that is not allocated on its device, or does so misaligned;
// - touches shared memory beyond what was asked for, or reads a part that nothing has written;
// - races with another thread for shared memory, with no barrier between the two;
// - waits at another barrier or shuffle than the other threads.

#include <fenv.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "machine.h"

enum { WARP = 32, MOST_THREADS = 1024, STACK_BYTES = 1 << 18, MOST_SHARED_BYTES = 1 << 18 };

struct Machine machine;
static int thread, device;
static char message[200];
static jmp_buf on_fault;

void fault(const char* format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = sprintf(message, "thread %d of block %u ", thread, machine.ctaid[0]);
    vsnprintf(message + length, sizeof message - length, format, arguments);
    va_end(arguments);
    _longjmp(on_fault, 1);
}

void set_rounding(enum Rounding rounding) {
    fesetround((int[]){FE_TONEAREST, FE_TOWARDZERO, FE_DOWNWARD, FE_UPWARD}[rounding]);
}

static char* reserved(u64 bytes) {
    return mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

// Device memory. For each byte, `owners` has the number of its device plus 1, or else 0.

static char *arena, *owners;
static u64 arena_bytes;

char* reserve_arena(u64 bytes) {
    owners = reserved(arena_bytes = bytes);
    return arena = reserved(bytes);
}

void set_owner(char* start, u64 bytes, int owner) { memset(owners + (start - arena), owner, bytes); }

void release(char* start, u64 bytes) {
    madvise(start, bytes, MADV_DONTNEED);
    madvise(owners + (start - arena), bytes, MADV_DONTNEED);
}

void* device_memory(u64 address, int size, enum Access access) {
    const u64 at = address - (u64)arena;
    if (at >= arena_bytes || owners[at] != device + 1 || owners[at + size - 1] != device + 1)
        fault("%s memory that its device has not allocated", access == READ ? "read" : "wrote");
    if (address & (size - 1)) fault("used a misaligned address");
    return (void*)address;
}

// Shared memory. Time passes at each barrier, and each byte remembers its last uses.

enum { SEVERAL = -1 };
struct Use {
    u64 time;
    int thread, warp;
};
static char shared[MOST_SHARED_BYTES] __attribute__((aligned(16)));
static struct Use uses[MOST_SHARED_BYTES][3];
static u32 shared_bytes;
static u64 now, block_started, block_met, warp_met[MOST_THREADS / WARP];

static int is_ordered(const struct Use* use) {
    return use->time < block_met || use->thread == thread ||
           (use->warp == thread / WARP && use->time < warp_met[use->warp]);
}

static void record(struct Use* use) {
    const int is_alone = is_ordered(use), is_own_warp = is_alone || use->warp == thread / WARP;
    *use = (struct Use){now, is_alone ? thread : SEVERAL, is_own_warp ? thread / WARP : SEVERAL};
}

void* shared_memory(u32 offset, int size, enum Access access) {
    if ((u64)offset + size > shared_bytes) fault("used byte %d of %u of shared memory", offset, shared_bytes);
    if (offset & (size - 1)) fault("used a misaligned address");
    for (u32 at = offset; at < offset + size; ++at) {
        if (access != WRITE && uses[at][WRITE].time < block_started)
            fault("read byte %u of shared memory before it was written", at);
        for (enum Access other = READ; other <= ATOMIC; ++other)
            if ((other != access || access == WRITE) && !is_ordered(&uses[at][other]))
                fault("is in a race for byte %u of shared memory", at);
        record(&uses[at][access]);
    }
    return shared + offset;
}

// An address that is in neither of the two belongs to a thread's own stack, or to a constant.
void* generic_memory(u64 address, int size, enum Access access) {
    if (address - (u64)shared < MOST_SHARED_BYTES) return shared_memory(address - (u64)shared, size, access);
    return address - (u64)arena < arena_bytes ? device_memory(address, size, access) : (void*)address;
}

// Threads.

enum State { READY, AT_BLOCK_BARRIER, AT_WARP_BARRIER, DONE };
static struct Fiber {
    jmp_buf resume;
    enum State state;
    int exists, site, orders_memory;
    u32 lanes, offered;
} fibers[MOST_THREADS];
static jmp_buf scheduler;
static u32 exchanged[WARP];
static void (*kernel)(char**);
static char** arguments;

static void become(int number) {
    thread = number;
    machine.laneid = number % WARP;
    for (int axis = 0; axis < 3; number /= machine.ntid[axis++]) machine.tid[axis] = number % machine.ntid[axis];
}

static void pause_as(enum State state, int site) {
    fibers[thread].state = state;
    fibers[thread].site = site;
    if (!_setjmp(fibers[thread].resume)) _longjmp(scheduler, 1);
}

static void fiber_main(void) {
    for (;;) {
        kernel(arguments);
        pause_as(DONE, 0);
    }
}

static void run_until_it_pauses(int number) {
    static char* stacks;
    become(number);
    if (_setjmp(scheduler)) return;
    if (fibers[number].exists) _longjmp(fibers[number].resume, 1);
    fibers[number].exists = 1;
    if (!stacks) stacks = reserved((u64)MOST_THREADS * STACK_BYTES);
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = stacks + (u64)number * STACK_BYTES, .ss_size = STACK_BYTES};
    makecontext(&context, fiber_main, 0);
    setcontext(&context);
}

static void meet_warp(int site, u32 lanes, u32 value, int orders_memory) {
    struct Fiber* own = &fibers[thread];
    own->lanes = lanes, own->offered = value, own->orders_memory = orders_memory;
    pause_as(AT_WARP_BARRIER, site);
}

void block_barrier(int site) { pause_as(AT_BLOCK_BARRIER, site); }
void warp_barrier(int site, u32 lanes) { meet_warp(site, lanes, 0, 1); }

u32 shuffle(int site, u32 lanes, u32 value, int from) {
    meet_warp(site, lanes, value, 0);
    return exchanged[from];
}

u32 ballot(int site, u32 lanes, int is_true) {
    meet_warp(site, lanes, is_true, 0);
    u32 votes = 0;
    for (int lane = 0; lane < WARP; ++lane) votes |= (exchanged[lane] & 1) << lane;
    return votes & lanes;
}

// Runs a warp until each of its threads is done, or waits for the whole block.
static void run_warp(int first, int count) {
    struct Fiber* warp = fibers + first;
    for (;;) {
        const struct Fiber* waiting = 0;
        for (int lane = 0; lane < count; ++lane) {
            if (warp[lane].state == READY) run_until_it_pauses(first + lane);
            if (warp[lane].state == AT_WARP_BARRIER) waiting = &warp[lane];
        }
        if (!waiting) return;
        memset(exchanged, 0, sizeof exchanged);
        for (int lane = 0; lane < count; ++lane) {
            if (!(waiting->lanes >> lane & 1) || warp[lane].state == DONE) continue;
            if (warp[lane].state != AT_WARP_BARRIER || warp[lane].site != waiting->site)
                become(first + lane), fault("did not come to where its warp waits");
            exchanged[lane] = warp[lane].offered;
            warp[lane].state = READY;
        }
        if (waiting->orders_memory) warp_met[first / WARP] = ++now;
    }
}

static void run_block(int threads) {
    for (int number = 0; number < threads; ++number) fibers[number].state = READY;
    for (;;) {
        for (int first = 0; first < threads; first += WARP)
            run_warp(first, threads - first < WARP ? threads - first : WARP);
        int site = 0;  // As on a card, a barrier does not wait for threads that have ended.
        for (int number = 0; number < threads; ++number) {
            if (fibers[number].state == DONE) continue;
            if (site && fibers[number].site != site) become(number), fault("waits at another barrier than others");
            site = fibers[number].site;
            fibers[number].state = READY;
        }
        if (!site) return;
        block_met = ++now;
    }
}

// Returns the fault, or null. `sides` are those of the grid, and then those of a block.
const char* launch(void (*entry)(char**), char** given, const u32* sides, u32 bytes, int waits, int on_device) {
    kernel = entry, arguments = given, shared_bytes = bytes, device = on_device;
    machine.instructions = machine.float64_instructions = 0;
    machine.shared = shared;
    memcpy(machine.nctaid, sides, sizeof machine.nctaid);
    memcpy(machine.ntid, sides + 3, sizeof machine.ntid);
    if (_setjmp(on_fault)) {
        memset(fibers, 0, sizeof fibers);
        return message;
    }
    const int threads = sides[3] * sides[4] * sides[5];
    // The last block runs first, as no kernel may count on their order.
    for (u64 block = (u64)sides[0] * sides[1] * sides[2]; block--;) {
        machine.ctaid[0] = block % sides[0];
        machine.ctaid[1] = block / sides[0] % sides[1];
        machine.ctaid[2] = block / sides[0] / sides[1];
        block_started = block_met = ++now;
        if (waits) run_block(threads);
        else for (int number = 0; number < threads; ++number) become(number), kernel(arguments);
    }
    return 0;
}
