// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/simulator.h>

#include "simd.h"

#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace gr::oac
{
namespace
{

constexpr std::size_t elements_a_batch = 1 << 15;

OAC_VECTORISED void scale_by_root(const float* __restrict power, std::size_t count,
                                  float* __restrict parts)
{
    for (std::size_t i = 0; i < count; ++i) {
        const float amplitude = std::sqrt(power[i]);
        parts[2 * i] *= amplitude;
        parts[2 * i + 1] *= amplitude;
    }
}

OAC_VECTORISED void add_norms(const float* __restrict parts, std::size_t count,
                              float* __restrict power)
{
    for (std::size_t i = 0; i < count; ++i)
        power[i] += parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
}

} // namespace

//! What the sensors send, one after another over many rounds.
template <class Vote>
class simulator::sensors
{
public:
    sensors(simulator& owner, const Vote* ballots, std::size_t count)
        : d_owner(owner), d_scheme(*owner.d_scheme), d_next(ballots), d_left(count),
          d_senders{0, owner.d_num_sensors},
          d_slotted(is_real && owner.d_slotted && !owner.d_slotted->has_real_amplitudes()
                        ? nullptr
                        : owner.d_slotted)
    {
    }

    //! The scheme, if its symbols can be had one at a time, as tones or as powers.
    const slotted_scheme* slotted() const { return d_slotted; }

    const Vote* next_ballot() { return std::exchange(d_next, d_next + d_scheme.num_votes()); }

    //! Whole grids are encoded many at a time, which a scheme in Python needs to be fast.
    const gr_complex* next_grid()
    {
        const std::size_t size = d_scheme.grid_size();
        if (d_used == d_encoded) {
            d_encoded = std::clamp<std::size_t>(elements_a_batch / size, 1, d_left);
            d_owner.d_grids.resize(d_encoded * size);
            encode_in_turn(d_scheme, d_senders, d_next, d_encoded, d_owner.d_random,
                           d_owner.d_grids.data());
            d_next += d_encoded * d_scheme.num_votes();
            d_left -= d_encoded;
            d_used = 0;
        }
        return &d_owner.d_grids[d_used++ * size];
    }

    void synthesize(const Vote* ballot, std::size_t group, tones& out) const
    {
        if constexpr (is_real)
            d_slotted->synthesize_values(d_slotted->value_group_of(ballot, group), d_owner.d_random,
                                         out);
        else
            d_slotted->synthesize(d_slotted->group_of(ballot, group), d_owner.d_random, out);
    }

    void add_power(const Vote* ballot, std::size_t group, float* power) const
    {
        if constexpr (is_real)
            d_slotted->add_value_power(d_slotted->value_group_of(ballot, group), 1, power);
        else
            d_slotted->add_power(d_slotted->group_of(ballot, group), 1, power);
    }

private:
    static constexpr bool is_real = std::is_same_v<Vote, float>;

    simulator& d_owner;
    const scheme& d_scheme;
    const Vote* d_next;
    std::size_t d_left, d_encoded = 0, d_used = 0;
    senders d_senders;
    const slotted_scheme* const d_slotted;
};

simulator::simulator(scheme::sptr scheme, const channel_spec& spec, const ofdm_layout& layout,
                     std::size_t num_sensors, float noise_power, std::uint64_t seed, bool shortcut)
    : d_scheme(std::move(scheme)), d_slotted(dynamic_cast<const slotted_scheme*>(d_scheme.get())),
      d_spec(spec), d_num_sensors(num_sensors), d_noise_power(noise_power),
      d_gaussian_sum(shortcut && spec.kind == fading_kind::selective &&
                     spec.redraw == coherence::symbol && spec.power_error_db.absent() &&
                     !spec.inversion),
      d_random(seed), d_tones(d_scheme->num_subcarriers()), d_faded(d_tones)
{
    if (layout.num_subcarriers != d_scheme->num_subcarriers())
        throw std::invalid_argument("the layout and the scheme differ in num_subcarriers");
    if (spec.needs_samples())
        d_modem.emplace(layout);
    else
        d_fading.emplace(spec, layout.num_subcarriers, num_sensors);
    if (spec.needs_samples() && !spec.custom) {
        d_air.emplace(spec, layout, d_scheme->num_symbols(), num_sensors);
        d_samples.resize(spec.num_antennas * d_air->burst_len());
    }
}

void simulator::receive(const std::int8_t* ballots, gr_complex* grid, std::size_t rounds)
{
    receive_rounds(ballots, grid, rounds);
}

void simulator::receive_values(const float* ballots, gr_complex* grid, std::size_t rounds)
{
    receive_rounds(ballots, grid, rounds);
}

template <class Vote>
void simulator::receive_rounds(const Vote* ballots, gr_complex* grid, std::size_t rounds)
{
    sensors<Vote> from(*this, ballots, rounds * d_num_sensors);
    if (d_spec.custom)
        return receive_custom(from, grid, rounds);
    for (std::size_t round = 0; round < rounds; ++round, grid += grid_size())
        if (d_air)
            receive_samples(from, grid);
        else if (d_gaussian_sum)
            receive_gaussian(from, grid);
        else
            receive_subcarriers(from, grid);
}

template <class Vote>
void simulator::receive_gaussian(sensors<Vote>& from, gr_complex* grid)
{
    // The repeats of a slotted scheme all have the same powers.
    const std::size_t width = d_scheme->num_subcarriers();
    const std::size_t rows = from.slotted() ? d_slotted->num_groups() : d_scheme->num_symbols();
    d_power.assign(rows * width, d_noise_power);
    for (std::size_t sensor = 0; sensor < d_num_sensors; ++sensor)
        if (from.slotted()) {
            const Vote* ballot = from.next_ballot();
            for (std::size_t group = 0; group < rows; ++group)
                from.add_power(ballot, group, &d_power[group * width]);
        } else {
            add_norms(simd::as_floats(from.next_grid()), d_power.size(), d_power.data());
        }
    d_random.gaussians(grid, grid_size());
    for (std::size_t first = 0; first < grid_size(); first += d_power.size())
        scale_by_root(d_power.data(), d_power.size(), simd::as_floats(grid + first));
}

template <class Vote>
void simulator::receive_subcarriers(sensors<Vote>& from, gr_complex* grid)
{
    const std::size_t width = d_scheme->num_subcarriers(), symbols = d_scheme->num_symbols();
    const std::size_t groups = from.slotted() ? d_slotted->num_groups() : 0;
    if (!groups)
        std::iota(d_tones.index.begin(), d_tones.index.end(), 0);
    std::fill_n(grid, grid_size(), 0);
    for (std::size_t sensor = 0; sensor < d_num_sensors; ++sensor) {
        const Vote* ballot = groups ? from.next_ballot() : nullptr;
        const gr_complex* dense = groups ? nullptr : from.next_grid();
        d_fading->begin(sensor, d_random);
        for (std::size_t s = 0, group = 0; s < symbols; ++s) {
            if (dense) {
                std::copy_n(dense + s * width, d_tones.count = width, d_tones.value.begin());
            } else {
                from.synthesize(ballot, group, d_tones);
                group = group + 1 == groups ? 0 : group + 1;
            }
            for (std::size_t antenna = 0; antenna < d_spec.num_antennas; ++antenna) {
                tones& heard = antenna + 1 < d_spec.num_antennas ? d_faded = d_tones : d_tones;
                d_fading->apply(heard, d_random, antenna);
                gr_complex* row = grid + (antenna * symbols + s) * width;
                for (std::size_t k = 0; k < heard.count; ++k)
                    row[heard.index[k]] += heard.value[k];
            }
        }
    }
    d_random.add_noise(grid, grid_size(), d_noise_power);
}

template <class Vote>
void simulator::receive_samples(sensors<Vote>& from, gr_complex* grid)
{
    for (std::size_t sensor = 0; sensor < d_num_sensors; ++sensor) {
        d_modem->modulate(from.next_grid(), d_scheme->num_symbols(), d_samples.data());
        d_air->add_burst(sensor, d_samples.data(), d_random);
    }
    d_air->finish_round(d_noise_power, d_random, d_samples.data());
    d_modem->demodulate(d_samples.data(), d_spec.num_antennas * d_scheme->num_symbols(), grid);
}

template <class Vote>
void simulator::receive_custom(sensors<Vote>& from, gr_complex* grid, std::size_t rounds)
{
    const std::size_t symbols = d_scheme->num_symbols();
    const std::size_t length = symbols * d_modem->layout().symbol_len();
    const std::size_t most = 8 * elements_a_batch / (d_num_sensors * length);
    for (std::size_t step; rounds; rounds -= step, grid += step * grid_size()) {
        step = std::clamp<std::size_t>(most, 1, rounds);
        d_samples.resize(step * d_num_sensors * length);
        d_sums.resize(step * d_spec.num_antennas * length);
        for (std::size_t first = 0; first < d_samples.size(); first += length)
            d_modem->modulate(from.next_grid(), symbols, &d_samples[first]);
        d_spec.custom(d_samples.data(), step, length, d_noise_power, d_random, d_sums.data());
        d_modem->demodulate(d_sums.data(), step * d_spec.num_antennas * symbols, grid);
    }
}

} // namespace gr::oac
