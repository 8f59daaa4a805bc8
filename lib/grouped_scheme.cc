// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/grouped_scheme.h>

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::oac
{
namespace
{

// A group counts for half where its energy is so many deviations of the noise's, or this share of
// the mean group's.
constexpr double fade_deviations = 3, fade_share = 1e-4;

std::size_t bits_for(std::size_t groups)
{
    if (!groups || groups > 1 << complementary_scheme::max_m)
        throw std::invalid_argument("groups must be from 1 to 4096");
    std::size_t bits = 0;
    while (std::size_t{1} << bits < groups)
        ++bits;
    return bits;
}

std::size_t width_for(const std::vector<unsigned>& permutation)
{
    return std::size_t{1} << std::min(permutation.size(), complementary_scheme::max_m);
}

} // namespace

grouped_scheme::grouped_scheme(const slotted_scheme::layout& shape,
                               const std::vector<unsigned>& permutation, double scaling,
                               unsigned phase_order, std::size_t groups)
    : scheme(shape.num_votes, shape.symbols(), width_for(permutation)), d_layout(shape),
      d_m(permutation.size()), d_groups(groups), d_id_bits(bits_for(groups)),
      d_tanh(std::tanh(scaling)), d_symbol({d_m, d_m, 1}, permutation, INFINITY, phase_order),
      d_sides(num_subcarriers())
{
    if (shape.votes_per_symbol + d_id_bits > d_m)
        throw std::invalid_argument("votes_per_symbol and the bits of groups must not exceed m");
    if (!(scaling > 0))
        throw std::invalid_argument("scaling must be positive");
    // A lone +1 in slot n lights the subcarriers where y_n is 1.
    for (std::size_t n = 0; n < d_m; ++n) {
        std::vector<std::int8_t> votes(d_m);
        std::vector<float> power(num_subcarriers());
        votes[n] = 1;
        d_symbol.add_power({votes.data(), d_m}, 1, power.data());
        for (std::size_t i = 0; i < power.size(); ++i)
            d_sides[i] |= (power[i] > 0) << n;
    }
}

scheme_facts grouped_scheme::facts() const
{
    scheme_facts facts;
    facts.repeats = d_layout.repeats;
    facts.groups = d_groups;
    return facts;
}

void grouped_scheme::encode(const std::int8_t*, std::size_t, random_source&, gr_complex*) const
{
    throw std::invalid_argument("a scheme with groups needs each sensor's id");
}

template <class Vote>
void grouped_scheme::encode_one(std::size_t sensor, const Vote* ballot, random_source& random,
                                gr_complex* grid) const
{
    // The group's number silences halves outright, so the scaling goes into the votes alone.
    float slots[complementary_scheme::max_m] = {};
    for (std::size_t bit = 0; bit < d_id_bits; ++bit)
        slots[d_m - d_id_bits + bit] = (sensor % d_groups) >> bit & 1 ? 1 : -1;
    const std::size_t width = d_layout.votes_per_symbol;
    for (std::size_t repeat = 0; repeat < d_layout.repeats; ++repeat)
        for (std::size_t first = 0; first < num_votes(); first += width) {
            for (std::size_t n = 0; n < width; ++n)
                slots[n] = first + n < num_votes() ? d_tanh * ballot[first + n] : 0;
            d_symbol.encode_values(slots, 1, random, grid);
            grid += num_subcarriers();
        }
}

void grouped_scheme::encode_as(std::size_t sensor, const std::int8_t* votes, random_source& random,
                               gr_complex* grid) const
{
    encode_one(sensor, votes, random, grid);
}

void grouped_scheme::encode_as(std::size_t sensor, const float* values, random_source& random,
                               gr_complex* grid) const
{
    encode_one(sensor, values, random, grid);
}

void grouped_scheme::weigh_groups(const float* power, float* margin, float* energy) const
{
    const std::size_t width = d_layout.votes_per_symbol,
                      repeat_size = grid_size() / d_layout.repeats;
    const float share = 1.f / (num_subcarriers() * d_layout.repeats);
    std::fill_n(margin, d_groups * num_votes(), 0.f);
    std::fill_n(energy, d_groups * num_votes(), 0.f);
    for (std::size_t first = 0; first < num_votes(); first += width, power += num_subcarriers())
        for (std::size_t i = 0; i < num_subcarriers(); ++i) {
            const std::size_t group = d_sides[i] >> (d_m - d_id_bits);
            if (group >= d_groups)
                continue;
            float level = 0;
            for (std::size_t repeat = 0; repeat < d_layout.repeats; ++repeat)
                level += share * power[repeat * repeat_size + i];
            const std::size_t at = group * num_votes() + first;
            for (std::size_t n = 0; n < std::min(width, num_votes() - first); ++n) {
                margin[at + n] += (d_sides[i] >> n & 1 ? level : -level) / d_tanh;
                energy[at + n] += level;
            }
        }
}

void grouped_scheme::combine(const float* margin, const float* energy, const float* voters,
                             double noise_power, double looks, float* total_margin,
                             float* total_energy) const
{
    const double noise = noise_power * noise_share();
    const double deviation = noise / std::sqrt(looks * num_subcarriers() * noise_share());
    for (std::size_t n = 0; n < num_votes(); ++n) {
        double mean = 0, sum = 0, heard = 0;
        for (std::size_t group = 0; group < d_groups; ++group)
            mean += std::max(energy[group * num_votes() + n] - noise, 0.0) / d_groups;
        const double faint =
            std::pow(fade_deviations * deviation, 2) + std::pow(fade_share * mean, 2);
        for (std::size_t group = 0, at = n; group < d_groups; ++group, at += num_votes()) {
            const double signal = energy[at] - noise;
            if (signal <= 0)
                continue;
            const double gain = voters[group] * signal / (signal * signal + faint);
            sum += gain * margin[at];
            heard += gain * signal;
        }
        total_margin[n] = sum;
        total_energy[n] = heard;
    }
}

void grouped_scheme::detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                            std::size_t num_sensors, const decisions& out) const
{
    detect_antennas(grids, noise_floor, rounds, 1, num_sensors, out);
}

