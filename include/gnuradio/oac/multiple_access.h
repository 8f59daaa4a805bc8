// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/fading.h>
#include <gnuradio/oac/ofdm.h>

namespace gr::oac
{

//! Rapp's amplifier, in place: y = x / (1 + (|x| / saturation)^2p)^(1 / 2p), p the smoothness.
OAC_API void rapp_amplify(gr_complex* samples, std::size_t count, float saturation,
                          float smoothness);

/*!
 * \brief The air: adds the sensors' bursts, each through its own channel, and then noise.
 *
 * Bursts are taken one at a time, so memory does not grow with the number of sensors. A burst
 * passes its amplifier, fading, carrier offset and delay, in that order. Fading acts on whole
 * symbols, as it does when the prefix covers the echoes. What a delay pushes out of the round is
 * lost. A custom channel gets all bursts at once, with the quiet symbols around them.
 */
class OAC_API multiple_access
{
public:
    //! \param quiet_symbols of noise alone, before and after the sum
    multiple_access(const channel_spec& spec, const ofdm_layout& layout, std::size_t num_symbols,
                    std::size_t num_sensors, std::size_t quiet_symbols = 0);

    std::size_t num_sensors() const { return d_num_sensors; }
    std::size_t burst_len() const { return d_burst_len; }
    std::size_t round_len() const { return d_burst_len + 2 * d_quiet_len; }
    std::size_t num_antennas() const { return d_spec.num_antennas; }

    //! Add burst_len() samples from this sensor to the round.
    void add_burst(std::size_t sensor, const gr_complex* samples, random_source& random);

    //! Write the round's round_len() samples for each antenna, and start the next round.
    void finish_round(float noise_power, random_source& random, gr_complex* out);

    //! Drop the bursts that have been added to the round.
    void forget_round();

private:
    void fade_flat(std::size_t symbol, std::size_t antenna, random_source& random);
    void fade_subcarriers(std::size_t symbol, std::size_t antenna, random_source& random);
    void add_to_symbol(const gr_complex* subcarriers, gr_complex* symbol);

    const channel_spec d_spec;
    const std::size_t d_num_symbols, d_num_sensors, d_burst_len, d_quiet_len;
    ofdm_modem d_modem;
    fading d_fading;
    tones d_tones;
    std::vector<gr_complex> d_sent, d_symbol;
    std::vector<gr_complex> d_burst, d_sum; //!< one for each antenna
    std::vector<gr_complex> d_unmixed;      //!< every sensor's round, for a custom channel
    std::vector<gr_complex> d_change;       //!< what fading has added to each subcarrier of the sum
};

} // namespace gr::oac
