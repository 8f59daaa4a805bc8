// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/complementary_scheme.h>

namespace gr::oac
{

/*!
 * \brief The complementary scheme, where a sensor casts its group's number in the last slots.
 *
 * With b such slots, each group has 2^(m - b) subcarriers to itself, and the symbol is still a
 * complementary sequence. A sensor's energy is fixed, so a group's margin over its energy is its
 * mean vote, whatever its gain. Sensor k, counted from 0, is in group k mod `groups`.
 */
class OAC_API grouped_scheme final : public scheme
{
public:
    //! The arguments are those of complementary_scheme. The votes and the b slots must fit in m.
    grouped_scheme(const slotted_scheme::layout& shape, const std::vector<unsigned>& permutation,
                   double scaling, unsigned phase_order, std::size_t groups);

    scheme_facts facts() const override;

    //! Throws, since a grid depends on who sends it.
    void encode(const std::int8_t*, std::size_t, random_source&, gr_complex*) const override;
    void encode_as(std::size_t sensor, const std::int8_t* votes, random_source& random,
                   gr_complex* grid) const override;
    void encode_as(std::size_t sensor, const float* values, random_source& random,
                   gr_complex* grid) const override;

    //! The sensors are those from 0 to num_sensors - 1. Without a noise floor, none is taken off.
    void detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                std::size_t num_sensors, const decisions& out) const override;
    void detect_antennas(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                         std::size_t num_antennas, std::size_t num_sensors,
                         const decisions& out) const override;

    //! The share of the subcarriers, and so of white noise, that one group has.
    double noise_share() const { return 1.0 / (1 << d_id_bits); }

    /*!
     * \brief Each group's margins and energies, (groups, num_votes), before any division.
     * \param power |r_i|^2 of one round's grid. Its repeats are averaged.
     */
    void weigh_groups(const float* power, float* margin, float* energy) const;

    /*!
     * \brief Sum the groups' mean votes, each weighed by its voters, into num_votes results.
     *
     * A group fades out of both sums where its energy is lost in the noise, or 40 dB below the
     * mean. Else a silent group would be divided by nearly nothing, and vote at random.
     *
     * \param voters one count for each group
     * \param noise_power on a subcarrier
     * \param looks how many independent energies were averaged on each subcarrier
     * \param total_energy the voters of the groups that were heard
     */
    void combine(const float* margin, const float* energy, const float* voters, double noise_power,
                 double looks, float* total_margin, float* total_energy) const;

private:
    template <class Vote>
    void encode_one(std::size_t sensor, const Vote* ballot, random_source& random,
                    gr_complex* grid) const;

    const slotted_scheme::layout d_layout;
    const std::size_t d_m, d_groups, d_id_bits;
    const float d_tanh;
    const complementary_scheme d_symbol; //!< all m slots of one symbol, at infinite scaling
    std::vector<std::uint16_t> d_sides;  //!< bit n is a subcarrier's y_n
};

} // namespace gr::oac
