// Order statistics of small windows, sorted in registers. The launcher defines SIZE, NETWORK (a
// list of SWAP) and OUTPUTS (a list of OUTPUT with each rank that the network leaves on a wire).

#define SWAP(a, b)                                 \
    {                                              \
        const Key low = lesser(keys[a], keys[b]);  \
        keys[b] = greater(keys[a], keys[b]);       \
        keys[a] = low;                             \
    }

// A chain of selects, because indexing by a variable would move the keys out of the registers.
#define OUTPUT(rank, wire)                         \
    first = first_rank == rank ? keys[wire] : first; \
    second = second_rank == rank ? keys[wire] : second;

KERNEL(select_small, const int* first_ranks, const int* second_ranks, Sample* second_out) {
    PIXEL;
    Key keys[SIZE];
    int count = 0;
#pragma unroll
    for (int k = 0; k < SIZE; ++k) {
        const bool here = p.has(offsets[k]);
        keys[k] = here ? Key(to_key(p.samples[offsets[k]])) : LAST_KEY;
        count += here;
    }
    NETWORK
    const int first_rank = first_ranks[count], second_rank = second_ranks[count];
    Key first = 0, second = 0;
    OUTPUTS
    *p.out = from_key<Sample>(first);
    if (second_out) second_out[p.at] = from_key<Sample>(second);
}
