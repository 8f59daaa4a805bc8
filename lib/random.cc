// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/random.h>

#include "xoshiro.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::oac
{
namespace
{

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

OAC_VECTORISED_WIDE void generate(std::uint32_t* state, std::uint32_t* out, std::size_t count)
{
    xoshiro(state).fill(out, count);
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

//! The angle covers the right half plane, and the word's lowest bit mirrors it.
OAC_INLINE std::pair<float, float> cosine_and_sine(std::uint32_t word)
{
    const float x = static_cast<std::int32_t>(word) * (1.57079633f * 0x1p-31f);
    const float q = x * x;
    const float cosine =
        1 -
        q * (1.f / 2 - q * (1.f / 24 - q * (1.f / 720 - q * (1.f / 40320 - q * (1.f / 3628800)))));
    const float sinc =
        1 - q * (1.f / 6 -
                 q * (1.f / 120 - q * (1.f / 5040 - q * (1.f / 362880 - q * (1.f / 39916800)))));
    return {same_bits<float>(same_bits<std::uint32_t>(cosine) ^ (word << 31)), x * sinc};
}

OAC_VECTORISED_WIDE void to_phasors(const std::uint32_t* __restrict words, float* __restrict out,
                                    std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        const auto [cosine, sine] = cosine_and_sine(words[i]);
        out[2 * i] = cosine;
        out[2 * i + 1] = sine;
    }
}

OAC_INLINE float exponential(std::uint32_t word)
{
    const float uniform = (static_cast<std::int32_t>(word >> 1) + 0.5f) * 0x1p-31f;
    return std::abs(logarithm(uniform));
}

OAC_VECTORISED_WIDE void to_exponentials(const std::uint32_t* __restrict words,
                                         float* __restrict out, std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i)
        out[i] = exponential(words[i]);
}

OAC_VECTORISED_WIDE void to_rayleighs(const std::uint32_t* __restrict words, float* __restrict out,
                                      std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i)
        out[i] = std::sqrt(exponential(words[i]));
}

//! The two normal values of a Box-Muller pair are independent, so they need not lie side by side.
OAC_VECTORISED_WIDE void turn_to_normals(const std::uint32_t* __restrict words,
                                         float* __restrict radii, float* __restrict others,
                                         std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i) {
        const auto [cosine, sine] = cosine_and_sine(words[i]);
        others[i] = radii[i] * sine;
        radii[i] *= cosine;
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
    float* parts = simd::as_floats(d_gaussians.data());
    to_rayleighs(raw, parts, pool_size);
    turn_to_normals(raw + pool_size, parts, parts + pool_size, pool_size);
    d_next_gaussian = 0;
}

void random_source::exponentials(float* out, std::size_t count)
{
    std::uint32_t raw[pool_size];
    for (std::size_t step; count; count -= step, out += step) {
        words(raw, step = std::min(count, pool_size));
        to_exponentials(raw, out, step);
    }
}

void random_source::words(std::uint32_t* out, std::size_t count)
{
    if (d_next_word == pool_size && count % pool_size == 0)
        return generate(d_state.data(), out, count);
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
