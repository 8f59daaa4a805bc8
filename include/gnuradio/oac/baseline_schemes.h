// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/slotted_scheme.h>

namespace gr::oac
{

/*!
 * \brief Goldenbaum's scheme: vote -1, 0, +1 sets the power 0, 1, 2 of `length` subcarriers.
 *
 * A real value v sets the power 1 + v. The margin is their mean received power less num_sensors, so
 * the level must be calibrated.
 */
class OAC_API goldenbaum_scheme final : public slotted_scheme
{
public:
    //! The detector takes `noise_power` off each margin, which otherwise includes the noise.
    goldenbaum_scheme(const layout& shape, std::size_t length, float noise_power = 0);

    void synthesize(slots votes, random_source& random, tones& out) const override;
    void add_power(slots votes, float gain, float* power) const override;
    void synthesize_values(value_slots values, random_source& random, tones& out) const override;
    void add_value_power(value_slots values, float gain, float* power) const override;
    bool turn_tones(tones& lit, const std::uint32_t* sender, std::size_t num_sensors,
                    random_source& random) const override;

private:
    void weigh(float* power, std::size_t count, std::size_t num_sensors, float* margin,
               float* energy) const override;

    const std::size_t d_length;
    const float d_noise_power;
};

/*!
 * \brief FSK majority vote: a sensor lights `tones_a_side` subcarriers at power 2 on its side.
 *
 * Each vote's -1 side lies below its +1 side. An abstaining sensor is silent. A real value v
 * sets the power 2 |v| on the side of its sign.
 */
class OAC_API fsk_scheme final : public slotted_scheme
{
public:
    fsk_scheme(const layout& shape, std::size_t tones_a_side);

    void synthesize(slots votes, random_source& random, tones& out) const override;
    void add_power(slots votes, float gain, float* power) const override;
    void synthesize_values(value_slots values, random_source& random, tones& out) const override;
    void add_value_power(value_slots values, float gain, float* power) const override;
    bool turn_tones(tones& lit, const std::uint32_t* sender, std::size_t num_sensors,
                    random_source& random) const override;

private:
    void weigh(float* power, std::size_t count, std::size_t num_sensors, float* margin,
               float* energy) const override;

    const std::size_t d_side;
};

} // namespace gr::oac
