// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/random.h>

#include "simd.h"

#include <algorithm>
#include <cmath>

namespace gr::oac
{
namespace
{

using word_lanes = std::uint32_t __attribute__((vector_size(32)));

template <class To, class From>
OAC_INLINE To same_bits(From from)
{
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

std::uint64_t splitmix64(std::uint64_t& state)
{
    std::uint64_t z = state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

OAC_VECTORISED void generate(std::uint32_t* state, std::uint32_t* out, std::size_t count)
{
    word_lanes s[4];
    for (std::size_t part = 0; part < 4; ++part)
        std::memcpy(&s[part], state + part * simd::width, sizeof s[part]);
    for (std::size_t i = 0; i < count; i += simd::width) {
        const word_lanes sum = s[0] + s[3];
        const word_lanes result = ((sum << 7) | (sum >> 25)) + s[0];
        std::memcpy(out + i, &result, sizeof result);
        const word_lanes shifted = s[1] << 9;
        s[2] ^= s[0];
        s[3] ^= s[1];
        s[1] ^= s[2];
        s[0] ^= s[3];
        s[2] ^= shifted;
        s[3] = (s[3] << 11) | (s[3] >> 21);
    }
    for (std::size_t part = 0; part < 4; ++part)
        std::memcpy(state + part * simd::width, &s[part], sizeof s[part]);
}

// Series in place of the C library's functions, whose calls would stop the loops vectorising.
OAC_INLINE float logarithm(float x)
{
    const auto bits = same_bits<std::int32_t>(x);
    const std::int32_t exponent = (bits - same_bits<std::int32_t>(0.70710678f)) >> 23;
    const auto mantissa = same_bits<float>(bits - exponent * (1 << 23));
    const float s = (mantissa - 1) / (mantissa + 1);
    const float q = s * s;
    return exponent * 0.69314718f + s * (2 + q * (2.f / 3 + q * (2.f / 5 + q * (2.f / 7))));
}

OAC_VECTORISED void to_phasors(const std::uint32_t* __restrict words, float* __restrict out,
                               std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        // The angle covers the right half plane, and the word's lowest bit mirrors it.
        const float x = static_cast<std::int32_t>(words[i]) * (1.57079633f * 0x1p-31f);
        const float q = x * x;
        const float cosine =
            1 - q * (1.f / 2 -
                     q * (1.f / 24 - q * (1.f / 720 - q * (1.f / 40320 - q * (1.f / 3628800)))));
        const float sinc =
            1 - q * (1.f / 6 - q * (1.f / 120 -
                                    q * (1.f / 5040 - q * (1.f / 362880 - q * (1.f / 39916800)))));
        out[2 * i] = same_bits<float>(same_bits<std::uint32_t>(cosine) ^ (words[i] << 31));
        out[2 * i + 1] = x * sinc;
    }
}

OAC_INLINE float rayleigh(std::uint32_t word)
{
    const float uniform = (static_cast<std::int32_t>(word >> 1) + 0.5f) * 0x1p-31f;
    return std::sqrt(std::abs(logarithm(uniform)));
}

OAC_VECTORISED void to_rayleighs(const std::uint32_t* __restrict words, float* __restrict out,
                                 std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i)
        out[i] = rayleigh(words[i]);
}

OAC_VECTORISED void scale_by_rayleigh(const std::uint32_t* __restrict words, float* __restrict out,
                                      std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        const float radius = rayleigh(words[i]);
        out[2 * i] *= radius;
        out[2 * i + 1] *= radius;
    }
}

OAC_VECTORISED void add_scaled(const float* __restrict in, float scale, float* __restrict out,
                               std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i)
        out[i] += scale * in[i];
}

//! Hand `count` items of a pool to use(items, already_handed, n), refilling it as needed.
template <class Pool, class Refill, class Use>
void drain(const Pool& pool, std::size_t& next, std::size_t count, Refill refill, Use use)
{
    for (std::size_t done = 0; done < count;) {
        if (next == pool.size())
            refill();
        const std::size_t n = std::min(count - done, pool.size() - next);
        use(pool.data() + next, done, n);
        next += n;
        done += n;
    }
}

} // namespace

random_source::random_source(std::uint64_t seed)
{
    for (auto& part : d_state)
        part = splitmix64(seed) >> 32;
}

void random_source::refill_words()
{
    generate(d_state.data(), d_words.data(), pool_size);
    d_next_word = 0;
}

void random_source::refill_phasors()
{
    std::uint32_t raw[pool_size];
    generate(d_state.data(), raw, pool_size);
    to_phasors(raw, simd::as_floats(d_phasors.data()), pool_size);
    d_next_phasor = 0;
}

void random_source::refill_gaussians()
{
    std::uint32_t raw[2 * pool_size];
    generate(d_state.data(), raw, 2 * pool_size);
    to_phasors(raw, simd::as_floats(d_gaussians.data()), pool_size);
    scale_by_rayleigh(raw + pool_size, simd::as_floats(d_gaussians.data()), pool_size);
    d_next_gaussian = 0;
}

void random_source::refill_rayleighs()
{
    std::uint32_t raw[pool_size];
    generate(d_state.data(), raw, pool_size);
    to_rayleighs(raw, d_rayleighs.data(), pool_size);
    d_next_rayleigh = 0;
}

void random_source::rayleighs(float* out, std::size_t count)
{
    drain(
        d_rayleighs, d_next_rayleigh, count, [this] { refill_rayleighs(); },
        [out](auto* from, std::size_t done, std::size_t n) { std::copy_n(from, n, out + done); });
}

void random_source::words(std::uint32_t* out, std::size_t count)
{
    drain(
        d_words, d_next_word, count, [this] { refill_words(); },
        [out](auto* from, std::size_t done, std::size_t n) { std::copy_n(from, n, out + done); });
}

void random_source::gaussians(gr_complex* out, std::size_t count)
{
    drain(
        d_gaussians, d_next_gaussian, count, [this] { refill_gaussians(); },
        [out](auto* from, std::size_t done, std::size_t n) { std::copy_n(from, n, out + done); });
}

void random_source::add_noise(gr_complex* samples, std::size_t count, float power)
{
    const float deviation = std::sqrt(power);
    drain(
        d_gaussians, d_next_gaussian, count, [this] { refill_gaussians(); },
        [=](auto* from, std::size_t done, std::size_t n) {
            add_scaled(simd::as_floats(from), deviation, simd::as_floats(samples + done), 2 * n);
        });
}

} // namespace gr::oac
