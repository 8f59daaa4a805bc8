// SPDX-License-Identifier: GPL-3.0-or-later
// The simulator's Monte-Carlo loop: cast random ballots, receive them, and score the decisions.
#include <gnuradio/oac/simulator.h>

#include "ballot_table.h"
#include "simd.h"

#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{

using simd::shorts;
constexpr std::size_t votes_a_vector = sizeof(shorts) / sizeof(std::int16_t);

OAC_INLINE shorts load(const void* from)
{
    shorts lanes;
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

//! For one question: one word to round the thresholds, and half a word for each sensor.
constexpr std::size_t words_for(std::size_t num_sensors) { return 1 + (num_sensors + 1) / 2; }

std::uint32_t as_threshold(double chance) { return std::llround(std::min(chance, 1.0) * 0x1p31); }

/*!
 * Add 3^n times the vote on question n to each sensor's code, and write each question's sum.
 *
 * A vote takes 15 random bits. The thresholds have 31, and are rounded to 15 at random for each
 * question, so every chance is exact.
 */
OAC_VECTORISED void cast_votes(const std::int16_t* fixed, const std::uint32_t* words,
                               std::size_t num_sensors, std::size_t questions,
                               std::uint32_t plus_below, std::uint32_t minus_from,
                               std::int16_t* codes, int* tallies)
{
    const std::size_t lanes = simd::round_up(num_sensors, votes_a_vector);
    for (int weight = 1; questions--;
         weight *= 3, fixed += lanes, words += words_for(num_sensors)) {
        const std::uint32_t rounding = words[0] >> 16;
        const std::int16_t last_plus = ((plus_below + rounding) >> 16) - 1;
        const std::int16_t last_zero = ((minus_from + rounding) >> 16) - 1;
        shorts tally = {};
        for (std::size_t i = 0; i < lanes; i += votes_a_vector) {
            const shorts luck = load(words + 1 + i / 2) & 0x7fff, given = load(fixed + i);
            // A comparison that holds is -1.
            const shorts drawn = 1 + (luck > last_plus) + (luck > last_zero);
            const shorts is_random = given == std::int16_t{electorate::at_random};
            const shorts votes = (drawn & is_random) | (given & ~is_random);
            const shorts sums = load(codes + i) + static_cast<std::int16_t>(weight) * votes;
            std::memcpy(codes + i, &sums, sizeof sums);
            tally += votes;
        }
        const auto pairs = (simd::ints)tally;
        *tallies++ = simd::total((pairs >> 16) + ((simd::ints)((simd::words)pairs << 16) >> 16));
    }
}

//! Each result is a complex number whose one half is the amplitude, and whose other is 0.
OAC_VECTORISED void to_amplitudes(const float* __restrict power, const float* __restrict rayleighs,
                                  std::size_t count, gr_complex* __restrict out)
{
    for (std::size_t i = 0; i < count; ++i) {
        const float amplitude = std::sqrt(power[i]) * rayleighs[i];
        std::uint32_t half;
        std::memcpy(&half, &amplitude, sizeof half);
        const std::uint64_t whole = half;
        std::memcpy(static_cast<void*>(out + i), &whole, sizeof whole);
    }
}

//! Draws the votes of all sensors, question by question.
class polling
{
public:
    //! In one call of add_to_codes(). No ballot_table has more slots.
    static constexpr std::size_t most_questions = 9;

    polling(const electorate& voters, std::size_t num_sensors, random_source& random)
        : d_num_sensors(num_sensors), d_num_votes(voters.ballots.size() / num_sensors),
          d_lanes(simd::round_up(num_sensors, votes_a_vector)),
          d_plus_below(as_threshold(voters.plus)),
          d_minus_from(as_threshold(voters.plus + voters.zero)),
          d_random(random.seed_for_another()), d_fixed(d_num_votes * d_lanes),
          d_words(simd::round_up(most_questions * words_for(d_lanes), 2048)),
          d_words_used(d_words.size()), d_votes(d_lanes)
    {
        for (std::size_t sensor = 0; sensor < num_sensors; ++sensor)
            for (std::size_t n = 0; n < d_num_votes; ++n)
                d_fixed[n * d_lanes + sensor] = voters.ballots[sensor * d_num_votes + n];
    }

    //! Room for a code for each sensor.
    std::size_t lanes() const { return d_lanes; }

    //! Cast `count` questions from the `first`, and write their sums among the round's `tallies`.
    void add_to_codes(std::size_t first, std::size_t count, std::int16_t* codes, int* tallies)
    {
        if (d_words_used + count * words_for(d_lanes) > d_words.size()) {
            d_random.words(d_words.data(), d_words.size());
            d_words_used = 0;
        }
        cast_votes(&d_fixed[first * d_lanes], &d_words[d_words_used], d_num_sensors, count,
                   d_plus_below, d_minus_from, codes, tallies + first);
        d_words_used += count * words_for(d_num_sensors);
    }

    //! Write a round's num_sensors rows of votes, and each question's sum.
    void cast_ballots(std::int8_t* ballots, int* tallies)
    {
        const std::size_t width = d_num_votes, count = d_num_sensors;
        std::int16_t* const votes = d_votes.data();
        for (std::size_t n = 0; n < width; ++n) {
            std::fill_n(votes, d_lanes, 0);
            add_to_codes(n, 1, votes, tallies);
            for (std::size_t sensor = 0; sensor < count; ++sensor)
                ballots[sensor * width + n] = votes[sensor];
        }
    }

private:
    const std::size_t d_num_sensors, d_num_votes, d_lanes;
    const std::uint32_t d_plus_below, d_minus_from;
    random_source d_random;
    std::vector<std::int16_t> d_fixed;
    std::vector<std::uint32_t> d_words;
    std::size_t d_words_used;
    std::vector<std::int16_t> d_votes;
};

} // namespace

