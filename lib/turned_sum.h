// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/api.h>
#include <gnuradio/oac/random.h>

#include <vector>

namespace gr::oac
{

/*!
 * \brief What a coordinator reads from FSK repeats that each responder turns by its id.
 *
 * A DFT over a block of `turn` repeats puts responder k into bin k mod turn, and by Parseval's
 * theorem the block's mean energy is the sum of the bins'. So only responders in one bin add with
 * random phases, and each bin has its share of the noise. No repeat needs to be simulated.
 */
struct OAC_API turned_sum {
    std::vector<unsigned> ids;
    //! The level at which each responder arrives.
    std::vector<float> gains;
    std::size_t turn, blocks;
    //! The energy on a side where nobody sends. A value of 1 has the energy 1.
    float noise;

    //! `values` has a row of `count` for each responder. The results are means over the blocks.
    void add(const float* values, std::size_t count, random_source& random, float* margin,
             float* energy) const;
};

} // namespace gr::oac
