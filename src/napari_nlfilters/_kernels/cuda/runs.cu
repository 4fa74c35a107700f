// Sums, weighted sums and extremes. No sample is missing.
//
// A window is a list of runs along AXIS; one pass of a box has a single run. A thread gives
// RESULTS neighbours along that axis, so each sample that it loads serves up to that many.
//
// The launcher defines AXIS, the type Total, and METHOD, which names one of the structs below.

const int RESULTS = 8;

struct Run {
    Point start;
    int length;
};

// What turns a total into a result. Each method reads its own fields.
struct Scaling {
    double nudge, factor;
    int divisor, shift;
    Point anchor;  // A member near the window's middle.
};

// `start` gives what a total begins as, `add` takes one sample, and `finish` gives the result.
template <bool is_greatest> struct Extreme {
    typedef int Weight;
    static const bool has_weights = false, slides = false, has_anchor = false;
    __device__ static Total value(Sample sample) { return to_key(sample); }
    __device__ static Total start() { return is_greatest ? 0 : LAST_KEY; }
    __device__ static Total add(Total total, Total value, Weight, Total) {
        return is_greatest ? greater(total, value) : lesser(total, value);
    }
    __device__ static Result finish(Total total, Total, const Scaling&) { return from_key<Result>(total); }
};
typedef Extreme<false> Least;
typedef Extreme<true> Greatest;

struct Sum {
    typedef Total Weight;
    static const bool has_weights = true, slides = false, has_anchor = false;
    __device__ static Total value(Sample sample) { return sample; }
    __device__ static Total start() { return 0; }
};

// It is exact, so each sum can be made from its neighbour's.
struct IntegerSum : Sum {
    static const bool has_weights = false, slides = true;
    __device__ static Result finish(Total total, Total, const Scaling& scaling) {
        if (Traits<Result>::is_float) return Result(total * scaling.factor);
        if (scaling.divisor == 1) return Result(total);
        total += scaling.divisor / 2;
        const bool rounds_down = Traits<Total>::is_signed && total <= 0;  // Division goes towards 0.
        return Result((rounds_down ? total - scaling.divisor + 1 : total) / scaling.divisor);
    }
};

struct Float64Sum : Sum {
    __device__ static Total add(Total total, Total value, Weight weight, Total) {
        return fma(double(value), double(weight), double(total));
    }
    __device__ static Result finish(Total total, Total, const Scaling& scaling) {
        return rounded((total + scaling.nudge) * scaling.factor);
    }
};

// A weighted mean of integers. The weights add up to exactly 2^31.
struct FixedPointMean : Sum {
    typedef unsigned Weight;
    __device__ static unsigned value(Sample sample) { return to_key(sample); }
    __device__ static Total add(Total total, unsigned value, Weight weight, Total) {
        return total + (unsigned long long)value * weight;
    }
    __device__ static Result finish(unsigned long long total, Total, const Scaling& scaling) {
        return from_key<Result>(((total >> (scaling.shift - 1)) + 1) >> 1);
    }
};

// A weighted mean, as a change to one of the samples. So a flat area keeps its exact value, and an
// offset in the data costs no digits. The PTX keeps denormals, which CuPy's options would flush.
struct Float32Mean : Sum {
    static const bool has_anchor = true;
    __device__ static float fused(float a, float b, float c) {
        asm("fma.rn.f32 %0, %1, %2, %0;" : "+f"(c) : "f"(a), "f"(b));
        return c;
    }
    __device__ static Total add(Total total, Total value, Weight weight, Total anchor) {
        return fused(fused(anchor, -1, value), weight, total);
    }
    __device__ static Result finish(Total total, Total anchor, const Scaling&) { return fused(anchor, 1, total); }
};

