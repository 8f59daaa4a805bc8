// SPDX-License-Identifier: GPL-3.0-or-later
#include "polling.h"

#include <cmath>

namespace gr::oac
{
namespace
{

using simd::shorts;
static_assert(sizeof(shorts) == polling::rounds_a_block * sizeof(std::int16_t));

std::uint32_t as_threshold(double chance) { return std::llround(std::min(chance, 1.0) * 0x1p31); }

OAC_INLINE shorts load(const void* from)
{
    shorts lanes;
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

//! Add `weight` times each sensor's vote on one question to its codes, and write the rounds' sums.
OAC_VECTORISED_WIDE void cast_question(const std::int8_t* fixed, std::size_t stride,
                                       std::size_t num_sensors, polling::odds chances,
                                       std::uint32_t* state, std::int16_t weight,
                                       std::int16_t* codes, std::int16_t* sums)
{
    xoshiro stream(state);
    // A vote takes 15 bits. The thresholds are rounded to 15 at random, so every chance is exact.
    const std::uint32_t rounding = stream.next()[0] >> 16;
    const std::int16_t last_plus = ((chances.plus_below + rounding) >> 16) - 1,
                       last_zero = ((chances.minus_from + rounding) >> 16) - 1;
    shorts tally = {};
    for (; num_sensors--; fixed += stride, codes += polling::rounds_a_block) {
        const shorts luck = (shorts)stream.next() & 0x7fff;
        // A comparison that holds is -1.
        shorts votes = 1 + (luck > last_plus) + (luck > last_zero);
        if (__builtin_expect(*fixed != electorate::at_random, false))
            votes = shorts{} + std::int16_t{*fixed};
        const shorts coded = load(codes) + weight * votes;
        std::memcpy(codes, &coded, sizeof coded);
        tally += votes;
    }
    std::memcpy(sums, &tally, sizeof tally);
}

OAC_VECTORISED_WIDE void cast_votes(const std::int8_t* __restrict fixed, std::size_t count,
                                    polling::odds chances, std::uint32_t* state,
                                    std::int8_t* __restrict votes)
{
    constexpr std::size_t chunk = 256;
    xoshiro stream(state);
    std::uint32_t words[chunk];
    for (std::size_t step; count; count -= step, fixed += step, votes += step) {
        stream.fill(words, simd::round_up(step = std::min(count, chunk)));
        for (std::size_t i = 0; i < step; ++i) {
            const std::uint32_t luck = words[i] >> 1;
            const std::int8_t drawn = (luck < chances.plus_below) - (luck >= chances.minus_from);
            votes[i] = fixed[i] == electorate::at_random ? drawn : fixed[i];
        }
    }
}

} // namespace

polling::polling(const electorate& voters, std::size_t num_sensors, random_source& random)
    : d_fixed(voters.ballots), d_num_sensors(num_sensors),
      d_num_votes(voters.ballots.size() / num_sensors),
      d_chances{as_threshold(voters.plus), as_threshold(voters.plus + voters.zero)}
{
    random.words(d_state.data(), d_state.size());
}

void polling::cast_ballots(std::int8_t* ballots, int* tallies)
{
    cast_votes(d_fixed.data(), d_fixed.size(), d_chances, d_state.data(), ballots);
    std::fill_n(tallies, d_num_votes, 0);
    for (std::size_t sensor = 0; sensor < d_num_sensors; ++sensor, ballots += d_num_votes)
        std::transform(ballots, ballots + d_num_votes, tallies, tallies, std::plus<>());
}

void polling::cast_codes(std::size_t first, std::size_t count, std::int16_t blank_code,
                         std::int16_t* codes, int* tallies)
{
    std::fill_n(codes, d_num_sensors * rounds_a_block, blank_code);
    for (std::size_t n = first, weight = 1; n < first + count; ++n, weight *= 3) {
        std::int16_t sums[rounds_a_block];
        cast_question(&d_fixed[n], d_num_votes, d_num_sensors, d_chances, d_state.data(), weight,
                      codes, sums);
        for (std::size_t round = 0; round < rounds_a_block; ++round)
            tallies[round * d_num_votes + n] = sums[round];
    }
}

} // namespace gr::oac
