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

using ints = std::int32_t __attribute__((vector_size(sizeof(simd::floats))));

template <class Int>
OAC_INLINE ints load(const Int* from)
{
    ints lanes;
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

//! Of the 2^31 values that a draw can take, the last that has at most this chance below it.
std::int32_t last_within(double chance) { return std::llround(std::min(chance, 1.0) * 0x1p31) - 1; }

//! Add weight * vote to each sensor's code, and return the sum of the votes.
OAC_VECTORISED int cast_votes(const std::int32_t* fixed, const std::uint32_t* words,
                              std::size_t count, std::int32_t last_plus, std::int32_t last_zero,
                              std::int32_t weight, std::int32_t* codes)
{
    ints tally = {};
    for (std::size_t i = 0; i < count; i += simd::width) {
        const ints luck = load(words + i) & 0x7fffffff, given = load(fixed + i);
        // A comparison that holds is -1.
        const ints drawn = 1 + (luck > last_plus) + (luck > last_zero);
        const ints is_random = given == int{electorate::at_random};
        const ints votes = (drawn & is_random) | (given & ~is_random);
        const ints sums = load(codes + i) + weight * votes;
        std::memcpy(codes + i, &sums, sizeof sums);
        tally += votes;
    }
    return tally[0] + tally[1] + tally[2] + tally[3] + tally[4] + tally[5] + tally[6] + tally[7];
}

OAC_VECTORISED void to_amplitudes(const float* __restrict power, const float* __restrict rayleighs,
                                  std::size_t count, float* __restrict parts)
{
    for (std::size_t i = 0; i < count; ++i) {
        parts[2 * i] = std::sqrt(power[i]) * rayleighs[i];
        parts[2 * i + 1] = 0;
    }
}

//! Draws one question's votes at a time, for all sensors.
class polling
{
public:
    polling(const electorate& voters, std::size_t num_sensors, random_source& random)
        : d_num_sensors(num_sensors), d_num_votes(voters.ballots.size() / num_sensors),
          d_lanes(simd::round_up(num_sensors)), d_last_plus(last_within(voters.plus)),
          d_last_zero(last_within(voters.plus + voters.zero)), d_random(random),
          d_fixed(d_num_votes * d_lanes), d_words(d_lanes), d_votes(d_lanes)
    {
        for (std::size_t sensor = 0; sensor < num_sensors; ++sensor)
            for (std::size_t n = 0; n < d_num_votes; ++n)
                d_fixed[n * d_lanes + sensor] = voters.ballots[sensor * d_num_votes + n];
    }

    //! Room for a code for each sensor.
    std::size_t lanes() const { return d_lanes; }

    int add_to_codes(std::size_t question, std::int32_t weight, std::int32_t* codes)
    {
        d_random.words(d_words.data(), d_num_sensors);
        return cast_votes(&d_fixed[question * d_lanes], d_words.data(), d_lanes, d_last_plus,
                          d_last_zero, weight, codes);
    }

    //! Write a round's num_sensors rows of votes, and each question's sum.
    void cast_ballots(std::int8_t* ballots, int* tallies)
    {
        const std::size_t width = d_num_votes, count = d_num_sensors;
        std::int32_t* const votes = d_votes.data();
        for (std::size_t n = 0; n < width; ++n) {
            std::fill_n(votes, d_lanes, 0);
            tallies[n] = add_to_codes(n, 1, votes);
            for (std::size_t sensor = 0; sensor < count; ++sensor)
                ballots[sensor * width + n] = votes[sensor];
        }
    }

private:
    const std::size_t d_num_sensors, d_num_votes, d_lanes;
    const std::int32_t d_last_plus, d_last_zero;
    random_source& d_random;
    std::vector<std::int32_t> d_fixed;
    std::vector<std::uint32_t> d_words;
    std::vector<std::int32_t> d_votes;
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
        for (std::size_t group = 0, n = 0; group < d_groups; ++group) {
            const std::size_t end = std::min(n + d_scheme.slots_a_symbol(), d_scheme.num_votes());
            for (std::int32_t weight = 1; n < end; ++n, weight *= 3)
                tallies[n] = d_voters.add_to_codes(n, weight, codes_of(group));
        }
        if (d_air.d_gaussian_sum)
            draw_magnitudes(grid);
        else
            add_sensors(grid);
    }

private:
    std::int32_t* codes_of(std::size_t group) { return &d_codes[group * d_voters.lanes()]; }

    void draw_magnitudes(gr_complex* grid)
    {
        const std::size_t width = d_scheme.num_subcarriers(), size = d_air.grid_size();
        for (std::size_t group = 0; group < d_groups; ++group) {
            d_table.sum_powers(codes_of(group), d_air.d_noise_power, d_power.data());
            for (std::size_t at = group * width; at < size; at += d_groups * width) {
                d_air.d_random.rayleighs(d_rayleighs.data(), width);
                to_amplitudes(d_power.data(), d_rayleighs.data(), width,
                              simd::as_floats(grid + at));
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
    std::vector<std::int32_t> d_codes;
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
