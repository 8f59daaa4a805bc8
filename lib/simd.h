// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

// Compiles a function twice and lets the loader choose. Neither copy fuses multiply and add, so
// both give the same bits and a seed means the same on every x86 processor.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(OAC_PLAIN_KERNELS)
#define OAC_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define OAC_VECTORISED
#endif

// The same with AVX-512 too, for the long loops of the error-rate engine.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(OAC_PLAIN_KERNELS) && __GNUC__ >= 12
#define OAC_VECTORISED_WIDE __attribute__((target_clones("arch=x86-64-v4", "avx2", "default")))
#define OAC_HAS_AVX512() __builtin_cpu_supports("x86-64-v4")
#else
#define OAC_VECTORISED_WIDE OAC_VECTORISED
#define OAC_HAS_AVX512() false
#endif

#define OAC_INLINE inline __attribute__((always_inline))

// Picks lanes from two vectors. GCC before 12 has only its own builtin, which takes a vector of
// them.
#ifdef __clang__
#define OAC_SHUFFLE(Indices, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define OAC_SHUFFLE(Indices, a, b, ...) __builtin_shuffle(a, b, Indices{__VA_ARGS__})
#endif

namespace gr::oac::simd
{

constexpr std::size_t width = 8;
using floats = float __attribute__((vector_size(width * sizeof(float))));
using longs = std::int64_t __attribute__((vector_size(sizeof(floats))));
using shorts = std::int16_t __attribute__((vector_size(sizeof(floats))));
using words = std::uint32_t __attribute__((vector_size(sizeof(floats))));
using ints = std::int32_t __attribute__((vector_size(sizeof(floats))));

constexpr std::size_t round_up(std::size_t count, std::size_t multiple = width)
{
    return (count + multiple - 1) / multiple * multiple;
}

//! Scratch that starts on a cache line, so that no vector in it straddles two.
class aligned_floats
{
public:
    float* with_room(std::size_t count)
    {
        d_lines.resize(std::max(d_lines.size(), count / line::size + 1));
        return reinterpret_cast<float*>(d_lines.data());
    }

private:
    struct alignas(64) line {
        static constexpr std::size_t size = 16;
        float values[size];
    };
    std::vector<line> d_lines;
};

OAC_INLINE floats load(const float* from)
{
    floats lanes;
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

OAC_INLINE void store(float* to, const floats& lanes) { std::memcpy(to, &lanes, sizeof lanes); }

template <class Vector>
OAC_INLINE auto total(const Vector& v)
{
    const Vector four = v + OAC_SHUFFLE(ints, v, v, 4, 5, 6, 7, 0, 1, 2, 3);
    const Vector two = four + OAC_SHUFFLE(ints, four, four, 2, 3, 0, 1, 6, 7, 4, 5);
    return two[0] + two[1];
}

//! |z|^2 of eight complex numbers. Left to itself, the compiler picks slower shuffles.
OAC_INLINE floats norms(const float* parts)
{
    const floats a = load(parts) * load(parts), b = load(parts + width) * load(parts + width);
    const floats sums = OAC_SHUFFLE(ints, a, b, 0, 2, 8, 10, 4, 6, 12, 14) +
                        OAC_SHUFFLE(ints, a, b, 1, 3, 9, 11, 5, 7, 13, 15);
    return (floats)OAC_SHUFFLE(longs, (longs)sums, (longs)sums, 0, 2, 1, 3);
}

OAC_INLINE const float* as_floats(const gr_complex* z) { return reinterpret_cast<const float*>(z); }
OAC_INLINE float* as_floats(gr_complex* z) { return reinterpret_cast<float*>(z); }

//! Complex numbers as the lanes of a vector, so that each is moved whole.
using complexes = double __attribute__((vector_size(sizeof(floats))));
constexpr std::size_t num_complexes = width / 2;

//! The four complex numbers at(0) to at(3).
template <class At>
OAC_INLINE floats gather(At at)
{
    const auto whole = [&](std::size_t lane) __attribute__((always_inline))
    {
        double both;
        std::memcpy(&both, &at(lane), sizeof both);
        return both;
    };
    return (floats)complexes{whole(0), whole(1), whole(2), whole(3)};
}

//! Each complex number's real part, in place of both.
OAC_INLINE floats reals(const floats& z) { return OAC_SHUFFLE(ints, z, z, 0, 0, 2, 2, 4, 4, 6, 6); }

//! The products of four complex numbers, with the bits that gr_complex gives.
OAC_INLINE floats product(const floats& a, const floats& b)
{
    const floats imaginaries = OAC_SHUFFLE(ints, a, a, 1, 1, 3, 3, 5, 5, 7, 7);
    const floats swapped = OAC_SHUFFLE(ints, b, b, 1, 0, 3, 2, 5, 4, 7, 6);
    return reals(a) * b + imaginaries * swapped * floats{-1, 1, -1, 1, -1, 1, -1, 1};
}

//! The sum of |z|^2.
OAC_INLINE float energy(const gr_complex* z, std::size_t count)
{
    const float* parts = as_floats(z);
    floats sums = {};
    std::size_t i = 0;
    for (; i + width <= 2 * count; i += width) {
        const floats v = load(parts + i);
        sums += v * v;
    }
    float sum = total(sums);
    for (; i < 2 * count; ++i)
        sum += parts[i] * parts[i];
    return sum;
}

} // namespace gr::oac::simd
