// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/simulator.h>

#include "xoshiro.h"

namespace gr::oac
{

//! Draws the votes of an electorate, for one round or for a block of rounds at once.
class polling
{
public:
    //! A block has a round for each 16-bit lane of a vector.
    static constexpr std::size_t rounds_a_block = 16;
    //! In a block, whose sums have 16 bits.
    static constexpr std::size_t most_sensors = INT16_MAX;

    //! Thresholds for a number below 2^31.
    struct odds {
        std::uint32_t plus_below, minus_from;
    };

    polling(const electorate& voters, std::size_t num_sensors, random_source& random);

    //! Write one round's num_sensors rows of votes, and each question's sum.
    void cast_ballots(std::int8_t* ballots, int* tallies);

    /*!
     * \brief Cast `count` questions from the `first`, in each round of a block.
     * \param codes for each sensor and then each round, the ballot's code in a ballot_table
     * \param tallies for each round, a row of all questions' sums, of which these are written
     */
    void cast_codes(std::size_t first, std::size_t count, std::int16_t blank_code,
                    std::int16_t* codes, int* tallies);

private:
    const std::vector<std::int8_t>& d_fixed;
    const std::size_t d_num_sensors, d_num_votes;
    const odds d_chances;
    std::array<std::uint32_t, xoshiro::state_size> d_state;
};

} // namespace gr::oac
