// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstddef>
#include <cstring>

// Compiles a function twice and lets the loader choose. Neither copy fuses multiply and add, so
// both give the same bits and a seed means the same on every x86 processor.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(OAC_PLAIN_KERNELS)
#define OAC_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define OAC_VECTORISED
#endif

#define OAC_INLINE inline __attribute__((always_inline))

namespace gr::oac::simd
{

constexpr std::size_t width = 8;
using floats = float __attribute__((vector_size(width * sizeof(float))));

constexpr std::size_t round_up(std::size_t count, std::size_t multiple = width)
{
    return (count + multiple - 1) / multiple * multiple;
}

OAC_INLINE floats load(const float* from)
{
    floats lanes;
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

OAC_INLINE void store(float* to, const floats& lanes) { std::memcpy(to, &lanes, sizeof lanes); }

OAC_INLINE float total(const floats& v)
{
    using half = float __attribute__((vector_size(sizeof v / 2)));
    const half four = half{v[0], v[1], v[2], v[3]} + half{v[4], v[5], v[6], v[7]};
    const half two = four + half{four[2], four[3], four[2], four[3]};
    return two[0] + two[1];
}

OAC_INLINE const float* as_floats(const gr_complex* z) { return reinterpret_cast<const float*>(z); }
OAC_INLINE float* as_floats(gr_complex* z) { return reinterpret_cast<float*>(z); }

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
