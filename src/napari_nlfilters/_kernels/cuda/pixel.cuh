// For kernels that have one thread for each pixel of a padded tile.

// One thread's pixel and its window. Threads that are neighbours in x read neighbouring samples.
struct Pixel {
    const Sample* samples;  // At the centre, in global or shared memory.
    const bool* valid;      // Likewise; null if no sample is missing.
    const int* offsets;
    int size;
    Index at;  // The centre's index in the flat tile.
    Result* out;

    __device__ bool has(Index offset) const { return !valid || valid[offset]; }
    __device__ Sample centre() const { return samples[0]; }

    // Calls visit(sample, member number) for each member that is not missing.
    template <class Visit> __device__ void each(Visit visit) const {
        for (int k = 0; k < size; ++k)
            if (has(offsets[k])) visit(samples[offsets[k]], k);
    }

    __device__ int count() const {
        int found = 0;
        for (int k = 0; valid && k < size; ++k) found += valid[offsets[k]];
        return valid ? found : size;
    }
};

struct Geometry {
    Index start, plane, row;         // Of the flat tile.
    Index out_plane, out_row;        // Of the result.
    int depth, height, width;        // Of the interior.
    int before[3], sides[3];         // Of the reach.
    int size, staged;                // The window's members; whether to use shared memory.
};

// Finds this thread's pixel; false if it lies outside the tile. When staged, the block first
// copies what its windows cover into shared memory, and `offsets` count in that copy.
__device__ inline bool locate(Pixel& p, const Sample* flat, const bool* valid, Result* out,
                              const int* offsets, const Geometry& g, int block) {
    const int across = (g.width + blockDim.x - 1) / blockDim.x;
    const int down = (g.height + blockDim.y - 1) / blockDim.y;
    const int left = block % across * blockDim.x, top = block / across % down * blockDim.y;
    const int z = block / across / down, y = top + threadIdx.y, x = left + threadIdx.x;
    p.at = g.start + z * g.plane + y * g.row + x;
    p.samples = flat + p.at;
    p.valid = valid ? valid + p.at : valid;
    p.offsets = offsets;
    p.size = g.size;
    p.out = out + z * g.out_plane + y * g.out_row + x;
    if (g.staged) {
        const int width = blockDim.x + g.sides[2] - 1, height = blockDim.y + g.sides[1] - 1;
        const int total = g.sides[0] * height * width;
        Sample* samples = reinterpret_cast<Sample*>(shared_memory);
        bool* flags = reinterpret_cast<bool*>(samples + total);
        for (int i = threadIdx.y * blockDim.x + threadIdx.x; i < total; i += blockDim.x * blockDim.y) {
            const int dx = i % width, dy = i / width % height, dz = i / width / height;
            if (left + dx >= g.width + g.sides[2] - 1 || top + dy >= g.height + g.sides[1] - 1) continue;
            const Index from = g.start + (z + dz - g.before[0]) * g.plane +
                               (top + dy - g.before[1]) * g.row + left + dx - g.before[2];
            samples[i] = flat[from];
            if (valid) flags[i] = valid[from];
        }
        __syncthreads();
        const int own = (g.before[0] * height + threadIdx.y + g.before[1]) * width + threadIdx.x + g.before[2];
        p.samples = samples + own;
        p.valid = valid ? flags + own : valid;
    }
    return x < g.width && y < g.height;
}

// KERNEL(name, parameters...) { PIXEL; ... } defines a kernel with one thread for each pixel.
#define KERNEL(name, ...)                                                                   \
    extern "C" __global__ void name(int first_block, const Sample* flat, const bool* valid, \
                                    Result* out, const int* offsets, Geometry geometry, ##__VA_ARGS__)
#define PIXEL \
    Pixel p;  \
    if (!locate(p, flat, valid, out, offsets, geometry, first_block + blockIdx.x)) return

// The least key at which the weights of the window's members, in order of key, reach `needed`.
// Each round halves the range and moves its end onto a key that occurs, so few rounds are needed
// and a thread keeps only a handful of numbers whatever the window's size.
template <class K, class Weight, class KeyOf, class WeightOf>
__device__ inline K bisect(const Pixel& p, Weight needed, KeyOf key_of, WeightOf weight_of) {
    K low = ~K(0), high = 0;
    p.each([&](Sample sample, int) {
        low = lesser<K>(low, key_of(sample));
        high = greater<K>(high, key_of(sample));
    });
    while (low < high) {
        const K middle = low + (high - low) / 2;
        K below = low, above = high;
        Weight total = 0;
        p.each([&](Sample sample, int k) {
            const K key = key_of(sample);
            if (key <= middle) {
                total += weight_of(k);
                below = greater(below, key);
            } else {
                above = lesser(above, key);
            }
        });
        if (total >= needed) high = below;
        else low = above;
    }
    return low;
}

__device__ inline Sample value_of_rank(const Pixel& p, int rank) {
    return from_key<Sample>(
        bisect<Key>(p, rank + 1, [](Sample sample) { return to_key(sample); }, [](int) { return 1; }));
}
