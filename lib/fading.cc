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

    d_state_size = spec.kind == fading_kind::flat        ? 1
                   : spec.kind == fading_kind::multipath ? d_num_rows
                                                         : num_subcarriers;
    if (spec.redraw != coherence::never) {
        d_states.resize(d_state_size);
        return;
    }
    d_states.resize(d_state_size * num_sensors);
    random_source random(spec.static_seed);
    for (std::size_t sensor = 0; sensor < num_sensors; ++sensor)
        draw(&d_states[sensor * d_state_size], random);
}

void fading::draw(gr_complex* state, random_source& random) const
{
    switch (d_spec.kind) {
    case fading_kind::flat:
        *state = d_direct ? d_direct * random.phasor() : 0;
        *state += d_scattered ? d_scattered * random.gaussian() : 0;
        break;
    case fading_kind::selective:
    case fading_kind::multipath:
        random.gaussians(state, d_state_size);
        break;
    case fading_kind::measured:
        const gr_complex* row = &d_spec.responses[random.below(d_num_rows) * d_width];
        const gr_complex phase = random.phasor();
        std::transform(row, row + d_width, state, [phase](gr_complex h) { return phase * h; });
    }
}

void fading::begin(std::size_t sensor, random_source& random)
{
    if (!d_spec.power_error_db.absent())
        d_amplitude = std::pow(10.f, d_spec.power_error_db.draw(sensor, random) / 20);
    if (d_spec.redraw == coherence::never)
        d_state_offset = sensor * d_state_size;
    else if (d_spec.redraw == coherence::round)
        draw(d_states.data(), random);
}

void fading::apply(tones& symbol, random_source& random)
{
    gr_complex* state = &d_states[d_state_offset];
    const auto multiply = [&, amplitude = d_amplitude](auto gain_at) {
        for (std::size_t k = 0; k < symbol.count; ++k)
            symbol.value[k] *= amplitude * gain_at(symbol.index[k]);
    };

    if (d_spec.redraw == coherence::symbol) {
        // No gain is used twice, so only the subcarriers that carry something need one.
        if (d_spec.kind == fading_kind::selective)
            return multiply([&](std::size_t) { return random.gaussian(); });
        draw(state, random);
    }
    if (d_spec.kind == fading_kind::flat)
        return multiply([gain = *state](std::size_t) { return gain; });
    if (d_spec.kind != fading_kind::multipath)
        return multiply([state](std::size_t i) { return state[i]; });
    multiply([&](std::size_t i) {
        gr_complex gain = 0;
        for (std::size_t path = 0; path < d_num_rows; ++path)
            gain += state[path] * d_spec.responses[path * d_width + i];
        return gain;
    });
}

} // namespace gr::oac
