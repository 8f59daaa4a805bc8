// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/ofdm_demapper.h>

namespace gr::oac
{

ofdm_demapper::ofdm_demapper(const ofdm_layout& layout, const std::string& sync_tag,
                             std::size_t num_symbols, std::size_t quiet_symbols)
    : frame_block(
          "ofdm_demapper",
          {{vector_size<gr_complex>()},
           (std::max<std::size_t>(num_symbols, 1) + 2 * quiet_symbols) * layout.symbol_len()},
          {{vector_size<gr_complex>(layout.num_subcarriers), vector_size<float>()},
           std::max<std::size_t>(num_symbols, 1)}),
      d_modem(layout), d_symbols(std::max<std::size_t>(num_symbols, 1)), d_quiet(quiet_symbols)
{
    if (!sync_tag.empty())
        start_frames_at(sync_tag, num_symbols > 0);
}

void ofdm_demapper::process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                            std::size_t frames)
{
    const auto* samples = static_cast<const gr_complex*>(in[0]);
    auto* grid = static_cast<gr_complex*>(out[0]);
    auto* floor = out.size() > 1 ? static_cast<float*>(out[1]) : nullptr;
    const ofdm_layout& layout = d_modem.layout();
    for (std::size_t frame = 0; frame < frames; ++frame) {
        const std::size_t first = frame * d_symbols;
        d_modem.demodulate_window(samples + (first + 2 * frame * d_quiet) * layout.symbol_len(),
                                  d_symbols, d_quiet, grid + first * layout.num_subcarriers,
                                  floor ? floor + first : nullptr);
    }
}

} // namespace gr::oac
