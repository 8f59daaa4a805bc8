// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/slotted_scheme.h>

#include "simd.h"

#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{

// So many rounds are detected together, if their rows of levels stay in the first cache.
constexpr std::size_t most_rounds = 16, most_levels = 4096;

//! The repeats of one symbol, in each of several rounds.
struct looks_at {
    const gr_complex* first;
    std::size_t width, looks, look_stride, round_stride;

    const gr_complex* of(std::size_t round, std::size_t look) const
    {
        return first + round * round_stride + look * look_stride;
    }
};

//! Write, or add to what is there, `share` times |r|^2.
template <bool adds>
OAC_INLINE void share_of_power(const float* __restrict parts, std::size_t count, float share,
                               float* __restrict power)
{
    std::size_t i = 0;
#pragma GCC unroll 2
    for (; i + simd::width <= count; i += simd::width) {
        const simd::floats part = share * simd::norms(parts + 2 * i);
        simd::store(power + i, adds ? simd::load(power + i) + part : part);
    }
    for (const float* z = parts + 2 * i; i < count; ++i, z += 2)
        power[i] = (adds ? power[i] : 0) + share * (z[0] * z[0] + z[1] * z[1]);
}

OAC_VECTORISED void mean_power(looks_at symbol, std::size_t rounds, float* rows,
                               std::size_t row_len)
{
    const float share = 1.f / static_cast<int>(symbol.looks);
    for (std::size_t round = 0; round < rounds; ++round, rows += row_len) {
        share_of_power<false>(simd::as_floats(symbol.of(round, 0)), symbol.width, share, rows);
        for (std::size_t look = 1; look < symbol.looks; ++look)
            share_of_power<true>(simd::as_floats(symbol.of(round, look)), symbol.width, share,
                                 rows);
    }
}

void total_magnitude(looks_at symbol, std::size_t rounds, float* rows, std::size_t row_len)
{
    for (std::size_t round = 0; round < rounds; ++round, rows += row_len) {
        std::fill_n(rows, symbol.width, 0.f);
        for (std::size_t look = 0; look < symbol.looks; ++look)
            for (std::size_t i = 0; i < symbol.width; ++i)
                rows[i] += std::sqrt(std::norm(symbol.of(round, look)[i]));
    }
}

std::int8_t sign(float x) { return (x > 0) - (x < 0); }

OAC_VECTORISED void take_signs(const float* __restrict margin, std::size_t count,
                               std::int8_t* __restrict votes)
{
    std::transform(margin, margin + count, votes, sign);
}

OAC_VECTORISED bool all_finite(const float* margin, const float* energy, std::size_t count)
{
    unsigned others = 0;
    for (std::size_t n = 0; n < count; ++n)
        others |= !std::isfinite(margin[n] + energy[n]);
    return !others;
}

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
    const std::size_t together = std::clamp<std::size_t>(most_levels / row_len(), 1, most_rounds);
    const std::size_t size = num_antennas * grid_size();
    for (std::size_t start = 0; start < rounds; start += together) {
        const std::size_t end = std::min(start + together, rounds), at = start * num_votes();
        bool finite[most_rounds];
        judge_rounds(grids + start * size, end - start, num_antennas, num_sensors,
                     {out.votes + at, out.margin + at, out.energy + at, finite});
        for (std::size_t round = start; round < end; ++round) {
            bool valid = finite[round - start];
            if (valid && noise_floor && d_traits.always_audible)
                valid = anyone_answered(*this, grids + round * size,
                                        noise_floor + round * num_antennas * num_symbols(),
                                        num_antennas);
            if (!valid) {
                std::fill_n(out.votes + round * num_votes(), num_votes(), 0);
                std::fill_n(out.margin + round * num_votes(), num_votes(), 0.f);
                std::fill_n(out.energy + round * num_votes(), num_votes(), 0.f);
            }
            if (out.valid)
                out.valid[round] = valid;
        }
    }
}

void slotted_scheme::weigh_rounds(float* levels, std::size_t rounds, std::size_t count,
                                  std::size_t num_sensors, float* margin, float* energy,
                                  std::size_t stride) const
{
    for (; rounds--; levels += row_len(), margin += stride, energy += stride)
        weigh(levels, count, num_sensors, margin, energy);
}

//! Here a round is `valid` if all of it is finite.
void slotted_scheme::judge_rounds(const gr_complex* grids, std::size_t rounds,
                                  std::size_t num_antennas, std::size_t num_sensors,
                                  const decisions& out) const
{
    const std::size_t width = num_subcarriers(), slots = d_layout.votes_per_symbol,
                      all = num_votes();
    thread_local simd::aligned_floats storage;
    float* const levels = storage.with_room(rounds * (row_len() + 2 * slots));
    float* const by_magnitude = levels + rounds * row_len();
    looks_at symbol{grids, width, num_antennas * d_layout.repeats,
                    (all == slots ? 1 : num_groups()) * width, num_antennas * grid_size()};
    std::fill_n(out.valid, rounds, true);
    for (std::size_t first = 0; first < all; first += slots, symbol.first += width) {
        const std::size_t count = std::min(slots, all - first);
        mean_power(symbol, rounds, levels, row_len());
        weigh_rounds(levels, rounds, count, num_sensors, out.margin + first, out.energy + first,
                     all);
        if (d_traits.decide_by_magnitude) {
            total_magnitude(symbol, rounds, levels, row_len());
            weigh_rounds(levels, rounds, count, num_sensors, by_magnitude, by_magnitude + slots,
                         2 * slots);
            for (std::size_t round = 0; round < rounds; ++round)
                take_signs(by_magnitude + round * 2 * slots, count,
                           out.votes + round * all + first);
        }
        // A spare slot may have subcarriers of its own, which no margin has looked at.
        if (count < slots && !d_traits.slots_share_subcarriers)
            for (std::size_t round = 0; round < rounds; ++round)
                for (std::size_t look = 0; look < symbol.looks; ++look)
                    out.valid[round] &= std::isfinite(simd::energy(symbol.of(round, look), width));
    }
    if (!d_traits.decide_by_magnitude)
        take_signs(out.margin, rounds * all, out.votes);
    if (!all_finite(out.margin, out.energy, rounds * all))
        for (std::size_t round = 0; round < rounds; ++round)
            out.valid[round] &= all_finite(out.margin + round * all, out.energy + round * all, all);
}

} // namespace gr::oac
