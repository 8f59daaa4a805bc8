// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/ofdm.h>
#include <gnuradio/oac/slotted_scheme.h>

#include "simd.h"

#include <boost/math/distributions/fisher_f.hpp>

#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{

std::size_t count_symbols(const slotted_scheme::layout& shape)
{
    if (!shape.num_votes || !shape.votes_per_symbol || !shape.repeats)
        throw std::invalid_argument("num_votes, votes_per_symbol and repeats must be positive");
    return (shape.num_votes + shape.votes_per_symbol - 1) / shape.votes_per_symbol * shape.repeats;
}

//! Average |r|^2 over the repeats of a symbol, which lie `stride` apart.
OAC_VECTORISED void mean_power(const float* __restrict parts, std::size_t count, std::size_t stride,
                               std::size_t repeats, float* __restrict power)
{
    const float share = 1.f / repeats;
    for (std::size_t i = 0; i < count; ++i)
        power[i] = share * (parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1]);
    while (--repeats) {
        parts += 2 * stride;
        for (std::size_t i = 0; i < count; ++i)
            power[i] += share * (parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1]);
    }
}

void total_magnitude(const gr_complex* symbol, std::size_t count, std::size_t stride,
                     std::size_t repeats, float* magnitude)
{
    std::fill_n(magnitude, count, 0.f);
    for (std::size_t repeat = 0; repeat < repeats; ++repeat, symbol += stride)
        for (std::size_t i = 0; i < count; ++i)
            magnitude[i] += std::sqrt(std::norm(symbol[i]));
}

std::int8_t sign(float x) { return (x > 0) - (x < 0); }

} // namespace

slotted_scheme::slotted_scheme(const layout& shape, std::size_t num_subcarriers, traits kind)
    : scheme(shape.num_votes, count_symbols(shape), num_subcarriers), d_layout(shape),
      d_traits(kind)
{
    if (!num_subcarriers)
        throw std::invalid_argument("a symbol needs at least one subcarrier");
    // On noise, the ratio of two mean powers follows Fisher's F law whatever the level.
    const std::size_t floor_bins = std::min(num_subcarriers, floor_bins_wanted(num_subcarriers));
    const boost::math::fisher_f ratio(2.0 * grid_size(), 2.0 * num_symbols() * floor_bins);
    d_answer_threshold = quantile(complement(ratio, false_alarm_rate));
}

void slotted_scheme::encode(const std::int8_t* votes, std::size_t ballots, random_source& random,
                            gr_complex* grids) const
{
    thread_local tones scratch(0);
    tones& symbol = scratch;
    if (symbol.index.size() < num_subcarriers())
        symbol = tones(num_subcarriers());

    const std::size_t groups = num_groups();
    for (std::size_t ballot = 0; ballot < ballots; ++ballot, votes += num_votes())
        for (std::size_t repeat = 0; repeat < d_layout.repeats; ++repeat)
            for (std::size_t group = 0; group < groups; ++group, grids += num_subcarriers()) {
                synthesize(group_of(votes, group), random, symbol);
                std::fill_n(simd::as_floats(grids), 2 * num_subcarriers(), 0.f);
                for (std::size_t k = 0; k < symbol.count; ++k)
                    grids[symbol.index[k]] = symbol.value[k];
            }
}

void slotted_scheme::detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                            std::size_t num_sensors, const decisions& out) const
{
    thread_local std::vector<float> storage;
    storage.resize(2 * num_subcarriers() + 16 + 2 * d_layout.votes_per_symbol);
    float* scratch = storage.data();

    for (std::size_t round = 0; round < rounds; ++round, grids += grid_size()) {
        const std::size_t first = round * num_votes();
        const decisions row{out.votes + first, out.margin + first, out.energy + first, nullptr};
        bool valid = weigh_round(grids, num_sensors, scratch, row);
        if (valid && noise_floor && d_traits.always_audible)
            valid = anyone_answered(grids, noise_floor + round * num_symbols());
        if (!valid) {
            std::fill_n(row.votes, num_votes(), 0);
            std::fill_n(row.margin, num_votes(), 0.f);
            std::fill_n(row.energy, num_votes(), 0.f);
        }
        if (out.valid)
            out.valid[round] = valid;
    }
}

bool slotted_scheme::weigh_round(const gr_complex* grid, std::size_t num_sensors, float* scratch,
                                 const decisions& out) const
{
    const std::size_t width = num_subcarriers();
    const std::size_t per_symbol = d_layout.votes_per_symbol;
    const std::size_t stride = (num_votes() == per_symbol ? 1 : num_groups()) * width;
    bool finite = true;
    for (std::size_t first = 0; first < num_votes(); first += per_symbol, grid += width) {
        const std::size_t count = std::min(per_symbol, num_votes() - first);
        mean_power(simd::as_floats(grid), width, stride, d_layout.repeats, scratch);
        weigh(scratch, count, num_sensors, out.margin + first, out.energy + first);

        const float* verdict = out.margin + first;
        if (d_traits.decide_by_magnitude) {
            float* by_magnitude = scratch + 2 * width + 16;
            total_magnitude(grid, width, stride, d_layout.repeats, scratch);
            weigh(scratch, count, num_sensors, by_magnitude, by_magnitude + per_symbol);
            verdict = by_magnitude;
        }
        for (std::size_t n = 0; n < count; ++n) {
            out.votes[first + n] = sign(verdict[n]);
            finite &= std::isfinite(out.margin[first + n] + out.energy[first + n]);
        }
        // A spare slot may have subcarriers of its own, which no margin has looked at.
        if (count < per_symbol && !d_traits.slots_share_subcarriers)
            for (std::size_t repeat = 0; repeat < d_layout.repeats; ++repeat)
                finite &= std::isfinite(simd::energy(grid + repeat * stride, width));
    }
    return finite;
}

bool slotted_scheme::anyone_answered(const gr_complex* grid, const float* noise_floor) const
{
    double floor = 0;
    for (std::size_t symbol = 0; symbol < num_symbols(); ++symbol)
        floor += noise_floor[symbol];
    floor /= num_symbols();
    const double power = simd::energy(grid, grid_size()) / grid_size();
    if (!(power > d_answer_threshold * floor))
        return false;

    // An answer lasts the whole round, where another system's pulse lands in a repeat or two.
    const std::size_t repeat_size = grid_size() / d_layout.repeats;
    const double audible = floor + (power - floor) / 16;
    std::size_t heard = 0;
    for (std::size_t repeat = 0; repeat < d_layout.repeats; ++repeat)
        heard += simd::energy(grid + repeat * repeat_size, repeat_size) / repeat_size > audible;
    return 2 * heard >= d_layout.repeats;
}

} // namespace gr::oac
