// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/slotted_scheme.h>

#include <limits>

namespace gr::oac
{

//! A fault: a value for each sensor or, without those, uniform on [low, high) and new each round.
struct sensor_fault {
    float low = 0;
    float high = 0;
    std::vector<float> per_sensor;

    bool absent() const { return per_sensor.empty() && low == 0 && high == 0; }

    float draw(std::size_t sensor, random_source& random) const
    {
        if (!per_sensor.empty())
            return per_sensor.at(sensor);
        return low == high ? low : low + (high - low) * random.uniform();
    }
};

enum class fading_kind {
    flat,      //!< one Rician gain for the band
    selective, //!< an independent CN(0, 1) gain on each subcarrier
    multipath, //!< the sum of the rows of `responses`, each times CN(0, 1)
    measured,  //!< one row of `responses`, at a random phase
};

//! How often a sensor's channel is drawn anew.
enum class coherence { symbol, round, never };

//! Everything between the sensors' modulators and the receiver, but the noise.
struct channel_spec {
    fading_kind kind = fading_kind::selective;
    coherence redraw = coherence::symbol;
    float line_of_sight = 0;           //!< share of a flat channel's power that does not fade
    std::vector<gr_complex> responses; //!< rows of num_subcarriers
    std::uint64_t static_seed = 0;     //!< draws the channels that are never drawn anew

    sensor_fault power_error_db;
    sensor_fault timing_offset;  //!< in samples, rounded down
    sensor_fault carrier_offset; //!< in subcarriers
    //! Where the Rapp amplifier saturates, in amplitudes of a sensor's RMS sample.
    float saturation = std::numeric_limits<float>::infinity();
    float smoothness = 3;

    //! True if the channel cannot be applied one subcarrier at a time.
    bool needs_samples() const
    {
        return !timing_offset.absent() || !carrier_offset.absent() || std::isfinite(saturation);
    }
};

//! The gain of each sensor on each subcarrier, of unit mean power before the power error.
class OAC_API fading
{
public:
    fading(const channel_spec& spec, std::size_t num_subcarriers, std::size_t num_sensors);

    //! Turn to this sensor's burst.
    void begin(std::size_t sensor, random_source& random);

    //! Multiply the burst's next symbol by its gains.
    void apply(tones& symbol, random_source& random);

private:
    void draw(gr_complex* state, random_source& random) const;

    const channel_spec d_spec;
    const std::size_t d_width;
    const std::size_t d_num_rows;
    std::size_t d_state_size;
    float d_direct, d_scattered;
    float d_amplitude = 1;
    std::size_t d_state_offset = 0;
    std::vector<gr_complex> d_states;
};

} // namespace gr::oac