//! Rounds of a slotted scheme by way of a ballot_table. Its detector reads only |r|.
class simulator::tabled_rounds
{
public:
    static bool serve(simulator& air, std::size_t rounds)
    {
        if (!air.d_slotted || !air.d_fading ||
            !ballot_table::pays(*air.d_slotted, air.d_num_sensors, rounds))
            return false;
        tones none(0);
        return air.d_gaussian_sum || (air.d_fading->serves_all_at_once() &&
                                      air.d_slotted->turn_tones(none, nullptr, 0, air.d_random));
    }

    tabled_rounds(simulator& air, polling& voters)
        : d_air(air), d_scheme(*air.d_slotted), d_groups(d_scheme.num_groups()), d_voters(voters),
          d_table(d_scheme, air.d_num_sensors), d_codes(d_groups * voters.lanes()),
          d_power(d_table.padded_width()), d_rayleighs(d_scheme.num_subcarriers())
    {
    }

    void next(gr_complex* grid, int* tallies)
    {
        std::fill(d_codes.begin(), d_codes.end(), d_table.blank_code());
        const std::size_t slots = d_scheme.slots_a_symbol();
        for (std::size_t group = 0, n = 0; group < d_groups; ++group, n += slots)
            d_voters.add_to_codes(n, std::min(slots, d_scheme.num_votes() - n), codes_of(group),
                                  tallies);
        if (d_air.d_gaussian_sum)
            draw_magnitudes(grid);
        else
            add_sensors(grid);
    }

private:
    std::int16_t* codes_of(std::size_t group) { return &d_codes[group * d_voters.lanes()]; }

    void draw_magnitudes(gr_complex* grid)
    {
        const std::size_t width = d_scheme.num_subcarriers(), size = d_air.grid_size();
        for (std::size_t group = 0; group < d_groups; ++group) {
            d_table.sum_powers(codes_of(group), d_air.d_noise_power, d_power.data());
            for (std::size_t at = group * width; at < size; at += d_groups * width) {
                d_air.d_random.rayleighs(d_rayleighs.data(), width);
                to_amplitudes(d_power.data(), d_rayleighs.data(), width, grid + at);
            }
        }
    }

    void add_sensors(gr_complex* grid)
    {
        std::fill_n(simd::as_floats(grid), 2 * d_scheme.grid_size(), 0.f);
        d_air.d_random.add_noise(grid, d_scheme.grid_size(), d_air.d_noise_power);
        for (std::size_t symbol = 0; symbol < d_scheme.num_symbols(); ++symbol) {
            d_air.d_fading->renew_all(symbol, d_air.d_random);
            d_table.add_symbols(codes_of(symbol % d_groups), *d_air.d_fading, d_air.d_random,
                                grid + symbol * d_scheme.num_subcarriers());
        }
    }

    simulator& d_air;
    const slotted_scheme& d_scheme;
    const std::size_t d_groups;
    polling& d_voters;
    ballot_table d_table;
    std::vector<std::int16_t> d_codes;
    std::vector<float> d_power, d_rayleighs;
};

error_count simulator::count_errors(const electorate& voters, std::size_t rounds)
{
    const std::size_t num_votes = d_scheme->num_votes(), size = votes_per_round();
    if (!size || voters.ballots.size() != size || voters.scored > num_votes)
        throw std::invalid_argument("ballots must be num_sensors rows of num_votes");
    polling poll(voters, d_num_sensors, d_random);
    std::optional<tabled_rounds> tabled;
    if (tabled_rounds::serve(*this, rounds))
        tabled.emplace(*this, poll);

    // Code in Python needs large batches. Native code is fastest with one that fits the cache.
    const std::size_t elements = d_slotted && !d_spec.custom ? 1 << 9 : 1 << 16;
    const std::size_t batch =
        std::max<std::size_t>(std::min(elements / std::max(grid_size(), size / 8), rounds), 1);
    std::vector<std::int8_t> ballots(tabled ? 0 : batch * size), detected(batch * num_votes);
    std::vector<int> tallies(detected.size());
    std::vector<float> margin(detected.size()), energy(detected.size());
    std::vector<gr_complex> grids(batch * grid_size());

    error_count count;
    for (std::size_t step; rounds; rounds -= step) {
        step = std::min(batch, rounds);
        for (std::size_t round = 0; round < step; ++round)
            if (tabled)
                tabled->next(&grids[round * grid_size()], &tallies[round * num_votes]);
            else
                poll.cast_ballots(&ballots[round * size], &tallies[round * num_votes]);
        if (!tabled)
            receive(ballots.data(), grids.data(), step);
        decide(*d_scheme, grids.data(), nullptr, step, d_spec.num_antennas, d_num_sensors,
               {detected.data(), margin.data(), energy.data(), nullptr});

        for (std::size_t first = 0; first < step * num_votes; first += num_votes) {
            std::uint64_t errors = 0;
            for (std::size_t n = first; n < first + voters.scored; ++n) {
                count.ties += tallies[n] == 0;
                errors += tallies[n] * detected[n] <= 0;
            }
            count.errors += errors;
            count.squared_errors += errors * errors;
        }
    }
    return count;
}

} // namespace gr::oac
