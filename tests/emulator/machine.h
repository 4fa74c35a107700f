// What a translated kernel may use. machine.c has the functions that are only declared here.

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef unsigned __int128 u128;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long long s64;
typedef __int128 s128;
typedef _Float16 f16;
typedef float f32;
typedef double f64;

// PTX lets each instruction say how it reads a register's bits.
typedef union {
    u8 u8; u16 u16; u32 u32; u64 u64;
    s8 s8; s16 s16; s32 s32; s64 s64;
    f16 f16; f32 f32; f64 f64;
} Register;

extern struct Machine {
    u64 instructions, float64_instructions;
    u32 tid[3], ntid[3], ctaid[3], nctaid[3], laneid;
    char* shared;
} machine;

enum Access { READ, WRITE, ATOMIC };
enum Rounding { ROUND_rn, ROUND_rz, ROUND_rm, ROUND_rp };

void fault(const char* format, ...) __attribute__((noreturn));
void* device_memory(u64 address, int size, enum Access access);
void* shared_memory(u32 offset, int size, enum Access access);
void* generic_memory(u64 address, int size, enum Access access);
void set_rounding(enum Rounding rounding);
void block_barrier(int site);
void warp_barrier(int site, u32 lanes);
// Each of these waits for the `lanes`, as a barrier does, but orders no memory.
u32 shuffle(int site, u32 lanes, u32 value, int from);
u32 ballot(int site, u32 lanes, int is_true);

#define INLINE static inline __attribute__((always_inline))

INLINE f32 flushed(f32 x) { return __builtin_fabsf(x) < 0x1p-126f ? __builtin_copysignf(0, x) : x; }

INLINE u32 permuted(u32 low, u32 high, u32 selectors) {
    u32 result = 0;
    for (int i = 0; i < 4; ++i) {
        const int selector = selectors >> 4 * i & 15;
        const s8 byte = ((u64)high << 32 | low) >> 8 * (selector & 7);
        result |= (u32)(u8)(selector & 8 ? byte >> 7 : byte) << 8 * i;
    }
    return result;
}

INLINE u64 reversed(u64 x, int width) {
    u64 result = 0;
    for (int i = 0; i < width; ++i) result |= (x >> i & 1) << (width - 1 - i);
    return result;
}

INLINE u64 low_bits(u32 count) { return count < 64 ? (1ULL << count) - 1 : ~0ULL; }
INLINE int highest_bit(u64 x) { return x ? 63 - __builtin_clzll(x) : -1; }
