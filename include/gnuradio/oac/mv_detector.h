// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/frame_block.h>
#include <gnuradio/oac/scheme.h>

namespace gr::oac
{

/*!
 * \brief Reads every majority, or sum, from the received energy.
 *
 * In, one for each antenna: num_symbols complex vectors a round.
 * In, optional, again one for each antenna: those symbols' noise floors (float). With them, a
 * round in which nobody answered is invalid.
 * Out 0: a vector of num_votes votes (int8).
 * Out 1 and 2, optional: as many margins, and energies (float).
 * Out 3, optional: one byte, 1 if the round is valid. An invalid round is 0 on every output.
 */
class OAC_API mv_detector : public frame_block
{
public:
    /*!
     * \param scheme the same at both ends of the link
     * \param num_sensors 0 if unknown; Goldenbaum's scheme, the coherent one and groups need it
     * \param num_antennas how many receive antennas, whose energies are averaged
     */
    mv_detector(scheme::sptr scheme, std::size_t num_sensors, std::size_t num_antennas = 1);

    //! Refuses noise floors for only some of the antennas.
    bool check_topology(int ninputs, int noutputs) override;

    //! Whether the detector that feeds a running block, if one does, calls silence invalid.
    static std::optional<bool> checks_silence_before(block_sptr reader);

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;
    static ports inputs_for(const scheme& scheme, std::size_t num_antennas);

    const scheme::sptr d_scheme;
    const std::size_t d_num_sensors, d_num_antennas;
    bool d_has_floors = false;
    std::vector<float> d_unconnected, d_floors;
    std::vector<gr_complex> d_grids;
};

} // namespace gr::oac
