// Order statistics of large windows, by the ordinal method.
//
// A block sorts the patch that its pixels' windows cover. A sample's place in that list is its
// ordinal. Each warp then takes a group of 32 pixels at a time, one to a lane. It counts for each
// how many members of its window lie before a pivot, and walks along the list from there until
// every lane has met its rank. The pivot is the last group's answer, so the walk is short.
//
// The lanes share that work. Each looks at one sample, and finds in a table which of the 32 windows
// hold it. Transposing those 32 x 32 bits tells each lane which of the 32 samples are its own.
//
// The launcher defines Position, which can number a patch's samples, and IS_IN_SHARED_MEMORY.

const int WARP = 32, DIGITS = 16;
const unsigned ALL_LANES = ~0u;

struct Layout {
    Point tile, group, patch;
    int patch_size;
    // From a group's corner in the patch: how far its windows reach, how many samples all of them
    // hold, and how many only some hold. The last is a multiple of 4 * WARP.
    int span, core_size, rim_size;
    int window_size;
};

__device__ inline int own_lane() { return threadIdx.x % WARP; }

__device__ inline int sum_over_warp(int value) {
#pragma unroll
    for (int step = WARP / 2; step; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
    return value;
}

// Bit j of lane i becomes bit i of lane j, by swapping ever smaller blocks across the diagonal.
struct Transposer {
    unsigned taken[5], turns[5];

    __device__ Transposer() {
#pragma unroll
        for (int level = 0; level < 5; ++level) {
            const unsigned step = 1 << level, low_halves = ALL_LANES / ((1u << step) + 1);
            taken[level] = own_lane() & step ? low_halves : ~low_halves;
            turns[level] = own_lane() & step ? WARP - step : step;
        }
    }

    __device__ unsigned operator()(unsigned bits) const {
#pragma unroll
        for (int level = 0; level < 5; ++level) {
            const unsigned other = __shfl_xor_sync(ALL_LANES, bits, 1 << level);
            bits ^= (bits ^ __funnelshift_l(other, other, turns[level])) & taken[level];
        }
        return bits;
    }
};

// Adds two bits to each bit of `sum`, and gives the carries.
__device__ inline unsigned add_bits(unsigned& sum, unsigned a, unsigned b) {
    const unsigned differ = a ^ b, carries = (a & b) | (sum & differ);
    sum ^= differ;
    return carries;
}

// The place of the set bit that has `skipped` set bits below it.
__device__ inline int place_of_bit(unsigned bits, int skipped) {
    int place = 0;
#pragma unroll
    for (int step = WARP / 2; step; step /= 2)
        if (__popc(bits & ((1u << (place + step)) - 1)) <= skipped) place += step;
    return place;
}

// A radix sort of a patch's positions, four bits at a time. All threads of the block take part.
struct Patch {
    Position *order, *spare;
    unsigned char* bytes;  // One byte of each sample's key.
    int size;

    // Each thread has its own counters. The gaps keep neighbours in different banks.
    __device__ static Position& counter(int number) {
        __shared__ Position counters[(DIGITS + 1) * THREADS];
        return counters[number + number / DIGITS];
    }

    // Turns the counts into the places at which each thread's samples with each digit start.
    __device__ static void accumulate_counters() {
        __shared__ int warp_totals[THREADS / WARP];
        Position* own = &counter(DIGITS * threadIdx.x);
        int total = 0;
#pragma unroll
        for (int k = 0; k < DIGITS; ++k) total += own[k];
        int end = total;
#pragma unroll
        for (int step = 1; step < WARP; step *= 2) {
            const int earlier = __shfl_up_sync(ALL_LANES, end, step);
            if (own_lane() >= step) end += earlier;
        }
        if (own_lane() == WARP - 1) warp_totals[threadIdx.x / WARP] = end;
        __syncthreads();
        int start = end - total;
        for (int warp = 0; warp < threadIdx.x / WARP; ++warp) start += warp_totals[warp];
#pragma unroll
        for (int k = 0; k < DIGITS; ++k) {
            const int count = own[k];
            own[k] = start;
            start += count;
        }
    }

    // One stable pass. It gives how many samples have the digit 0.
    __device__ int sort_by_digit(int shift) {
        const int share = (size + THREADS - 1) / THREADS | 1;  // An odd step spreads over the banks.
        const int from = share * threadIdx.x, to = lesser(from + share, size);
        Position* own = &counter(threadIdx.x);
        const int step = THREADS + THREADS / DIGITS;
#pragma unroll
        for (int digit = 0; digit < DIGITS; ++digit) own[digit * step] = 0;
        for (int i = from; i < to; ++i) ++own[(bytes[order[i]] >> shift) % DIGITS * step];
        __syncthreads();
        accumulate_counters();
        __syncthreads();
        for (int i = from; i < to; ++i) {
            const Position position = order[i];
            spare[own[(bytes[position] >> shift) % DIGITS * step]++] = position;
        }
        __syncthreads();
        const int zeros = counter(THREADS - 1);
        Position* sorted = spare;
        spare = order, order = sorted;
        __syncthreads();
        return zeros;
    }

    // Fills `bytes`. `seen` gets the bits that any of them has, and above those the bits that any lacks.
    template <class ByteAt> __device__ void load(Point sides, unsigned& seen, ByteAt byte_at) {
        const Point step = Point::numbered(THREADS, sides.y, sides.x);
        Point at = Point::numbered(threadIdx.x, sides.y, sides.x);
        unsigned ones = 0, all = 255;
        for (int position = threadIdx.x; position < size; position += THREADS) {
            const unsigned char byte = bytes[position] = byte_at(at);
            ones |= byte, all &= byte;
            at = at + step;
            if (at.x >= sides.x) at.x -= sides.x, ++at.y;
            if (at.y >= sides.y) at.y -= sides.y, ++at.z;
        }
        atomicOr(&seen, ones | (~all & 255) << 8);
    }

    // Leaves the ordinals in `spare`. Missing samples come last; it gives how many others there are.
    __device__ int sort(const Source& source, Point corner, Point sides) {
        __shared__ unsigned seen[sizeof(Sample) + 1];
        if (threadIdx.x <= sizeof(Sample)) seen[threadIdx.x] = 0;
        for (int position = threadIdx.x; position < size; position += THREADS) order[position] = position;
        __syncthreads();
        int present = size;
#pragma unroll 1
        for (int byte = 0; byte < sizeof(Sample) + (source.valid != nullptr); ++byte) {
            const bool is_mask = byte == sizeof(Sample);
            if (is_mask) {
                load(sides, seen[byte], [&](Point at) { return !source.has(corner + at); });
            } else {
                source.read_box(corner, sides, [&](auto read) {
                    load(sides, seen[byte], [&](Point at) { return to_key(read(at)) >> 8 * byte; });
                });
            }
            __syncthreads();
            const unsigned bits = seen[byte], varying = bits & bits >> 8;
            if (is_mask && bits % 2) present = 0;
#pragma unroll 1
            for (int shift = 0; shift < 8; shift += 4) {
                if ((varying >> shift) % DIGITS == 0) continue;
                const int zeros = sort_by_digit(shift);
                if (is_mask) present = zeros;
            }
        }
        for (int ordinal = threadIdx.x; ordinal < size; ordinal += THREADS) spare[order[ordinal]] = ordinal;
        __syncthreads();
        return present;
    }
};

// The windows of a warp's 32 pixels. Every lane must take part in each call.
struct Group {
    const Patch& patch;
    const Layout& layout;
    const unsigned* holders;  // By offset from the corner: a bit for each window that holds that sample.
    const int* core;          // The offsets that all windows hold.
    const uint2* rim;         // Each other offset, and its holders.
    Transposer transposed;
    int corner;

    __device__ int count_before(int pivot) const {
        const Position* ordinals = patch.spare + corner;
        int in_core = 0;
        for (int k = own_lane(); k < layout.core_size; k += WARP) in_core += ordinals[core[k]] < pivot;
        // The bits are added up first, so that four samples need only one transposition.
        unsigned ones = 0, twos = 0;
        int fours = 0;
#pragma unroll 1
        for (int k = own_lane(); k < layout.rim_size; k += 4 * WARP) {
            unsigned bits[4];
#pragma unroll
            for (int n = 0; n < 4; ++n) {
                const uint2 entry = rim[k + n * WARP];
                bits[n] = ordinals[entry.x] < pivot ? entry.y : 0;
            }
            const unsigned first = add_bits(ones, bits[0], bits[1]), second = add_bits(ones, bits[2], bits[3]);
            fours += __popc(transposed(add_bits(twos, first, second)));
        }
        return sum_over_warp(in_core) + __popc(transposed(ones)) + 2 * __popc(transposed(twos)) + 4 * fours;
    }

    // Which of the 32 ordinals from `start` on are members of this lane's window.
    __device__ unsigned members_from(int start) const {
        const int ordinal = start + own_lane();
        const unsigned offset = ordinal < patch.size ? patch.order[ordinal] - corner : ~0u;
        return transposed(offset < layout.span ? holders[offset] : 0);
    }

    // Gives the ordinal of that rank, and moves the pivot to the middle of the lanes' answers.
    __device__ int find(int rank, int& pivot) const {
        pivot -= pivot % WARP;
        const int before = count_before(pivot);
        int found_start = 0, found_skipped = 0;
        unsigned found_bits = 0;
        const auto note = [&](int start, unsigned bits, int skipped) {
            if (unsigned(skipped) < __popc(bits)) found_start = start, found_bits = bits, found_skipped = skipped;
        };
        for (int start = pivot, left = rank - before; __any_sync(ALL_LANES, left >= 0); start += WARP) {
            const unsigned bits = members_from(start);
            note(start, bits, left);
            left -= __popc(bits);
        }
        for (int start = pivot - WARP, left = rank - before; __any_sync(ALL_LANES, left < 0); start -= WARP) {
            const unsigned bits = members_from(start);
            left += __popc(bits);
            note(start, bits, left);
        }
        const int ordinal = found_start + place_of_bit(found_bits, found_skipped);
        pivot = sum_over_warp(ordinal) / WARP;
        return ordinal;
    }
};

// `ranks` has a rank for each count of samples, and then the same for `second_out`.
VIEW_KERNEL(select_by_ordinals, const Target second_out, const Layout layout, const int* ranks,
            const unsigned* holders, const int* core, const uint2* rim, Position* scratch) {
    const int size = layout.patch_size;
    Position* lists = IS_IN_SHARED_MEMORY ? reinterpret_cast<Position*>(shared_memory)
                                          : scratch + Index(blockIdx.x) * (2 * size + (size + 3) / 4);
    Patch patch = {lists, lists + size, reinterpret_cast<unsigned char*>(lists + 2 * size), size};
    const Point corner = corner_of_piece(first_block + blockIdx.x, layout.tile, out);
    const int present = patch.sort(source, corner, layout.patch);

    const Point &tile = layout.tile, &sides = layout.group;
    const Point in_group = Point::numbered(own_lane(), sides.y, sides.x);
    const int groups_a_warp = tile.z * tile.y * tile.x / THREADS;
    Group group = {patch, layout, holders, core, rim};
#pragma unroll 1
    for (int result = 0; result < 1 + (second_out.samples != nullptr); ++result) {
        const int* own_ranks = ranks + result * (layout.window_size + 1);
        int pivot = (present - 1.0f) * own_ranks[layout.window_size] / layout.window_size;
#pragma unroll 1
        for (int turn = 0; turn < groups_a_warp; ++turn) {
            // A warp goes downwards, where the next group is nearest.
            const Point turned =
                Point::numbered(threadIdx.x / WARP * groups_a_warp + turn, tile.x / sides.x, tile.y / sides.y);
            const Point start = Point{turned.z, turned.x, turned.y} * sides, first = corner + start;
            if (!out.holds(first)) continue;
            group.corner = (start.z * layout.patch.y + start.y) * layout.patch.x + start.x;
            const int count = present == size ? layout.window_size : group.count_before(present);
            const int position = patch.order[group.find(own_ranks[count], pivot)];
            const Point from = corner + Point::numbered(position, layout.patch.y, layout.patch.x), to = first + in_group;
            if (!out.holds(to)) continue;
            (result ? second_out(to) : out(to)) = source(from);
        }
    }
}
