// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/frame_block.h>
#include <gnuradio/oac/multiple_access.h>

#include <atomic>

namespace gr::oac
{

/*!
 * \brief In: a vector of num_votes int8. Out: num_symbols vectors of num_subcarriers.
 *
 * A value other than -1, 0, +1 abstains and is counted.
 */
class OAC_API vote_encoder : public frame_block
{
public:
    vote_encoder(scheme::sptr scheme, std::uint64_t seed);

    std::uint64_t bad_votes() const { return d_bad_votes; }

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;

    const scheme::sptr d_scheme;
    random_source d_random;
    std::vector<std::int8_t> d_ballot;
    std::atomic<std::uint64_t> d_bad_votes = 0;
};

//! In: a vector of num_subcarriers. Out: its samples, the prefix first.
class OAC_API ofdm_mapper : public frame_block
{
public:
    explicit ofdm_mapper(const ofdm_layout& layout);

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;

    ofdm_modem d_modem;
};

/*!
 * \brief In: samples. Out: a vector of num_subcarriers a symbol, and optionally its noise floor.
 *
 * \param sync_tag marks a first sample; if empty, symbols follow each other from the start
 * \param num_symbols symbols in a round, taken once for each tag; 0 to go on until the next tag
 * \param quiet_symbols before and after a round, which only inform the noise floor
 */
class OAC_API ofdm_demapper : public frame_block
{
public:
    ofdm_demapper(const ofdm_layout& layout, const std::string& sync_tag, std::size_t num_symbols,
                  std::size_t quiet_symbols);

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;

    ofdm_modem d_modem;
    const std::size_t d_symbols, d_quiet;
};

/*!
 * \brief In: num_symbols vectors a round, and optionally their noise floors. Out: a vector of
 * int8 votes, and optionally float margins and energies. An invalid round is all zeros.
 */
class OAC_API mv_detector : public frame_block
{
public:
    mv_detector(scheme::sptr scheme, std::size_t num_sensors);

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;

    const scheme::sptr d_scheme;
    const std::size_t d_num_sensors;
    std::vector<float> d_unconnected;
};

//! In: the bursts of num_sensors sensors, one after another. Out: their faded, noisy sum.
class OAC_API multiple_access_channel : public frame_block
{
public:
    //! From the first round up to, not including, the second, no burst arrives.
    using outage = std::pair<std::uint64_t, std::uint64_t>;

    //! \param num_dead the last so many sensors, whose bursts never arrive
    multiple_access_channel(const channel_spec& spec, const ofdm_layout& layout,
                            std::size_t num_symbols, std::size_t num_sensors, std::size_t num_dead,
                            std::size_t quiet_symbols, float noise_power,
                            std::vector<outage> outages, std::uint64_t seed);

    void set_noise_power(float power) { d_noise_power = power; }

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;

    multiple_access d_air;
    random_source d_random;
    std::atomic<float> d_noise_power;
    const std::size_t d_num_dead;
    const std::vector<outage> d_outages;
    std::uint64_t d_round = 0;
};

} // namespace gr::oac