// The antennas' energies are added before the division, so one in a fade adds little noise.
void grouped_scheme::detect_antennas(const gr_complex* grids, const float* noise_floor,
                                     std::size_t rounds, std::size_t num_antennas,
                                     std::size_t num_sensors, const decisions& out) const
{
    if (!num_sensors)
        throw std::invalid_argument("num_sensors is needed to weigh the groups");
    std::vector<float> voters(d_groups), power(grid_size());
    std::vector<float> margin(d_groups * num_votes()), energy(margin.size());
    for (std::size_t group = 0; group < d_groups; ++group)
        voters[group] = (num_sensors + d_groups - 1 - group) / d_groups;
    const std::size_t floors = num_antennas * num_symbols();
    for (std::size_t round = 0, at = 0; round < rounds; ++round, at += num_votes()) {
        std::fill(power.begin(), power.end(), 0.f);
        for (std::size_t antenna = 0; antenna < num_antennas; ++antenna)
            for (float& level : power)
                level += std::norm(*grids++) / num_antennas;
        const float* floor = noise_floor ? noise_floor + round * floors : nullptr;
        const double noise = floor ? std::accumulate(floor, floor + floors, 0.0) / floors : 0;
        weigh_groups(power.data(), margin.data(), energy.data());
        combine(margin.data(), energy.data(), voters.data(), noise, num_antennas * d_layout.repeats,
                out.margin + at, out.energy + at);
        for (std::size_t n = at; n < at + num_votes(); ++n)
            out.votes[n] = (out.margin[n] > 0) - (out.margin[n] < 0);
        if (out.valid)
            out.valid[round] = true;
    }
}

} // namespace gr::oac
