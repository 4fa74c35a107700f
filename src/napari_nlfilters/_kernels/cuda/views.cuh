// For kernels that read an image where it lies, and make its border themselves. views.py fills
// these structs. A source's coordinates start at the corner of the first result's window.

struct Point {
    int z, y, x;

    // The point of that number, in a box whose planes have this height and width.
    __device__ static Point numbered(unsigned number, unsigned height, unsigned width) {
        const unsigned row = number / width;
        return {int(row / height), int(row % height), int(number % width)};
    }

    __device__ Point operator+(Point other) const { return {z + other.z, y + other.y, x + other.x}; }
    __device__ Point operator*(Point other) const { return {z * other.z, y * other.y, x * other.x}; }
};

struct Axis {
    Index stride;
    const int* margins;  // For each coordinate beyond the image, its index, or -1 for the constant.
    int first, count;    // The coordinates that lie in the image.
    int start;           // The index of the first of those.
    int last;            // A block may reach beyond this coordinate, and then reads it again.

    __device__ bool is_straight(int from, int length) const {
        return length == 1 || (from >= first && from + length <= first + count);
    }

    __device__ int index(int at) const {
        at = lesser(at, last);
        if (unsigned(at - first) < unsigned(count)) return at - first + start;
        return margins[at < first ? at : at - count];
    }
};

struct Source {
    const Sample* samples;
    const bool* valid;  // Laid out like the samples; null if none is missing.
    bool* met_nan;      // If it is not null, a kernel sets it when it reads a NaN.
    Axis axes[3];
    Sample constant;

    __device__ Point indices(Point at) const { return {axes[0].index(at.z), axes[1].index(at.y), axes[2].index(at.x)}; }
    __device__ Index offset(Point by) const { return by.z * axes[0].stride + by.y * axes[1].stride + by.x * axes[2].stride; }

    __device__ Sample checked(Sample sample) const {
        if (Traits<Sample>::is_float && sample != sample && met_nan) *met_nan = true;
        return sample;
    }

    __device__ Sample operator()(Point at) const {
        const Point own = indices(at);
        return checked((own.z | own.y | own.x) < 0 ? constant : samples[offset(own)]);
    }

    // A source with a mask is a tile, which has no constant.
    __device__ bool has(Point at) const { return valid[offset(indices(at))]; }

    // Calls use(read), where read(step) gives a sample of the box by its step from the corner. Most
    // boxes do not cross the border, and are read without a look at it.
    template <class Use> __device__ void read_box(Point corner, Point sides, Use use) const {
        const Point own = indices(corner);
        if ((own.z | own.y | own.x) >= 0 && axes[0].is_straight(corner.z, sides.z) &&
            axes[1].is_straight(corner.y, sides.y) && axes[2].is_straight(corner.x, sides.x)) {
            const Sample* first = samples + offset(own);
            use([&](Point step) { return checked(first[offset(step)]); });
        } else {
            use([&](Point step) { return (*this)(corner + step); });
        }
    }
};

struct Target {
    Result* samples;  // Null if this result is not wanted.
    Index strides[3];
    int shape[3];

    __device__ bool holds(Point at) const { return at.z < shape[0] && at.y < shape[1] && at.x < shape[2]; }
    __device__ Result& operator()(Point at) const { return samples[at.z * strides[0] + at.y * strides[1] + at.x * strides[2]]; }
};

// The corner of the piece of that number, if the target is cut into pieces with these sides.
__device__ inline Point corner_of_piece(unsigned number, Point sides, const Target& target) {
    const int down = (target.shape[1] + sides.y - 1) / sides.y, across = (target.shape[2] + sides.x - 1) / sides.x;
    return Point::numbered(number, down, across) * sides;
}

#define VIEW_KERNEL(name, ...)                                   \
    extern "C" __global__ void __launch_bounds__(THREADS)        \
        name(int first_block, const Source source, const Target out, ##__VA_ARGS__)
