// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/frame_block.h>
#include <gnuradio/oac/ofdm.h>

namespace gr::oac
{

/*!
 * \brief Modulates OFDM symbols.
 *
 * In: a complex vector of num_subcarriers.
 * Out: its cp_len + fft_len samples, the cyclic prefix first.
 */
class OAC_API ofdm_mapper : public frame_block
{
public:
    //! \param layout where the subcarriers sit; the same at both ends of the link
    explicit ofdm_mapper(const ofdm_layout& layout);

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;

    ofdm_modem d_modem;
};

} // namespace gr::oac
