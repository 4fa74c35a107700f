// Makes a tile: a contiguous copy with its margins, and then zeros up to `size`.

VIEW_KERNEL(pad, unsigned size) {
    const unsigned number = (first_block + blockIdx.x) * THREADS + threadIdx.x;
    const Point at = Point::numbered(number, out.shape[1], out.shape[2]);
    if (number < size) out.samples[number] = at.z < out.shape[0] ? source(at) : Sample(0);
}