template <class Method> struct Totals {
    typedef typename Method::Weight Weight;
    typedef decltype(Method::value(Sample())) Value;
    Total totals[RESULTS], anchors[RESULTS];

    // load(k) gives the sample that lies k steps from the run's start, for the first result.
    template <class Load> __device__ void add_run(Load load, int length, const Weight* weights) {
        if constexpr (Method::slides) {
            Total total = 0;
            for (int k = 0; k < length - 1; ++k) total += load(k);
#pragma unroll
            for (int n = 0; n < RESULTS; ++n) {
                totals[n] += total += load(length - 1 + n);
                total -= load(n);
            }
        } else {
            Value ring[RESULTS];
#pragma unroll
            for (int n = 0; n < RESULTS - 1; ++n) ring[n] = Method::value(load(n));
#pragma unroll 1
            for (int first = 0; first < length; first += RESULTS) {
#pragma unroll
                for (int k = 0; k < RESULTS; ++k) {
                    if (first + k >= length) break;
                    ring[(k + RESULTS - 1) % RESULTS] = Method::value(load(first + k + RESULTS - 1));
                    const Weight weight = Method::has_weights ? weights[first + k] : Weight();
#pragma unroll
                    for (int n = 0; n < RESULTS; ++n)
                        totals[n] = Method::add(totals[n], ring[(k + n) % RESULTS], weight, anchors[n]);
                }
            }
        }
    }
};

__device__ inline Point along(int steps) { return {steps * (AXIS == 0), steps * (AXIS == 1), steps * (AXIS == 2)}; }

// Calls use(load), where load(k) gives the sample k steps from a point, for k below `length`.
template <class Use> __device__ inline void read_line(const Source& source, Point from, int length, Use use) {
    source.read_box(from, along(length - 1) + Point{1, 1, 1}, [&](auto read) { use([&](int k) { return read(along(k)); }); });
}

// For a pixel whose differences are not finite: its samples are infinite, or near float32's ends.
template <class Weight>
__device__ inline Result plain_sum(const Source& source, Point pixel, const Run* runs, int count, const Weight* weights) {
    double total = 0, all = 0;
    for (const Run* run = runs; run < runs + count; ++run)
        for (int k = 0; k < run->length; ++k, ++weights)
            total += double(source(pixel + run->start + along(k))) * *weights, all += *weights;
    return Result(total / all);
}

struct __align__(8) Results { Result values[RESULTS]; };

VIEW_KERNEL(reduce_runs, const Run* runs, int count, const METHOD::Weight* weights, const Scaling scaling) {
    const Point sides = along(RESULTS - 1) + Point{1, 1, 1};
    const Point first = corner_of_piece((first_block + blockIdx.x) * THREADS + threadIdx.x, sides, out);
    if (first.z >= out.shape[0]) return;
    Totals<METHOD> own;
#pragma unroll
    for (int n = 0; n < RESULTS; ++n) own.totals[n] = METHOD::start(), own.anchors[n] = 0;
    if (METHOD::has_anchor)
        read_line(source, first + scaling.anchor, RESULTS, [&](auto load) {
#pragma unroll
            for (int n = 0; n < RESULTS; ++n) own.anchors[n] = load(n);
        });
    for (int number = 0, member = 0; number < count; member += runs[number++].length) {
        const Run run = runs[number];
        read_line(source, first + run.start, run.length + RESULTS - 1,
                  [&](auto load) { own.add_run(load, run.length, weights + member); });
    }

    Results results;
#pragma unroll
    for (int n = 0; n < RESULTS; ++n) {
        results.values[n] = METHOD::finish(own.totals[n], own.anchors[n], scaling);
        if (METHOD::has_anchor && !isfinite(float(results.values[n])))
            results.values[n] = plain_sum(source, first + along(n), runs, count, weights);
    }
    Result* line = &out(first);
    const int room = out.shape[AXIS] - (AXIS == 0 ? first.z : AXIS == 1 ? first.y : first.x);
    if (AXIS == 2 && room >= RESULTS && out.strides[2] == 1 && Index(line) % alignof(Results) == 0) {
        *reinterpret_cast<Results*>(line) = results;
        return;
    }
#pragma unroll
    for (int n = 0; n < RESULTS; ++n)
        if (n < room) line[n * out.strides[AXIS]] = results.values[n];
}
