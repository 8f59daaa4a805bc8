// SPDX-License-Identifier: GPL-3.0-or-later
// The simulator's Monte-Carlo loop: cast random ballots, receive them, and score the decisions.
#include <gnuradio/oac/simulator.h>

#include "ballot_table.h"
#include "polling.h"
#include "simd.h"

#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{

constexpr std::size_t block = polling::rounds_a_block;
// A block of codes for so many votes a round takes up to 32 MiB.
constexpr std::size_t most_tabled_votes = 1 << 20;

//! The detector is faster on several rounds, while their grids stay in the first cache.
std::size_t rounds_together(std::size_t grid_size)
{
    return std::clamp<std::size_t>(1024 / grid_size, 1, block);
}

OAC_VECTORISED void take_roots(float* levels, std::size_t count)
{
    for (std::size_t i = 0; i < count; ++i)
        levels[i] = std::sqrt(levels[i]);
}

OAC_VECTORISED void multiply_rows(const float* __restrict gains, std::size_t rows,
                                  std::size_t width, float* __restrict levels, std::size_t stride)
{
    for (; rows--; gains += width, levels += stride)
        for (std::size_t i = 0; i < width; ++i)
            levels[i] *= gains[i];
}

//! A verdict is a vote or a margin, and only its sign counts. One that is NaN is an error.
template <class Verdict>
void score(const int* tallies, const Verdict* verdicts, std::size_t rounds, std::size_t num_votes,
           std::size_t scored, error_count& count)
{
    for (; rounds--; tallies += num_votes, verdicts += num_votes) {
        std::uint64_t errors = 0, ties = 0;
        for (std::size_t n = 0; n < scored; ++n) {
            ties += tallies[n] == 0;
            errors += !(tallies[n] * verdicts[n] > 0);
        }
        count.ties += ties;
        count.errors += errors;
        count.squared_errors += errors * errors;
    }
}

} // namespace

//! Blocks of rounds of a slotted scheme, by way of a ballot_table.
class simulator::tabled_rounds
{
public:
    static bool serve(simulator& air, std::size_t rounds)
    {
        if (!air.d_slotted || !air.d_fading || air.d_num_sensors > polling::most_sensors ||
            air.votes_per_round() > most_tabled_votes ||
            !ballot_table::pays(*air.d_slotted, air.d_num_sensors, rounds))
            return false;
        tones none(0);
        return air.d_gaussian_sum || (air.d_fading->serves_all_at_once() &&
                                      air.d_slotted->turn_tones(none, nullptr, 0, air.d_random));
    }

    tabled_rounds(simulator& air, polling& voters)
        : d_air(air), d_scheme(*air.d_slotted), d_groups(d_scheme.num_groups()),
          d_width(d_scheme.num_subcarriers()), d_num_votes(d_scheme.num_votes()), d_voters(voters),
          d_table(d_scheme, air.d_num_sensors), d_codes(d_groups * air.d_num_sensors * block),
          d_tallies(block * d_num_votes), d_votes(d_tallies.size()), d_margin(d_tallies.size()),
          d_energy(d_tallies.size()), d_gains(block * d_width), d_look(d_gains.size()),
          d_grid(air.d_gaussian_sum ? 0 : air.grid_size() * rounds_together(air.grid_size()))
    {
    }

    //! Run up to a block of rounds.
    void count_errors(std::size_t rounds, std::size_t scored, error_count& count)
    {
        const std::size_t slots = d_scheme.slots_a_symbol();
        for (std::size_t group = 0, n = 0; group < d_groups; ++group, n += slots)
            d_voters.cast_codes(n, std::min(slots, d_num_votes - n), d_table.blank_code(),
                                codes_of(group), d_tallies.data());
        if (d_air.d_gaussian_sum) {
            for (std::size_t group = 0; group < d_groups; ++group)
                draw_margins(group, rounds);
            score(d_tallies.data(), d_margin.data(), rounds, d_num_votes, scored, count);
            return;
        }
        const std::size_t size = d_air.grid_size(), together = d_grid.size() / size;
        for (std::size_t first = 0, step; first < rounds; first += step) {
            step = std::min(together, rounds - first);
            for (std::size_t round = 0; round < step; ++round)
                add_sensors(first + round, &d_grid[round * size]);
            d_scheme.detect(
                d_grid.data(), nullptr, step, d_air.d_num_sensors,
                {&d_votes[first * d_num_votes], d_margin.data(), d_energy.data(), nullptr});
        }
        score(d_tallies.data(), d_votes.data(), rounds, d_num_votes, scored, count);
    }

private:
    std::int16_t* codes_of(std::size_t group)
    {
        return &d_codes[group * d_air.d_num_sensors * block];
    }

