// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/frame_block.h>
#include <gnuradio/oac/multiple_access.h>

#include <atomic>
#include <mutex>

namespace gr::oac
{

/*!
 * \brief Adds the sensors' bursts as the air does.
 *
 * In: the bursts of num_sensors sensors, one after another.
 * Out, one for each antenna: their faded, noisy sum.
 */
class OAC_API multiple_access_channel : public frame_block
{
public:
    //! From the first round up to, not including, the second, no burst arrives.
    using outage = std::pair<std::uint64_t, std::uint64_t>;

    /*!
     * \param spec the fading, the sensors' faults and the number of antennas
     * \param layout of the symbols in a burst
     * \param num_symbols in one burst
     * \param num_sensors bursts in a round
     * \param num_dead the last so many sensors, whose bursts never arrive
     * \param quiet_symbols of noise alone, added before and after each round
     * \param noise_power on a subcarrier, where a sensor arrives at a mean power of 1
     * \param outages spans of rounds in which no burst arrives
     * \param seed for the fading, the faults and the noise
     */
    multiple_access_channel(const channel_spec& spec, const ofdm_layout& layout,
                            std::size_t num_symbols, std::size_t num_sensors, std::size_t num_dead,
                            std::size_t quiet_symbols, float noise_power,
                            std::vector<outage> outages, std::uint64_t seed);

    //! May be called while the flowgraph runs.
    void set_noise_power(float power) { d_noise_power = power; }

    //! Use this channel from the next round on. It must have as many antennas as the first.
    //! May be called while the flowgraph runs.
    void set_channel(const channel_spec& spec);

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;
    void on_results_lost(std::uint64_t rounds) override;

    void take_next_air();

    const ofdm_layout d_layout;
    const std::size_t d_num_symbols, d_num_sensors, d_quiet_symbols, d_num_antennas;
    std::unique_ptr<multiple_access> d_air, d_next_air;
    std::mutex d_next_air_guard;
    random_source d_random;
    std::atomic<float> d_noise_power;
    const std::size_t d_num_dead;
    const std::vector<outage> d_outages;
    std::uint64_t d_round = 0;
    std::vector<gr_complex> d_sums;
};

} // namespace gr::oac
