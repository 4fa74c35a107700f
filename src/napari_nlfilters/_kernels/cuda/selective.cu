// Means of part of the window, in float64.

KERNEL(clamped_mean, const Sample* lows, const Sample* highs, const int* dropped_low,
       const int* dropped_high) {
    PIXEL;
    const Sample low = lows[p.at], high = highs[p.at];
    const int count = p.count(), kept = count - dropped_low[count] - dropped_high[count];
    double total = 0;
    p.each([&](Sample sample, int) { total += lesser(greater(sample, low), high); });
    if (fabs(double(low)) < INFINITE) total -= double(low) * dropped_low[count];
    if (fabs(double(high)) < INFINITE) total -= double(high) * dropped_high[count];
    *p.out = rounded(kept > 0 ? total / kept : double(p.centre()));
}

KERNEL(near_mean, const Sample* lowers, const Sample* uppers, double tolerance) {
    PIXEL;
    const double centre = lowers[p.at] * 0.5 + uppers[p.at] * 0.5;
    double total = 0;
    int count = 0;
    p.each([&](Sample sample, int) {
        if (fabs(sample - centre) <= tolerance) {
            total += sample - centre;
            ++count;
        }
    });
    *p.out = rounded(centre + total / greater(count, 1));
}

KERNEL(k_nearest_mean, const int* counts) {
    PIXEL;
    const double centre = p.centre();
    const int k = counts[p.count()];
    const double farthest = from_key<double>(bisect<unsigned long long>(
        p, k, [&](Sample sample) { return to_key(fabs(sample - centre)); }, [](int) { return 1; }));
    double total = 0;
    int rest = k, lower_ties = 0;
    p.each([&](Sample sample, int) {
        const double difference = sample - centre;
        if (fabs(difference) < farthest) {
            total += difference;
            --rest;
        }
        lower_ties += difference == -farthest;
    });
    total += farthest * (rest - 2 * lesser(rest, lower_ties));
    *p.out = rounded(centre + total / k);
}

KERNEL(symmetric_nearest_mean) {
    PIXEL;
    const double centre = p.centre();
    double total = 0;
    int count = 0;
    for (int k = 0; k < p.size / 2; ++k) {
        const int first = p.has(offsets[k]) ? offsets[k] : -offsets[k];
        const int second = p.has(-offsets[k]) ? -offsets[k] : first;
        if (!p.has(first)) continue;
        const double a = p.samples[first] - centre, b = p.samples[second] - centre;
        total += fabs(a) < fabs(b) ? a : fabs(b) < fabs(a) ? b : (a + b) * 0.5;
        ++count;
    }
    *p.out = rounded(centre + total / greater(count, 1));
}

// Of the differences to the centre, so that an offset in the data costs no precision.
struct Moments {
    double count, total, squares;

    __device__ explicit Moments(const Pixel& p) : count(greater(p.count(), 1)), total(0), squares(0) {
        const double centre = p.centre();
        p.each([&](Sample sample, int) {
            total += sample - centre;
            squares = fma(sample - centre, sample - centre, squares);
        });
    }
};

KERNEL(mean_where_flat, const Sample* elsewhere, double threshold) {
    PIXEL;
    const Moments m(p);
    const bool is_flat = (m.count * m.squares - m.total * m.total) / (m.count * m.count) < threshold;
    *p.out = rounded(is_flat ? p.centre() + m.total / m.count : double(elsewhere[p.at]));
}

KERNEL(wiener, double noise_variance) {
    PIXEL;
    const Moments m(p);
    const double shift = m.total / m.count, variance = m.squares / m.count - shift * shift;
    *p.out = rounded(p.centre() + (variance > noise_variance ? noise_variance / variance : 1) * shift);
}

KERNEL(variance) {
    PIXEL;
    const Moments m(p);
    *p.out = rounded(greater((m.count * m.squares - m.total * m.total) / (m.count * m.count), 0.0));
}

KERNEL(squared_differences) {
    PIXEL;
    *p.out = rounded(Moments(p).squares);
}

KERNEL(mean_weighted_by, const double* weights) {
    PIXEL;
    double total = 0, weight = 0;
    p.each([&](Sample sample, int k) {
        total = fma(weights[p.at + offsets[k]], double(sample), total);
        weight += weights[p.at + offsets[k]];
    });
    *p.out = rounded(greater(total / weight, 0.0));
}
