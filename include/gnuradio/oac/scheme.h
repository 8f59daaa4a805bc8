// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/api.h>
#include <gnuradio/oac/random.h>

#include <memory>

namespace gr::oac
{

//! Where a detector writes: num_votes values a round, and one `valid` flag. Only `valid` may be
//! null.
struct decisions {
    std::int8_t* votes;
    float* margin; //!< estimates K+ - K-
    float* energy; //!< estimates K + noise
    bool* valid;
};

/*!
 * \brief Votes to subcarriers at a sensor, and subcarriers to majorities at the receiver.
 *
 * A round's grid is num_symbols rows of num_subcarriers. A scheme is immutable, so threads may
 * share one.
 */
class OAC_API scheme
{
public:
    using sptr = std::shared_ptr<const scheme>;

    scheme(std::size_t num_votes, std::size_t num_symbols, std::size_t num_subcarriers)
        : d_num_votes(num_votes), d_num_symbols(num_symbols), d_num_subcarriers(num_subcarriers)
    {
    }
    virtual ~scheme() = default;

    std::size_t num_votes() const { return d_num_votes; }
    std::size_t num_symbols() const { return d_num_symbols; }
    std::size_t num_subcarriers() const { return d_num_subcarriers; }
    std::size_t grid_size() const { return d_num_symbols * d_num_subcarriers; }

    //! Write one grid for each ballot of num_votes votes, each -1, 0 or +1.
    virtual void encode(const std::int8_t* votes, std::size_t ballots, random_source& random,
                        gr_complex* grids) const = 0;

    /*!
     * \brief Read the majorities of each round. An invalid round comes out as all zeros.
     * \param noise_floor one power for each symbol, or null not to check that anyone answered
     * \param num_sensors 0 if unknown; only Goldenbaum's scheme needs it
     */
    virtual void detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                        std::size_t num_sensors, const decisions& out) const = 0;

private:
    const std::size_t d_num_votes;
    const std::size_t d_num_symbols;
    const std::size_t d_num_subcarriers;
};

} // namespace gr::oac
