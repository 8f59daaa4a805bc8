// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/baseline_schemes.h>

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::oac
{
namespace
{

//! Each baseline's layout, as calls of light(first subcarrier, count, power).
template <class Slots, class Light>
void goldenbaum_runs(Slots votes, std::size_t length, std::size_t width, Light light)
{
    for (std::size_t n = 0; n * length < width; ++n)
        light(n * length, length, 1.f + votes[n]);
}

template <class Slots, class Light>
void fsk_runs(Slots votes, std::size_t side, Light light)
{
    for (std::size_t n = 0; n < votes.count; ++n)
        light((2 * n + (votes[n] > 0)) * side, side, 2.f * std::abs(votes[n]));
}

auto as_tones(random_source& random, tones& out)
{
    out.count = 0;
    return [&](std::size_t first, std::size_t count, float power) {
        const float amplitude = std::sqrt(power);
        for (std::size_t i = first; power > 0 && i < first + count; ++i) {
            out.index[out.count] = i;
            out.value[out.count++] = amplitude * random.phasor();
        }
    };
}

auto as_power(float gain, float* sums)
{
    return [=](std::size_t first, std::size_t count, float power) {
        for (std::size_t i = first; i < first + count; ++i)
            sums[i] += gain * power;
    };
}

bool turn_at_random(tones& lit, random_source& random)
{
    for (std::size_t k = 0; k < lit.count; ++k)
        lit.value[k] = lit.value[k].real() * random.phasor();
    return true;
}

float mean(const float* power, std::size_t count)
{
    return std::accumulate(power, power + count, 0.f) / count;
}

} // namespace

goldenbaum_scheme::goldenbaum_scheme(const layout& shape, std::size_t length, float noise_power)
    : slotted_scheme(shape, shape.votes_per_symbol * length, {false, false, false, true}),
      d_length(length), d_noise_power(noise_power)
{
}

void goldenbaum_scheme::synthesize(slots votes, random_source& random, tones& out) const
{
    goldenbaum_runs(votes, d_length, num_subcarriers(), as_tones(random, out));
}

void goldenbaum_scheme::add_power(slots votes, float gain, float* power) const
{
    goldenbaum_runs(votes, d_length, num_subcarriers(), as_power(gain, power));
}

void goldenbaum_scheme::synthesize_values(value_slots values, random_source& random,
                                          tones& out) const
{
    goldenbaum_runs(values, d_length, num_subcarriers(), as_tones(random, out));
}

void goldenbaum_scheme::add_value_power(value_slots values, float gain, float* power) const
{
    goldenbaum_runs(values, d_length, num_subcarriers(), as_power(gain, power));
}

bool goldenbaum_scheme::turn_tones(tones& lit, const std::uint32_t*, std::size_t,
                                   random_source& random) const
{
    return turn_at_random(lit, random);
}

void goldenbaum_scheme::weigh(float* power, std::size_t count, std::size_t num_sensors,
                              float* margin, float* energy) const
{
    if (!num_sensors)
        throw std::invalid_argument("num_sensors is needed to detect Goldenbaum's scheme");
    for (std::size_t n = 0; n < count; ++n) {
        margin[n] = mean(power + n * d_length, d_length) - num_sensors - d_noise_power;
        energy[n] = num_sensors;
    }
}

fsk_scheme::fsk_scheme(const layout& shape, std::size_t tones_a_side)
    : slotted_scheme(shape, shape.votes_per_symbol * 2 * tones_a_side, {true, false, false, true}),
      d_side(tones_a_side)
{
}

void fsk_scheme::synthesize(slots votes, random_source& random, tones& out) const
{
    fsk_runs(votes, d_side, as_tones(random, out));
}

void fsk_scheme::add_power(slots votes, float gain, float* power) const
{
    fsk_runs(votes, d_side, as_power(gain, power));
}

void fsk_scheme::synthesize_values(value_slots values, random_source& random, tones& out) const
{
    fsk_runs(values, d_side, as_tones(random, out));
}

void fsk_scheme::add_value_power(value_slots values, float gain, float* power) const
{
    fsk_runs(values, d_side, as_power(gain, power));
}

bool fsk_scheme::turn_tones(tones& lit, const std::uint32_t*, std::size_t,
                            random_source& random) const
{
    return turn_at_random(lit, random);
}

void fsk_scheme::weigh(float* power, std::size_t count, std::size_t, float* margin,
                       float* energy) const
{
    for (std::size_t n = 0; n < count; ++n) {
        const float against = mean(power + 2 * n * d_side, d_side);
        const float in_favour = mean(power + (2 * n + 1) * d_side, d_side);
        margin[n] = (in_favour - against) / 2;
        energy[n] = (in_favour + against) / 2;
    }
}

} // namespace gr::oac
