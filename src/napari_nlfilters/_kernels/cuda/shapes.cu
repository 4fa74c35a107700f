// The ball of a background, and the most frequent value.

KERNEL(touch, const Real* drops, int greatest) {
    PIXEL;
    Real result = p.centre();
    p.each([&](Sample sample, int k) {
        result = greatest ? greater<Real>(result, sample - drops[k]) : lesser<Real>(result, sample + drops[k]);
    });
    *p.out = Result(result);
}

// One pass for each value, in ascending order, until those that are left cannot win.
KERNEL(majority) {
    PIXEL;
    Sample winner = p.centre(), value = winner;
    int most = 0;
    p.each([&](Sample sample, int) {
        most += sample == p.centre();
        value = lesser(value, sample);
    });
    for (int left = p.count(); left > most && 2 * most < p.count() && p.has(0);) {
        Sample next = value;
        int votes = 0;
        p.each([&](Sample sample, int) {
            votes += sample == value;
            if (sample > value && (next == value || sample < next)) next = sample;
        });
        if (votes > most) winner = value, most = votes;
        left -= votes;
        value = next;
    }
    *p.out = winner;
}
