// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/ofdm_mapper.h>

namespace gr::oac
{

ofdm_mapper::ofdm_mapper(const ofdm_layout& layout)
    : frame_block("ofdm_mapper", {{vector_size<gr_complex>(layout.num_subcarriers)}, 1},
                  {{vector_size<gr_complex>()}, layout.symbol_len()}),
      d_modem(layout)
{
}

void ofdm_mapper::process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                          std::size_t frames)
{
    d_modem.modulate(static_cast<const gr_complex*>(in[0]), frames,
                     static_cast<gr_complex*>(out[0]));
}

} // namespace gr::oac
