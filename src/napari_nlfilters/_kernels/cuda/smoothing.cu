// Edge-preserving smoothing, in float32 where that holds the samples.

// As on the CPU, a weight below 2^-60 is 0.
__device__ inline Real weight_of(Real exponent) { return exponent > -60 ? Real(exp2(exponent)) : Real(0); }

// With `red` set, the weights follow the distance between colours.
KERNEL(bilateral, const Real* nearness, Real scale, const Sample* red, const Sample* green,
       const Sample* blue) {
    PIXEL;
    const Real centre = p.centre();
    Real total = 0, weights = 0;
    p.each([&](Sample sample, int k) {
        const Real difference = Real(sample) - centre;
        const auto apart = [&](const Sample* color) {
            const Real scaled = (Real(color[p.at + offsets[k]]) - Real(color[p.at])) * scale;
            return scaled * scaled;
        };
        const Real distance =
            red ? apart(red) + apart(green) + apart(blue) : difference * scale * (difference * scale);
        const Real weight = weight_of(nearness[k] - distance);
        total += weight * difference;
        weights += weight;
    });
    *p.out = rounded(centre + total / greater(weights, Real(1e-30)));
}

KERNEL(non_local_means, const int* patch, int patch_size, Real scale, Real allowance) {
    PIXEL;
    const Real centre = p.centre();
    Real total = 0, weights = 1;
    p.each([&](Sample sample, int k) {
        if (offsets[k] == 0) return;
        Real distance = 0;
        int count = 0;
        for (int i = 0; i < patch_size; ++i) {
            const int own = patch[i], other = own + offsets[k];
            if (!p.has(own) || !p.has(other)) continue;
            const Real apart = (Real(p.samples[other]) - Real(p.samples[own])) * scale;
            distance = fma(apart, apart, distance);
            ++count;
        }
        const Real weight = weight_of(lesser(allowance - distance / count, Real(0)));
        total += weight * (Real(sample) - centre);
        weights += weight;
    });
    *p.out = rounded(centre + total / weights);
}

// One iteration. `offsets` are the steps along the axes that are diffused.
KERNEL(diffuse, const Real* scales, const Real* rates, int quadratic) {
    PIXEL;
    const auto flux = [&](int offset, Real scale) {
        const Real difference = p.has(offset) ? Real(p.samples[offset]) - Real(p.centre()) : Real(0);
        const Real slope = difference * scale * (difference * scale);
        return quadratic ? difference / (1 + slope) : difference * weight_of(slope * Real(-1.4426950408889634));
    };
    Real change = 0;
    for (int axis = 0; axis < p.size && p.has(0); ++axis)
        change += (flux(offsets[axis], scales[axis]) + flux(-offsets[axis], scales[axis])) * rates[axis];
    *p.out = rounded(p.centre() + change);
}
