// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/slotted_scheme.h>

#include <cmath>
#include <functional>
#include <limits>
#include <optional>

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

/*!
 * \brief Truncated channel inversion (arXiv:1812.11494): a sensor sends amplitude * v / g where its
 * estimate g has |g|^2 >= threshold, and nothing elsewhere.
 *
 * The true gain is (correlation * g + sqrt(1 - correlation^2) * w) e^(j phi), with w drawn as g is.
 */
struct channel_inversion {
    float threshold = 0;
    float amplitude = 1;
    float correlation = 1;
    float phase_error = 0; //!< the deviation of phi in radians, drawn for each sensor and round
};

/*!
 * \brief Someone else's channel. It turns `rounds` times num_sensors bursts of `length` samples
 * into `rounds` times num_antennas sums of that length, noise included.
 */
using custom_channel =
    std::function<void(const gr_complex* bursts, std::size_t rounds, std::size_t length,
                       float noise_power, random_source& random, gr_complex* sums)>;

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

    std::size_t num_antennas = 1; //!< at the receiver, each with its own fading and noise
    bool rows_by_antenna = false; //!< measured rows come num_antennas at a time, drawn together
    std::optional<channel_inversion> inversion = {}; //!< how the sensors precode, if they do
    custom_channel custom = {}; //!< if set, it replaces the fading, faults and noise
    bool keeps_phase = false;   //!< a flat channel's line of sight has phase 0, not a random one

    //! True if the channel cannot be applied one subcarrier at a time.
    bool needs_samples() const
    {
        return custom || !timing_offset.absent() || !carrier_offset.absent() ||
               std::isfinite(saturation);
    }
};

//! The gain of each sensor on each subcarrier, of unit mean power before the power error.
class OAC_API fading
{
public:
    fading(const channel_spec& spec, std::size_t num_subcarriers, std::size_t num_sensors);

    //! Turn to this sensor's burst.
    void begin(std::size_t sensor, random_source& random);

    //! Multiply the burst's next symbol by its gains. Call it for antenna 0, 1, ... in turn.
    void apply(tones& symbol, random_source& random, std::size_t antenna = 0);

    //! Whether the next two may be used in place of begin() and apply().
    bool serves_all_at_once() const;

    //! Draw every sensor's gains for this symbol of the round, as far as they change.
    void renew_all(std::size_t symbol, random_source& random);

    //! Add tones of many sensors, each times its sender's gain, to a received symbol.
    void add_all(const tones& lit, const std::uint32_t* sender, gr_complex* received) const;

private:
    void resize_states(std::size_t num_channels);
    void draw(gr_complex* state, std::size_t count, random_source& random) const;
    void renew(random_source& random);
    gr_complex gain_at(const gr_complex* state, std::size_t subcarrier) const;
    void invert(tones& symbol, random_source& random);

    const channel_spec d_spec;
    const std::size_t d_width, d_num_sensors;
    const std::size_t d_num_rows;
    std::size_t d_state_size;
    float d_direct, d_scattered;
    float d_amplitude = 1;
    std::size_t d_state_offset = 0;
    gr_complex d_phase_error = 1;
    std::vector<float> d_weights; //!< a multipath channel's responses, laid out for vector code
    std::vector<gr_complex> d_states;
    std::vector<gr_complex> d_drift; //!< the state that an old estimate knows nothing of
};

} // namespace gr::oac
