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

//! What the blocks, the simulator and the validity rule need to know about a scheme.
struct scheme_facts {
    std::size_t repeats = 1;        //!< how often a round sends all its symbols
    bool silence_is_a_vote = false; //!< a sensor may answer with nothing, so silence is no outage
    bool judges_validity = false;   //!< detect() already applies the rule of validity.h
    /*!
     * The encoder block passes this many ballots a call, padded with abstentions. Above 1, a
     * ballot's grid must not depend on the other ballots.
     */
    std::size_t ballots_a_call = 1;
    //! Above 1, a grid depends on its sender, and the detector needs the noise. See grouped_scheme.
    std::size_t groups = 1;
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
     * \brief As encode(), for real values from -1 to 1. The margin then estimates their sum.
     *
     * By default a value v is sent as the vote sign(v) with chance |v|, and otherwise abstains.
     */
    virtual void encode_values(const float* values, std::size_t ballots, random_source& random,
                               gr_complex* grids) const;

    //! Write the grid of one ballot of this sensor, counted from 0. Only groups depend on who it
    //! is.
    virtual void encode_as(std::size_t sensor, const std::int8_t* votes, random_source& random,
                           gr_complex* grid) const;
    virtual void encode_as(std::size_t sensor, const float* values, random_source& random,
                           gr_complex* grid) const;

    /*!
     * \brief Read the majorities of each round. An invalid round comes out as all zeros.
     * \param noise_floor one power for each symbol, or null not to check that anyone answered
     * \param num_sensors 0 if unknown; Goldenbaum's scheme, the coherent one and groups need it
     */
    virtual void detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                        std::size_t num_sensors, const decisions& out) const = 0;

    /*!
     * \brief As detect(), where each round has one grid, and its noise floors, for each antenna.
     *
     * Margins and energies are the means over the antennas, and a vote is its margin's sign.
     */
    virtual void detect_antennas(const gr_complex* grids, const float* noise_floor,
                                 std::size_t rounds, std::size_t num_antennas,
                                 std::size_t num_sensors, const decisions& out) const;

    virtual scheme_facts facts() const { return {}; }

private:
    const std::size_t d_num_votes;
    const std::size_t d_num_symbols;
    const std::size_t d_num_subcarriers;
};

//! encode() or encode_values(), for code that serves both.
inline void encode_any(const scheme& by, const std::int8_t* votes, std::size_t ballots,
                       random_source& random, gr_complex* grids)
{
    by.encode(votes, ballots, random, grids);
}

inline void encode_any(const scheme& by, const float* values, std::size_t ballots,
                       random_source& random, gr_complex* grids)
{
    by.encode_values(values, ballots, random, grids);
}

//! Sensors whose ballots come one after another, round after round.
struct senders {
    std::size_t first = 0, count = 1;
    std::size_t turn = 0; //!< how many of them have sent in this round

    void skip(std::uint64_t ballots) { turn = (turn + ballots) % count; }
};

//! encode_any() for ballots that come from these sensors in turn.
template <class Vote>
void encode_in_turn(const scheme& by, senders& from, const Vote* votes, std::size_t ballots,
                    random_source& random, gr_complex* grids)
{
    if (by.facts().groups == 1)
        return encode_any(by, votes, ballots, random, grids);
    for (; ballots--; votes += by.num_votes(), grids += by.grid_size(), from.skip(1))
        by.encode_as(from.first + from.turn, votes, random, grids);
}

} // namespace gr::oac
