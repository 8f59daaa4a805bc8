// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/fading.h>

namespace gr::oac
{

//! One code for each sensor, `stride` apart.
struct sensor_codes {
    const std::int16_t* first;
    std::size_t stride;

    std::int16_t operator[](std::size_t sensor) const { return first[sensor * stride]; }
};

/*!
 * \brief The subcarrier powers of every ballot that one symbol can hold.
 *
 * A ballot's code has a digit in base 3 for each slot, the first the lowest. With the table, a
 * round is made for all sensors at once, in loops that do not branch on their votes.
 */
class ballot_table
{
public:
    //! Whether the table is small enough to pay for itself over so many ballots.
    static bool pays(const slotted_scheme& scheme, std::size_t num_sensors, std::size_t rounds);

    ballot_table(const slotted_scheme& scheme, std::size_t num_sensors);
    ballot_table(const ballot_table&) = delete;

    //! The code of a ballot of abstentions. A vote v in slot n adds v * 3^n.
    std::int16_t blank_code() const { return d_num_codes / 2; }

    //! Write a row of the scheme's levels: the noise's power, and that of each sensor's code.
    void sum_powers(sensor_codes codes, float noise_power, float* power) const;

    //! Add one symbol of each sensor's code, with fresh phases and through its gains.
    void add_symbols(sensor_codes codes, const fading& gains, random_source& random,
                     gr_complex* received);

private:
    void list_tones();

    const slotted_scheme& d_scheme;
    const std::size_t d_num_sensors, d_num_codes, d_padded_width;
    std::vector<float> d_storage;
    float* const d_powers; //!< rows that start on cache lines
    std::vector<std::int16_t> d_whole_storage;
    std::int16_t* d_whole_powers = nullptr; //!< the same in 16 bits, if every sum is exact in those
    std::vector<std::uint32_t> d_first_tone; //!< where each code's tones start in d_all
    tones d_all, d_lit;
    std::vector<std::uint32_t> d_sender;
};

} // namespace gr::oac
