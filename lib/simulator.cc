// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/simulator.h>

#include "simd.h"

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::oac
{
namespace
{

constexpr std::size_t elements_a_batch = 1 << 16;

OAC_VECTORISED void cast_votes(const std::int8_t* __restrict fixed,
                               const std::uint32_t* __restrict words, std::size_t count,
                               std::uint32_t plus_below, std::uint32_t minus_from,
                               std::int8_t* __restrict votes)
{
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint32_t u = words[i] >> 1;
        const std::int8_t drawn = (u < plus_below) - (u >= minus_from);
        votes[i] = fixed[i] == electorate::at_random ? drawn : fixed[i];
    }
}

OAC_VECTORISED void scale_by_root(const float* __restrict power, std::size_t count,
                                  float* __restrict parts)
{
    for (std::size_t i = 0; i < count; ++i) {
        const float amplitude = std::sqrt(power[i]);
        parts[2 * i] *= amplitude;
        parts[2 * i + 1] *= amplitude;
    }
}

std::uint32_t as_threshold(double chance) { return std::llround(std::min(chance, 1.0) * 0x1p31); }

} // namespace

simulator::simulator(scheme::sptr scheme, const channel_spec& spec, const ofdm_layout& layout,
                     std::size_t num_sensors, float noise_power, std::uint64_t seed, bool shortcut)
    : d_scheme(std::move(scheme)), d_slotted(dynamic_cast<const slotted_scheme*>(d_scheme.get())),
      d_spec(spec), d_num_sensors(num_sensors), d_noise_power(noise_power),
      d_gaussian_sum(shortcut && d_slotted && spec.kind == fading_kind::selective &&
                     spec.redraw == coherence::symbol),
      d_batch(std::max<std::size_t>(elements_a_batch / grid_size(), 1)), d_random(seed),
      d_tones(d_scheme->num_subcarriers()), d_power(d_scheme->num_subcarriers())
{
    if (layout.num_subcarriers != d_scheme->num_subcarriers())
        throw std::invalid_argument("the layout and the scheme differ in num_subcarriers");
    if (spec.needs_samples()) {
        d_air.emplace(spec, layout, d_scheme->num_symbols(), num_sensors);
        d_modem.emplace(layout);
        d_samples.resize(d_air->burst_len());
    } else {
        d_fading.emplace(spec, layout.num_subcarriers, num_sensors);
    }
    std::iota(d_tones.index.begin(), d_tones.index.end(), 0);
}

void simulator::receive(const std::int8_t* ballots, gr_complex* grid)
{
    if (d_air)
        receive_samples(ballots, grid);
    else if (d_gaussian_sum && d_spec.power_error_db.absent())
        receive_gaussian(ballots, grid);
    else
        receive_subcarriers(ballots, grid);
}

void simulator::receive_gaussian(const std::int8_t* ballots, gr_complex* grid)
{
    const std::size_t width = d_power.size();
    const std::size_t groups = d_slotted->num_groups();
    for (std::size_t group = 0; group < groups; ++group) {
        std::fill(d_power.begin(), d_power.end(), d_noise_power);
        slots votes = d_slotted->group_of(ballots, group);
        for (std::size_t sensor = 0; sensor < d_num_sensors; ++sensor) {
            d_slotted->add_power(votes, 1, d_power.data());
            votes.votes += d_scheme->num_votes();
        }
        for (std::size_t s = group; s < d_scheme->num_symbols(); s += groups) {
            d_random.gaussians(grid + s * width, width);
            scale_by_root(d_power.data(), width, simd::as_floats(grid + s * width));
        }
    }
}

//! Call with sensor = 0, 1, 2 ... in turn.
const gr_complex* simulator::grid_of(const std::int8_t* ballots, std::size_t sensor)
{
    if (sensor % d_batch == 0) {
        const std::size_t count = std::min(d_batch, d_num_sensors - sensor);
        d_grids.resize(count * grid_size());
        d_scheme->encode(ballots + sensor * d_scheme->num_votes(), count, d_random, d_grids.data());
    }
    return &d_grids[sensor % d_batch * grid_size()];
}

void simulator::receive_subcarriers(const std::int8_t* ballots, gr_complex* grid)
{
    const std::size_t width = d_power.size();
    const std::size_t groups = d_slotted ? d_slotted->num_groups() : 0;
    std::fill_n(grid, grid_size(), 0);
    for (std::size_t sensor = 0; sensor < d_num_sensors; ++sensor) {
        const std::int8_t* ballot = ballots + sensor * d_scheme->num_votes();
        const gr_complex* dense = d_slotted ? nullptr : grid_of(ballots, sensor);
        d_fading->begin(sensor, d_random);
        for (std::size_t s = 0, group = 0; s < d_scheme->num_symbols(); ++s) {
            if (dense) {
                std::copy_n(dense + s * width, d_tones.count = width, d_tones.value.begin());
            } else {
                d_slotted->synthesize(d_slotted->group_of(ballot, group), d_random, d_tones);
                group = group + 1 == groups ? 0 : group + 1;
            }
            d_fading->apply(d_tones, d_random);
            for (std::size_t k = 0; k < d_tones.count; ++k)
                grid[s * width + d_tones.index[k]] += d_tones.value[k];
        }
    }
    d_random.add_noise(grid, grid_size(), d_noise_power);
}

void simulator::receive_samples(const std::int8_t* ballots, gr_complex* grid)
{
    for (std::size_t sensor = 0; sensor < d_num_sensors; ++sensor) {
        d_modem->modulate(grid_of(ballots, sensor), d_scheme->num_symbols(), d_samples.data());
        d_air->add_burst(sensor, d_samples.data(), d_random);
    }
    d_air->finish_round(d_noise_power, d_random, d_samples.data());
    d_modem->demodulate(d_samples.data(), d_scheme->num_symbols(), grid);
}

error_count simulator::count_errors(const electorate& voters, std::size_t rounds)
{
    const std::size_t num_votes = d_scheme->num_votes();
    if (voters.ballots.size() != votes_per_round() || voters.scored > num_votes)
        throw std::invalid_argument("ballots must be num_sensors rows of num_votes");

    std::vector<std::uint32_t> words(votes_per_round());
    std::vector<std::int8_t> ballots(votes_per_round()), detected(num_votes);
    std::vector<float> margin(num_votes), energy(num_votes);
    std::vector<gr_complex> grid(grid_size());
    const std::uint32_t plus_below = as_threshold(voters.plus);
    const std::uint32_t minus_from = as_threshold(voters.plus + voters.zero);

    error_count count;
    for (std::size_t round = 0; round < rounds; ++round) {
        d_random.words(words.data(), words.size());
        cast_votes(voters.ballots.data(), words.data(), words.size(), plus_below, minus_from,
                   ballots.data());
        receive(ballots.data(), grid.data());
        d_scheme->detect(grid.data(), nullptr, 1, d_num_sensors,
                         {detected.data(), margin.data(), energy.data(), nullptr});

        std::uint64_t errors = 0;
        for (std::size_t n = 0; n < voters.scored; ++n) {
            int tally = 0;
            for (std::size_t i = n; i < ballots.size(); i += num_votes)
                tally += ballots[i];
            count.ties += tally == 0;
            errors += tally * detected[n] <= 0;
        }
        count.errors += errors;
        count.squared_errors += errors * errors;
    }
    return count;
}

} // namespace gr::oac
