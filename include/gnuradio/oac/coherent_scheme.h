// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/slotted_scheme.h>

namespace gr::oac
{

/*!
 * \brief The coherent baseline: a sensor sends its value as the amplitude of `length` subcarriers.
 *
 * The grids are those before precoding. A channel_spec with an `inversion` precodes them, so that
 * they add in phase. The margin is the mean real part, and the energy is num_sensors.
 */
class OAC_API coherent_scheme final : public scheme
{
public:
    //! \param mean_gain the mean amplitude at which a precoded sensor arrives
    coherent_scheme(const slotted_scheme::layout& shape, std::size_t length, float mean_gain);

    scheme_facts facts() const override { return {d_layout.repeats, true}; }
    void encode(const std::int8_t* votes, std::size_t ballots, random_source& random,
                gr_complex* grids) const override;
    void encode_values(const float* values, std::size_t ballots, random_source& random,
                       gr_complex* grids) const override;
    void detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                std::size_t num_sensors, const decisions& out) const override;

private:
    template <class Value>
    void spread(const Value* values, std::size_t ballots, gr_complex* grids) const;

    const slotted_scheme::layout d_layout;
    const std::size_t d_length;
    const float d_mean_gain;
};

} // namespace gr::oac
