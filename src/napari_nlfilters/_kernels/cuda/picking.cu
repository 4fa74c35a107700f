// Filters that pick a value from a window of any size.

KERNEL(select_large, const int* first_ranks, const int* second_ranks, Sample* second_out) {
    PIXEL;
    const int count = p.count();
    const Sample first = *p.out = value_of_rank(p, first_ranks[count]);
    if (second_out)
        second_out[p.at] =
            second_ranks[count] == first_ranks[count] ? first : value_of_rank(p, second_ranks[count]);
}

KERNEL(weighted_median, const double* weights, double half) {
    PIXEL;
    double total = 0;
    p.each([&](Sample, int k) { total += weights[k]; });
    const Key key = bisect<Key>(
        p, total * half, [](Sample sample) { return to_key(sample); }, [&](int k) { return weights[k]; });
    *p.out = total > 0 ? from_key<Sample>(key) : p.centre();
}

// The minimum, the two middle values and the maximum of a window that is not empty.
struct Landmarks {
    Sample low, lower, upper, high;

    __device__ explicit Landmarks(const Pixel& p) {
        const int count = p.count();
        lower = value_of_rank(p, (count - 1) / 2);
        low = high = upper = count % 2 ? lower : value_of_rank(p, count / 2);
        p.each([&](Sample sample, int) {
            low = lesser(low, sample);
            high = greater(high, sample);
        });
    }

    __device__ bool median_is_inside() const { return low < upper && lower < high; }
    __device__ bool holds(Sample sample) const { return low < sample && sample < high; }
};

KERNEL(improved_median, double black, double white) {
    PIXEL;
    *p.out = p.centre();
    if (!p.count()) return;
    const Landmarks w(p);
    if (w.holds(p.centre()) && w.low > black && w.high < white) return;
    const double middle = w.lower * 0.5 + w.upper * 0.5;
    if (w.median_is_inside() && middle > black && middle < white) {
        *p.out = midpoint(w.lower, w.upper);
        return;
    }
    Sample below = w.low, above = w.low;
    double widest = -1;
    for (Sample from = w.low, to; from < w.high; from = to) {
        to = w.high;
        p.each([&](Sample sample, int) { to = sample > from ? lesser(to, sample) : to; });
        if (double(to) - double(from) > widest) {
            widest = double(to) - double(from);
            below = from;
            above = to;
        }
    }
    const double grey = (black + white) / 2;
    *p.out = fabs(above - grey) < fabs(below - grey) ? above : below;
}

// `offsets` holds the windows one after another.
KERNEL(adaptive_median, const int* sizes, int levels) {
    PIXEL;
    for (int level = 0; level < levels && p.has(0); p.offsets += sizes[level++]) {
        p.size = sizes[level];
        const Landmarks w(p);
        const bool keeps = w.median_is_inside() && w.holds(p.centre());
        *p.out = keeps ? p.centre() : midpoint(w.lower, w.upper);
        if (w.median_is_inside()) return;
    }
}

KERNEL(cheapest, const double* costs) {
    PIXEL;
    Sample result = p.centre();
    double lowest = INFINITE;
    p.each([&](Sample sample, int k) {
        if (costs[p.at + offsets[k]] < lowest) {
            lowest = costs[p.at + offsets[k]];
            result = sample;
        }
    });
    *p.out = result;
}
