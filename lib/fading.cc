// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/fading.h>

#include "simd.h"

#include <cmath>
#include <stdexcept>

namespace gr::oac
{
namespace
{

constexpr std::size_t paths_a_vector = simd::width / 2;

std::size_t count_vectors(std::size_t paths)
{
    return (paths + paths_a_vector - 1) / paths_a_vector;
}

//! For each subcarrier and vector of paths, what multiplies the gains, then the gains' swapped
//! parts.
std::vector<float> path_weights(const std::vector<gr_complex>& responses, std::size_t width)
{
    const std::size_t paths = responses.size() / width, vectors = count_vectors(paths);
    std::vector<float> weights(width * vectors * 2 * simd::width);
    for (std::size_t path = 0; path < paths; ++path)
        for (std::size_t i = 0; i < width; ++i) {
            const gr_complex response = responses[path * width + i];
            float* at = &weights[(i * vectors + path / paths_a_vector) * 2 * simd::width +
                                 2 * (path % paths_a_vector)];
            at[0] = at[1] = response.real();
            at[simd::width] = -(at[simd::width + 1] = response.imag());
        }
    return weights;
}

//! Reads whole vectors of path gains. The weights of those past the last path are zero.
OAC_INLINE gr_complex sum_paths(const gr_complex* gains, const float* weights, std::size_t vectors,
                                std::size_t subcarrier)
{
    weights += subcarrier * vectors * 2 * simd::width;
    simd::floats sums = {};
    for (std::size_t v = 0; v < vectors; ++v, weights += 2 * simd::width) {
        const simd::floats parts = simd::load(simd::as_floats(gains + v * paths_a_vector));
        const simd::floats swapped = OAC_SHUFFLE(simd::ints, parts, parts, 1, 0, 3, 2, 5, 4, 7, 6);
        sums += parts * simd::load(weights) + swapped * simd::load(weights + simd::width);
    }
    sums += OAC_SHUFFLE(simd::ints, sums, sums, 4, 5, 6, 7, 0, 1, 2, 3);
    sums += OAC_SHUFFLE(simd::ints, sums, sums, 2, 3, 0, 1, 6, 7, 4, 5);
    return {sums[0], sums[1]};
}

OAC_VECTORISED void add_through_paths(const tones& lit, const std::uint32_t* sender,
                                      const gr_complex* gains, std::size_t paths,
                                      const float* weights, gr_complex* received)
{
    const std::uint32_t* const index = lit.index.data();
    const gr_complex* const value = lit.value.data();
    const auto add = [&](std::size_t vectors) __attribute__((always_inline))
    {
        for (std::size_t k = 0, count = lit.count; k < count; ++k)
            received[index[k]] +=
                value[k] * sum_paths(gains + sender[k] * paths, weights, vectors, index[k]);
    };
    // Most profiles have five to eight paths, and a known length unrolls the sum.
    count_vectors(paths) == 2 ? add(2) : add(count_vectors(paths));
}

OAC_VECTORISED void add_through_gains(const tones& lit, const std::uint32_t* sender,
                                      const gr_complex* gains, gr_complex* received)
{
    const std::uint32_t* const index = lit.index.data();
    const gr_complex* const value = lit.value.data();
    using parts = float __attribute__((vector_size(sizeof(gr_complex)), aligned(4), may_alias));
    std::size_t k = 0;
    for (const std::size_t count = lit.count; k + simd::num_complexes <= count;
         k += simd::num_complexes) {
        const simd::floats faded = simd::product(
            simd::load(simd::as_floats(value + k)),
            simd::gather([&](std::size_t n) -> auto& { return gains[sender[k + n]]; }));
        for (std::size_t n = 0; n < simd::num_complexes; ++n)
            *reinterpret_cast<parts*>(received + index[k + n]) +=
                parts{faded[2 * n], faded[2 * n + 1]};
    }
    for (; k < lit.count; ++k)
        received[index[k]] += value[k] * gains[sender[k]];
}

} // namespace

fading::fading(const channel_spec& spec, std::size_t num_subcarriers, std::size_t num_sensors)
    : d_spec(spec), d_width(num_subcarriers), d_num_sensors(num_sensors),
      d_num_rows(spec.responses.size() / num_subcarriers), d_direct(std::sqrt(spec.line_of_sight)),
      d_scattered(std::sqrt(1 - spec.line_of_sight))
{
    const bool has_rows = spec.kind == fading_kind::multipath || spec.kind == fading_kind::measured;
    if (has_rows && (!d_num_rows || spec.responses.size() % num_subcarriers))
        throw std::invalid_argument("responses must be whole rows of num_subcarriers");

    if (!spec.num_antennas || (spec.inversion && spec.num_antennas > 1))
        throw std::invalid_argument("num_antennas must be positive, and 1 with channel inversion");
    if (spec.rows_by_antenna && d_num_rows % spec.num_antennas)
        throw std::invalid_argument("responses must have a row for each antenna");

    d_state_size = spec.kind == fading_kind::flat        ? 1
                   : spec.kind == fading_kind::multipath ? d_num_rows
                                                         : num_subcarriers;
    if (spec.kind == fading_kind::multipath)
        d_weights = path_weights(spec.responses, d_width);
    if (spec.inversion)
        d_drift.resize(d_state_size + paths_a_vector);
    const std::size_t size = d_state_size * spec.num_antennas;
    if (spec.redraw != coherence::never) {
        resize_states(1);
        return;
    }
    resize_states(num_sensors);
    random_source random(spec.static_seed);
    for (std::size_t sensor = 0; sensor < num_sensors; ++sensor)
        draw(&d_states[sensor * size], spec.num_antennas, random);
}

void fading::resize_states(std::size_t num_channels)
{
    d_states.resize(num_channels * d_spec.num_antennas * d_state_size + paths_a_vector);
}

//! Draw `count` channels: those to a sensor's antennas, or with one antenna those of many sensors.
void fading::draw(gr_complex* state, std::size_t count, random_source& random) const
{
    switch (d_spec.kind) {
    case fading_kind::flat:
        if (!d_direct)
            return random.gaussians(state, count);
        for (std::size_t n = 0; n < count; ++n) {
            state[n] = d_spec.keeps_phase ? d_direct : d_direct * random.phasor();
            state[n] += d_scattered ? d_scattered * random.gaussian() : 0;
        }
        break;
    case fading_kind::selective:
    case fading_kind::multipath:
        random.gaussians(state, count * d_state_size);
        break;
    case fading_kind::measured:
        const std::size_t together = d_spec.rows_by_antenna ? d_spec.num_antennas : 1;
        const std::size_t size = together * d_width;
        for (std::size_t n = 0; n < count; n += together) {
            const gr_complex* rows = &d_spec.responses[random.below(d_num_rows / together) * size];
            const gr_complex phase = random.phasor();
            state = std::transform(rows, rows + size, state,
                                   [phase](gr_complex h) { return phase * h; });
        }
    }
}

void fading::renew(random_source& random)
{
    if (d_spec.redraw != coherence::never)
        draw(d_states.data(), d_spec.num_antennas, random);
    if (d_spec.inversion && d_spec.inversion->correlation != 1)
        draw(d_drift.data(), 1, random);
}

void fading::begin(std::size_t sensor, random_source& random)
{
    if (!d_spec.power_error_db.absent())
        d_amplitude = std::pow(10.f, d_spec.power_error_db.draw(sensor, random) / 20);
    if (d_spec.inversion && d_spec.inversion->phase_error) {
        const float normal = std::sqrt(2.f) * random.gaussian().real();
        d_phase_error = std::polar(1.f, d_spec.inversion->phase_error * normal);
    }
    if (d_spec.redraw == coherence::never)
        d_state_offset = sensor * d_spec.num_antennas * d_state_size;
    if (d_spec.redraw != coherence::symbol)
        renew(random);
}

gr_complex fading::gain_at(const gr_complex* state, std::size_t subcarrier) const
{
    if (d_spec.kind != fading_kind::multipath)
        return state[d_spec.kind == fading_kind::flat ? 0 : subcarrier];
    return sum_paths(state, d_weights.data(), count_vectors(d_num_rows), subcarrier);
}

void fading::invert(tones& symbol, random_source& random)
{
    if (d_spec.redraw == coherence::symbol)
        renew(random);
    const channel_inversion& by = *d_spec.inversion;
    const float forgotten = std::sqrt(1 - by.correlation * by.correlation);
    const gr_complex common = d_amplitude * by.amplitude * d_phase_error;
    for (std::size_t k = 0; k < symbol.count; ++k) {
        const gr_complex estimate = gain_at(&d_states[d_state_offset], symbol.index[k]);
        const gr_complex drift = forgotten * gain_at(d_drift.data(), symbol.index[k]);
        const float power = std::norm(estimate);
        symbol.value[k] *= power > by.threshold
                               ? common * (by.correlation + drift * std::conj(estimate) / power)
                               : 0;
    }
}

void fading::apply(tones& symbol, random_source& random, std::size_t antenna)
{
    if (d_spec.inversion)
        return invert(symbol, random);
    const gr_complex* state = &d_states[d_state_offset + antenna * d_state_size];
    const auto multiply = [&, amplitude = d_amplitude](auto gain_of) {
        for (std::size_t k = 0; k < symbol.count; ++k)
            symbol.value[k] *= amplitude * gain_of(symbol.index[k]);
    };

    if (d_spec.redraw == coherence::symbol) {
        // No gain is used twice, so only the subcarriers that carry something need one.
        if (d_spec.kind == fading_kind::selective)
            return multiply([&](std::size_t) { return random.gaussian(); });
        if (!antenna)
            renew(random);
    }
    if (d_spec.kind == fading_kind::flat)
        return multiply([gain = *state](std::size_t) { return gain; });
    multiply([&](std::size_t i) { return gain_at(state, i); });
}

bool fading::serves_all_at_once() const
{
    const bool few_gains =
        d_spec.kind == fading_kind::flat || d_spec.kind == fading_kind::multipath;
    return few_gains && d_spec.num_antennas == 1 && d_spec.power_error_db.absent() &&
           !d_spec.inversion;
}

void fading::renew_all(std::size_t symbol, random_source& random)
{
    resize_states(d_num_sensors);
    if (d_spec.redraw == coherence::symbol || (d_spec.redraw == coherence::round && !symbol))
        draw(d_states.data(), d_num_sensors, random);
}

void fading::add_all(const tones& lit, const std::uint32_t* sender, gr_complex* received) const
{
    if (d_spec.kind == fading_kind::multipath)
        return add_through_paths(lit, sender, d_states.data(), d_num_rows, d_weights.data(),
                                 received);
    add_through_gains(lit, sender, d_states.data(), received);
}

} // namespace gr::oac
