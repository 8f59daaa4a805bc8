// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/slotted_scheme.h>

#include "simd.h"

#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{

//! Average |r|^2 over the repeats of a symbol, which lie `stride` apart.
OAC_VECTORISED void mean_power(const float* __restrict parts, std::size_t count, std::size_t stride,
                               std::size_t repeats, float* __restrict power)
{
    const float share = 1.f / static_cast<int>(repeats);
    std::size_t i = 0;
    for (; i + simd::width <= count; i += simd::width) {
        simd::floats sums = share * simd::norms(parts + 2 * i);
        for (std::size_t repeat = 1; repeat < repeats; ++repeat)
            sums += share * simd::norms(parts + 2 * (repeat * stride + i));
        simd::store(power + i, sums);
    }
    for (; i < count; ++i) {
        power[i] = 0;
        for (std::size_t repeat = 0; repeat < repeats; ++repeat) {
            const float* z = parts + 2 * (repeat * stride + i);
            power[i] += share * (z[0] * z[0] + z[1] * z[1]);
        }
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

std::size_t slotted_scheme::layout::symbols() const
{
    if (!num_votes || !votes_per_symbol || !repeats)
        throw std::invalid_argument("num_votes, votes_per_symbol and repeats must be positive");
    return (num_votes + votes_per_symbol - 1) / votes_per_symbol * repeats;
}

slotted_scheme::slotted_scheme(const layout& shape, std::size_t num_subcarriers, traits kind)
    : scheme(shape.num_votes, shape.symbols(), num_subcarriers), d_layout(shape), d_traits(kind)
{
    if (!num_subcarriers)
        throw std::invalid_argument("a symbol needs at least one subcarrier");
}

scheme_facts slotted_scheme::facts() const
{
    return {d_layout.repeats, !d_traits.always_audible, true};
}

void slotted_scheme::synthesize_values(value_slots, random_source&, tones&) const
{
    throw std::logic_error("this scheme has no real amplitudes");
}

void slotted_scheme::add_value_power(value_slots, float, float*) const
{
    throw std::logic_error("this scheme has no real amplitudes");
}

//! synthesize(first, group, symbol) makes a symbol of the ballot whose first vote is `first`.
template <class Synthesize>
void slotted_scheme::fill_grids(std::size_t ballots, gr_complex* grids, Synthesize synthesize) const
{
    thread_local tones scratch(0);
    tones& symbol = scratch;
    if (symbol.index.size() < num_subcarriers())
        symbol = tones(num_subcarriers());

    const std::size_t groups = num_groups();
    for (std::size_t ballot = 0; ballot < ballots; ++ballot)
        for (std::size_t repeat = 0; repeat < d_layout.repeats; ++repeat)
            for (std::size_t group = 0; group < groups; ++group, grids += num_subcarriers()) {
                synthesize(ballot * num_votes(), group, symbol);
                std::fill_n(simd::as_floats(grids), 2 * num_subcarriers(), 0.f);
                for (std::size_t k = 0; k < symbol.count; ++k)
                    grids[symbol.index[k]] = symbol.value[k];
            }
}

void slotted_scheme::encode(const std::int8_t* votes, std::size_t ballots, random_source& random,
                            gr_complex* grids) const
{
    fill_grids(ballots, grids, [&](std::size_t first, std::size_t group, tones& symbol) {
        synthesize(group_of(votes + first, group), random, symbol);
    });
}

void slotted_scheme::encode_values(const float* values, std::size_t ballots, random_source& random,
                                   gr_complex* grids) const
{
    if (!has_real_amplitudes())
        return scheme::encode_values(values, ballots, random, grids);
    fill_grids(ballots, grids, [&](std::size_t first, std::size_t group, tones& symbol) {
        synthesize_values(value_group_of(values + first, group), random, symbol);
    });
}

void slotted_scheme::detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                            std::size_t num_sensors, const decisions& out) const
{
    detect_antennas(grids, noise_floor, rounds, 1, num_sensors, out);
}

// One antenna's grid follows another's as one repeat follows another, so both are looks.
void slotted_scheme::detect_antennas(const gr_complex* grids, const float* noise_floor,
                                     std::size_t rounds, std::size_t num_antennas,
                                     std::size_t num_sensors, const decisions& out) const
{
    thread_local std::vector<float> storage;
    storage.resize(2 * num_subcarriers() + 16 + 2 * d_layout.votes_per_symbol);
    float* scratch = storage.data();

    for (std::size_t round = 0; round < rounds; ++round, grids += num_antennas * grid_size()) {
        const std::size_t first = round * num_votes();
        const decisions row{out.votes + first, out.margin + first, out.energy + first, nullptr};
        bool valid = weigh_round(grids, num_antennas * d_layout.repeats, num_sensors, scratch, row);
        if (valid && noise_floor && d_traits.always_audible)
            valid = anyone_answered(
                *this, grids, noise_floor + round * num_antennas * num_symbols(), num_antennas);
        if (!valid) {
            std::fill_n(row.votes, num_votes(), 0);
            std::fill_n(row.margin, num_votes(), 0.f);
            std::fill_n(row.energy, num_votes(), 0.f);
        }
        if (out.valid)
            out.valid[round] = valid;
    }
}

bool slotted_scheme::weigh_round(const gr_complex* grid, std::size_t looks, std::size_t num_sensors,
                                 float* scratch, const decisions& out) const
{
    const std::size_t width = num_subcarriers();
    const std::size_t per_symbol = d_layout.votes_per_symbol;
    const std::size_t stride = (num_votes() == per_symbol ? 1 : num_groups()) * width;
    bool finite = true;
    for (std::size_t first = 0; first < num_votes(); first += per_symbol, grid += width) {
        const std::size_t count = std::min(per_symbol, num_votes() - first);
        mean_power(simd::as_floats(grid), width, stride, looks, scratch);
        weigh(scratch, count, num_sensors, out.margin + first, out.energy + first);

        const float* verdict = out.margin + first;
        if (d_traits.decide_by_magnitude) {
            float* by_magnitude = scratch + 2 * width + 16;
            total_magnitude(grid, width, stride, looks, scratch);
            weigh(scratch, count, num_sensors, by_magnitude, by_magnitude + per_symbol);
            verdict = by_magnitude;
        }
        for (std::size_t n = 0; n < count; ++n) {
            out.votes[first + n] = sign(verdict[n]);
            finite &= std::isfinite(out.margin[first + n] + out.energy[first + n]);
        }
        // A spare slot may have subcarriers of its own, which no margin has looked at.
        if (count < per_symbol && !d_traits.slots_share_subcarriers)
            for (std::size_t repeat = 0; repeat < looks; ++repeat)
                finite &= std::isfinite(simd::energy(grid + repeat * stride, width));
    }
    return finite;
}

} // namespace gr::oac