    //! The detector reads only |r|, and |r|^2 is the summed power times an exponential variable.
    void draw_margins(std::size_t group, std::size_t rounds)
    {
        draw_gains(rounds * d_width);
        const std::size_t row_len = d_scheme.row_len(), slots = d_scheme.slots_a_symbol();
        float* const levels = d_levels.with_room(block * row_len);
        for (std::size_t round = 0; round < rounds; ++round) {
            float* const row = levels + round * row_len;
            d_table.sum_powers({codes_of(group) + round, block}, d_air.d_noise_power, row);
            if (d_scheme.decides_by_magnitude())
                take_roots(row, d_width);
        }
        multiply_rows(d_gains.data(), rounds, d_width, levels, row_len);
        const std::size_t first = group * slots;
        d_scheme.weigh_rounds(levels, rounds, std::min(slots, d_num_votes - first),
                              d_air.d_num_sensors, &d_margin[first], &d_energy[first], d_num_votes);
    }

    //! The mean of |CN(0, 1)|^2, or of its root, over a symbol's repeats and the antennas.
    void draw_gains(std::size_t count)
    {
        const std::size_t looks = d_air.grid_size() / (d_groups * d_width);
        for (std::size_t look = 0; look < looks; ++look) {
            float* drawn = look ? d_look.data() : d_gains.data();
            d_air.d_random.exponentials(drawn, count);
            if (d_scheme.decides_by_magnitude())
                take_roots(drawn, count);
            if (look)
                std::transform(drawn, drawn + count, d_gains.data(), d_gains.data(), std::plus<>());
        }
        if (looks > 1)
            std::for_each_n(d_gains.data(), count, [share = 1.f / looks](float& g) { g *= share; });
    }

    void add_sensors(std::size_t round, gr_complex* grid)
    {
        std::fill_n(simd::as_floats(grid), 2 * d_air.grid_size(), 0.f);
        d_air.d_random.add_noise(grid, d_air.grid_size(), d_air.d_noise_power);
        for (std::size_t symbol = 0; symbol < d_scheme.num_symbols(); ++symbol) {
            d_air.d_fading->renew_all(symbol, d_air.d_random);
            d_table.add_symbols({codes_of(symbol % d_groups) + round, block}, *d_air.d_fading,
                                d_air.d_random, grid + symbol * d_width);
        }
    }

    simulator& d_air;
    const slotted_scheme& d_scheme;
    const std::size_t d_groups, d_width, d_num_votes;
    polling& d_voters;
    ballot_table d_table;
    std::vector<std::int16_t> d_codes;
    std::vector<int> d_tallies;
    std::vector<std::int8_t> d_votes;
    std::vector<float> d_margin, d_energy, d_gains, d_look;
    simd::aligned_floats d_levels;
    std::vector<gr_complex> d_grid;
};

error_count simulator::count_errors(const electorate& voters, std::size_t rounds)
{
    const std::size_t num_votes = d_scheme->num_votes(), size = votes_per_round();
    if (!size || voters.ballots.size() != size || voters.scored > num_votes)
        throw std::invalid_argument("ballots must be num_sensors rows of num_votes");
    polling poll(voters, d_num_sensors, d_random);
    error_count count;
    if (tabled_rounds::serve(*this, rounds)) {
        tabled_rounds tabled(*this, poll);
        for (std::size_t step; rounds; rounds -= step)
            tabled.count_errors(step = std::min(block, rounds), voters.scored, count);
        return count;
    }

    // Code in Python needs large batches. Native code is fastest with one that fits the cache.
    const std::size_t elements = d_slotted && !d_spec.custom ? 1 << 9 : 1 << 16;
    const std::size_t batch =
        std::max<std::size_t>(std::min(elements / std::max(grid_size(), size / 8), rounds), 1);
    std::vector<std::int8_t> ballots(batch * size), detected(batch * num_votes);
    std::vector<int> tallies(detected.size());
    std::vector<float> margin(detected.size()), energy(detected.size());
    std::vector<gr_complex> grids(batch * grid_size());
    for (std::size_t step; rounds; rounds -= step) {
        step = std::min(batch, rounds);
        for (std::size_t round = 0; round < step; ++round)
            poll.cast_ballots(&ballots[round * size], &tallies[round * num_votes]);
        receive(ballots.data(), grids.data(), step);
        decide_unchecked(*d_scheme, grids.data(), d_noise_power, step, d_spec.num_antennas,
                         d_num_sensors, {detected.data(), margin.data(), energy.data(), nullptr});
        score(tallies.data(), detected.data(), step, num_votes, voters.scored, count);
    }
    return count;
}

} // namespace gr::oac
