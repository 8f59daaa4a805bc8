// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/baseline_schemes.h>

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::oac
{
namespace
{

void append_run(std::size_t first, std::size_t count, float power, random_source& random,
                tones& out)
{
    const float amplitude = std::sqrt(power);
    for (std::size_t i = first; i < first + count; ++i) {
        out.index[out.count] = i;
        out.value[out.count++] = amplitude * random.phasor();
    }
}

void add_to_run(float* power, std::size_t count, float amount)
{
    std::for_each(power, power + count, [amount](float& p) { p += amount; });
}

float mean(const float* power, std::size_t count)
{
    return std::accumulate(power, power + count, 0.f) / count;
}

} // namespace

goldenbaum_scheme::goldenbaum_scheme(const layout& shape, std::size_t length)
    : slotted_scheme(shape, shape.votes_per_symbol * length, {false, false}), d_length(length)
{
}

void goldenbaum_scheme::synthesize(slots votes, random_source& random, tones& out) const
{
    out.count = 0;
    for (std::size_t n = 0; n * d_length < num_subcarriers(); ++n)
        if (votes[n] >= 0)
            append_run(n * d_length, d_length, 1 + votes[n], random, out);
}

void goldenbaum_scheme::add_power(slots votes, float gain, float* power) const
{
    for (std::size_t n = 0; n * d_length < num_subcarriers(); ++n)
        add_to_run(power + n * d_length, d_length, gain * (1 + votes[n]));
}

void goldenbaum_scheme::weigh(float* power, std::size_t count, std::size_t num_sensors,
                              float* margin, float* energy) const
{
    if (!num_sensors)
        throw std::invalid_argument("num_sensors is needed to detect Goldenbaum's scheme");
    for (std::size_t n = 0; n < count; ++n) {
        margin[n] = mean(power + n * d_length, d_length) - num_sensors;
        energy[n] = num_sensors;
    }
}

fsk_scheme::fsk_scheme(const layout& shape, std::size_t tones_a_side)
    : slotted_scheme(shape, shape.votes_per_symbol * 2 * tones_a_side, {true, false}),
      d_side(tones_a_side)
{
}

void fsk_scheme::synthesize(slots votes, random_source& random, tones& out) const
{
    out.count = 0;
    for (std::size_t n = 0; n < votes.count; ++n)
        if (votes[n])
            append_run((2 * n + (votes[n] > 0)) * d_side, d_side, 2, random, out);
}

void fsk_scheme::add_power(slots votes, float gain, float* power) const
{
    for (std::size_t n = 0; n < votes.count; ++n)
        add_to_run(power + (2 * n + (votes[n] > 0)) * d_side, d_side, 2 * gain * (votes[n] != 0));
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
