// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/oac/api.h>

#include <algorithm>
#include <cstddef>
#include <memory>

namespace gr::oac
{

/*!
 * \brief Where the subcarriers sit.
 *
 * Of L subcarriers, element i is at bin i - L / 2. A dc_gap of g moves the lower half down by
 * floor(g / 2) and the upper half up by ceil(g / 2).
 */
struct ofdm_layout {
    std::size_t num_subcarriers;
    std::size_t fft_len;
    std::size_t cp_len;
    std::size_t dc_gap;

    std::size_t symbol_len() const { return fft_len + cp_len; }
    std::size_t num_unused() const { return fft_len - num_subcarriers - dc_gap; }
};

//! How many bins beside the band measure the noise. A radio's filter lowers those further out.
constexpr std::size_t floor_bins_wanted(std::size_t num_subcarriers)
{
    return std::max<std::size_t>(num_subcarriers / 2, 16);
}

/*!
 * \brief OFDM with a cyclic prefix and a unitary DFT. One thread may use a modem at a time.
 */
class OAC_API ofdm_modem
{
public:
    explicit ofdm_modem(const ofdm_layout& layout);

    const ofdm_layout& layout() const { return d_layout; }

    //! Write symbol_len samples for each row of the grid, the prefix first.
    void modulate(const gr_complex* grid, std::size_t symbols, gr_complex* samples);

    /*!
     * \brief Undo modulate(). A symbol with a sample that is not finite comes out not finite.
     * \param noise_floor null, or room for each symbol's mean power on the bins beside the band
     */
    void demodulate(const gr_complex* samples, std::size_t symbols, gr_complex* grid,
                    float* noise_floor = nullptr);

    /*!
     * \brief Demodulate `symbols` symbols that have `quiet` more on either side.
     *
     * Nobody should send in those, so the noise floor is at least the band's power on either side.
     */
    void demodulate_window(const gr_complex* samples, std::size_t symbols, std::size_t quiet,
                           gr_complex* grid, float* noise_floor);

private:
    struct transforms;
    //! Planning an FFT costs as much as thousands of symbols, so plans outlive their modem.
    struct OAC_API keep_for_reuse {
        void operator()(transforms* idle) const;
    };

    //! Mean power of a subcarrier over `symbols` symbols.
    float band_power(const gr_complex* samples, std::size_t symbols);
    const gr_complex* spectrum_of(const gr_complex* symbol);
    float power_beside_band(const gr_complex* spectrum) const;

    const ofdm_layout d_layout;
    const float d_scale;
    const std::size_t d_lower_count, d_upper_count;
    const std::size_t d_lower_bin, d_upper_bin;
    const std::unique_ptr<transforms, keep_for_reuse> d_fft;
};

} // namespace gr::oac
