// Sums, weighted sums and extremes. No sample is missing.

KERNEL(window_sum, double nudge, double factor) {
    PIXEL;
    double total = 0;
    p.each([&](Sample sample, int) { total += sample; });
    *p.out = rounded((total + nudge) * factor);
}

KERNEL(window_extreme, int greatest) {
    PIXEL;
    const Key flip = greatest ? LAST_KEY : 0;
    Key best = LAST_KEY;
    p.each([&](Sample sample, int) { best = lesser<Key>(best, to_key(sample) ^ flip); });
    *p.out = from_key<Sample>(best ^ flip);
}

KERNEL(correlate, const double* weights) {
    PIXEL;
    double total = 0;
    p.each([&](Sample sample, int k) { total = fma(double(sample), weights[k], total); });
    *p.out = rounded(total);
}
