// Types and values, for all kernels. The launcher defines Sample, Result and Real before this text.

typedef long long Index;

#define INFINITE __longlong_as_double(0x7ff0000000000000LL)

// Every block has this many threads.
enum { THREADS = 256 };  // NVRTC 12 would warn of a constant that a file does not use.

extern __shared__ __align__(8) unsigned char shared_memory[];

template <int bytes> struct Unsigned;
template <> struct Unsigned<1> { typedef unsigned char Type; };
template <> struct Unsigned<2> { typedef unsigned short Type; };
template <> struct Unsigned<4> { typedef unsigned int Type; };
template <> struct Unsigned<8> { typedef unsigned long long Type; };

template <class T> struct Traits {
    typedef typename Unsigned<sizeof(T)>::Type Bits;
    static const bool is_float = T(0.5) != T(0);
    static const bool is_signed = T(-1) < T(1);
    static const Bits sign = Bits(Bits(1) << (8 * sizeof(T) - 1));
};

// Unsigned integers that sort as the samples do. Comparing these also keeps denormals, which
// CuPy's compile options flush in float arithmetic.
typedef Unsigned<(sizeof(Sample) > 4 ? 8 : 4)>::Type Key;
#define LAST_KEY (~Key(0))

template <class T> __device__ inline typename Traits<T>::Bits to_key(T value) {
    typedef Traits<T> Is;
    typename Is::Bits bits;
    memcpy(&bits, &value, sizeof bits);
    if (Is::is_float && (bits & Is::sign)) return ~bits;
    return Is::is_signed ? bits ^ Is::sign : bits;
}

template <class T> __device__ inline T from_key(unsigned long long key) {
    typedef Traits<T> Is;
    typename Is::Bits bits = key;
    if (Is::is_float && !(bits & Is::sign)) bits = ~bits;
    else if (Is::is_signed) bits ^= Is::sign;
    T value;
    memcpy(&value, &bits, sizeof bits);
    return value;
}

template <class T> __device__ inline T lesser(T a, T b) { return a < b ? a : b; }
template <class T> __device__ inline T greater(T a, T b) { return a > b ? a : b; }

// Integers round half up and clip.
__device__ inline Result rounded(double value) {
    if (Traits<Result>::is_float) return Result(value);
    const Result low = from_key<Result>(0), high = from_key<Result>(~0ULL);
    value = floor(value + 0.5);
    return value >= double(high) ? high : value > double(low) ? Result(value) : low;
}

__device__ inline Sample midpoint(Sample low, Sample high) {
    if (low == high) return low;
    if (Traits<Sample>::is_float) return Sample(low * 0.5 + high * 0.5);
    const Key a = to_key(low), b = to_key(high);
    return from_key<Sample>((a | b) - ((a ^ b) >> 1));
}
