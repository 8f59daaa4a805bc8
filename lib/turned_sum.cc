// SPDX-License-Identifier: GPL-3.0-or-later
#include "turned_sum.h"

#include "simd.h"

#include <gnuradio/math.h>

#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{

// So many entries go together, which keeps all scratch in the first cache.
constexpr std::size_t tile = 256;

//! The amplitudes of one bin: real and imaginary parts of the positive side, and of the negative.
struct sides {
    alignas(64) float parts[4][tile];
};

//! A phase in the first eighth of a turn from 16 bits, which 3 more mirror into any other eighth.
OAC_VECTORISED void add_responder(const float* __restrict values, std::size_t count, float gain,
                                  const std::uint32_t* __restrict words, sides& __restrict bin)
{
    for (std::size_t i = 0; i < count; ++i) {
        const std::int32_t word = words[i];
        const float x = (word & 0xFFFF) * float(GR_M_PI / 4 / 0x10000), square = x * x;
        const float sine = x * (1 - square * (1.f / 6 - square * (1.f / 120)));
        const float cosine = 1 - square * (0.5f - square * (1.f / 24 - square * (1.f / 720)));
        const float swap = word >> 16 & 1, size = std::sqrt(gain * std::abs(values[i]));
        const float re = size * (1 - (word >> 16 & 2)) * (cosine + swap * (sine - cosine));
        const float im = size * (1 - (word >> 17 & 2)) * (sine + swap * (cosine - sine));
        const float positive = 0.5f + std::copysign(0.5f, values[i]), negative = 1 - positive;
        bin.parts[0][i] += positive * re;
        bin.parts[1][i] += positive * im;
        bin.parts[2][i] += negative * re;
        bin.parts[3][i] += negative * im;
    }
}

OAC_VECTORISED void add_energies(const sides& __restrict bin, std::size_t count, float weight,
                                 float* __restrict margin, float* __restrict energy)
{
    const auto& p = bin.parts;
    for (std::size_t i = 0; i < count; ++i) {
        const float positive = p[0][i] * p[0][i] + p[1][i] * p[1][i];
        const float negative = p[2][i] * p[2][i] + p[3][i] * p[3][i];
        margin[i] += weight * (positive - negative);
        energy[i] += weight * (positive + negative);
    }
}

} // namespace

void turned_sum::add(const float* values, std::size_t count, random_source& random, float* margin,
                     float* energy) const
{
    if (!turn || !blocks || !(noise > 0) || gains.size() != ids.size())
        throw std::invalid_argument("turn, blocks and noise must be positive, with a gain each");
    std::vector<std::vector<std::size_t>> members(turn);
    for (std::size_t k = 0; k < ids.size(); ++k)
        members[ids[k] % turn].push_back(k);
    // Amplitudes are in units of a bin's noise, so that Gaussians need no scaling.
    const float unit = noise / turn;
    std::fill_n(margin, count, 0.f);
    std::fill_n(energy, count, 0.f);
    sides bin;
    std::uint32_t words[tile];
    for (std::size_t first = 0; first < count; first += tile) {
        const std::size_t size = std::min(tile, count - first);
        for (std::size_t n = 0; n < blocks * turn; ++n) {
            for (float* part : bin.parts)
                random.gaussians(reinterpret_cast<gr_complex*>(part), (size + 1) / 2);
            for (const std::size_t k : members[n % turn]) {
                random.words(words, size);
                add_responder(values + k * count + first, size, gains[k] / unit, words, bin);
            }
            add_energies(bin, size, unit / blocks, margin + first, energy + first);
        }
    }
}

} // namespace gr::oac
