// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/frame_block.h>
#include <gnuradio/oac/ofdm.h>

namespace gr::oac
{

/*!
 * \brief Demodulates OFDM symbols.
 *
 * In: samples.
 * Out 0: a complex vector of num_subcarriers for each symbol.
 * Out 1, optional: the symbol's noise floor (float), as validity.h defines it.
 */
class OAC_API ofdm_demapper : public frame_block
{
public:
    /*!
     * \param layout where the subcarriers sit; the same at both ends of the link
     * \param sync_tag marks a first sample; if empty, symbols follow each other from the start
     * \param num_symbols symbols in a round, taken once for each tag; 0 to go on until the next tag
     * \param quiet_symbols before and after a round, which only inform the noise floor
     */
    ofdm_demapper(const ofdm_layout& layout, const std::string& sync_tag, std::size_t num_symbols,
                  std::size_t quiet_symbols);

private:
    void process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                 std::size_t frames) override;

    ofdm_modem d_modem;
    const std::size_t d_symbols, d_quiet;
};

} // namespace gr::oac
