// Order statistics of small windows. A thread sorts one pixel's window in its registers, and
// shares nothing of that work with other pixels.
//
// The launcher defines SIZE, NETWORK (a list of SWAP), and OUTPUTS (a list of OUTPUT, with each
// rank that the network leaves on a wire).

#if LANES == 2
// A word holds the keys of two pixels, which are COLUMNS apart.
__device__ inline Key least(Key a, Key b) {
    asm("min.u16x2 %0, %0, %1;" : "+r"(a) : "r"(b));
    return a;
}
__device__ inline Key greatest(Key a, Key b) {
    asm("max.u16x2 %0, %0, %1;" : "+r"(a) : "r"(b));
    return a;
}
#else
__device__ inline Key least(Key a, Key b) { return lesser(a, b); }
__device__ inline Key greatest(Key a, Key b) { return greater(a, b); }
#endif

#define SWAP(a, b)                               \
    {                                            \
        const Key low = least(keys[a], keys[b]); \
        keys[b] = greatest(keys[a], keys[b]);    \
        keys[a] = low;                           \
    }

// A chain of selects, because indexing by a variable would move the keys out of the registers.
#define OUTPUT(rank, wire)                           \
    first = first_rank == rank ? keys[wire] : first; \
    second = second_rank == rank ? keys[wire] : second;

#ifndef MEMBERS

// For any window of that size, and for tiles with missing samples.
KERNEL(select_small, const int* first_ranks, const int* second_ranks, Sample* second_out) {
    PIXEL;
    Key keys[SIZE];
    int count = 0;
#pragma unroll
    for (int k = 0; k < SIZE; ++k) {
        const bool here = p.has(offsets[k]);
        keys[k] = here ? Key(to_key(p.samples[offsets[k]])) : LAST_KEY;
        count += here;
    }
    NETWORK
    const int first_rank = first_ranks[count], second_rank = second_ranks[count];
    Key first = 0, second = 0;
    OUTPUTS
    *p.out = from_key<Sample>(first);
    if (second_out) second_out[p.at] = from_key<Sample>(second);
}

#else

// For one window. A block copies a patch of DEPTH x HEIGHT x WIDTH words to shared memory, and gives
// ROWS x COLUMNS words of results. MEMBERS lists the window's offsets in the patch.
VIEW_KERNEL(select_in_patch, const Target second_out, int first_rank, int second_rank) {
    __shared__ Key patch[DEPTH * HEIGHT * WIDTH];
    const Point corner = corner_of_piece(first_block + blockIdx.x, {1, ROWS, LANES * COLUMNS}, out);
    source.read_box(corner, {DEPTH, HEIGHT, WIDTH + (LANES - 1) * COLUMNS}, [&](auto read) {
#pragma unroll 1
        for (int number = threadIdx.x; number < DEPTH * HEIGHT * WIDTH; number += THREADS) {
            Point at = Point::numbered(number, HEIGHT, WIDTH);
            if (DEPTH == 1) at = {0, int(unsigned(number) / WIDTH), at.x};
            Key word = to_key(read(at));
            if (LANES == 2) word |= Key(to_key(read(at + Point{0, 0, COLUMNS}))) << 16;
            patch[number] = word;
        }
    });
    __syncthreads();

    const int column = threadIdx.x % COLUMNS, x = corner.x + column;
    const int rows = lesser(ROWS, out.shape[1] - corner.y);
    const auto store = [&](const Target& target, int y, Key word) {
        if (x < out.shape[2]) target({corner.z, y, x}) = from_key<Sample>(word);
        if (LANES == 2 && x + COLUMNS < out.shape[2]) target({corner.z, y, x + COLUMNS}) = from_key<Sample>(word >> 16);
    };
    // It must stay a loop, or else the compiler could share comparators between the rows.
#pragma unroll 1
    for (int row = threadIdx.x / COLUMNS; row < rows; row += THREADS / COLUMNS) {
        const int members[] = {MEMBERS};
        Key keys[SIZE];
#pragma unroll
        for (int k = 0; k < SIZE; ++k) keys[k] = patch[row * WIDTH + column + members[k]];
        NETWORK
        Key first = 0, second = 0;
        OUTPUTS
        store(out, corner.y + row, first);
        if (second_out.samples) store(second_out, corner.y + row, second);
    }
}

#endif
