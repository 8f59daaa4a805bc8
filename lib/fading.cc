// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/fading.h>

#include <cmath>
#include <stdexcept>

namespace gr::oac
{

fading::fading(const channel_spec& spec, std::size_t num_subcarriers, std::size_t num_sensors)
    : d_spec(spec), d_width(num_subcarriers), d_num_rows(spec.responses.size() / num_subcarriers),
      d_direct(std::sqrt(spec.line_of_sight)), d_scattered(std::sqrt(1 - spec.line_of_sight))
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
    if (spec.inversion)
        d_drift.resize(d_state_size);
    const std::size_t size = d_state_size * spec.num_antennas;
    if (spec.redraw != coherence::never) {
        d_states.resize(size);
        return;
    }
    d_states.resize(size * num_sensors);
    random_source random(spec.static_seed);
    for (std::size_t sensor = 0; sensor < num_sensors; ++sensor)
        draw(&d_states[sensor * size], spec.num_antennas, random);
}

void fading::draw(gr_complex* state, std::size_t num_antennas, random_source& random) const
{
    switch (d_spec.kind) {
    case fading_kind::flat:
        for (std::size_t antenna = 0; antenna < num_antennas; ++antenna) {
            state[antenna] = d_direct ? d_direct * random.phasor() : 0;
            state[antenna] += d_scattered ? d_scattered * random.gaussian() : 0;
        }
        break;
    case fading_kind::selective:
    case fading_kind::multipath:
        random.gaussians(state, num_antennas * d_state_size);
        break;
    case fading_kind::measured:
        const std::size_t together = d_spec.rows_by_antenna ? num_antennas : 1;
        const std::size_t size = together * d_width;
        for (std::size_t antenna = 0; antenna < num_antennas; antenna += together) {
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
    gr_complex gain = 0;
    for (std::size_t path = 0; path < d_num_rows; ++path)
        gain += state[path] * d_spec.responses[path * d_width + subcarrier];
    return gain;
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

} // namespace gr::oac
