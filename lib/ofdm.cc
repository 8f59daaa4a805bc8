// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/ofdm.h>
#include <gnuradio/oac/validity.h>

#include "simd.h"

#include <cmath>
#include <limits>
#include <mutex>
#include <stdexcept>

namespace gr::oac
{
namespace
{

const ofdm_layout& checked(const ofdm_layout& layout)
{
    if (!layout.num_subcarriers || layout.num_subcarriers + layout.dc_gap > layout.fft_len)
        throw std::invalid_argument("num_subcarriers and dc_gap must fit in fft_len");
    if (layout.cp_len > layout.fft_len)
        throw std::invalid_argument("cp_len must not exceed fft_len");
    return layout;
}

OAC_INLINE void copy_scaled(const gr_complex* in, std::size_t count, float scale, gr_complex* out)
{
    const float* from = simd::as_floats(in);
    float* to = simd::as_floats(out);
    std::size_t i = 0;
    for (; i + 2 * simd::width <= 2 * count; i += 2 * simd::width) {
        simd::store(to + i, scale * simd::load(from + i));
        simd::store(to + i + simd::width, scale * simd::load(from + i + simd::width));
    }
    for (; i < 2 * count; ++i)
        to[i] = scale * from[i];
}

//! A run of subcarriers, and the bin of its first.
struct half_band {
    std::size_t count, bin;
};

OAC_VECTORISED void to_bins(const gr_complex* row, half_band lower, half_band upper, float scale,
                            gr_complex* bins)
{
    copy_scaled(row, lower.count, scale, bins + lower.bin);
    copy_scaled(row + lower.count, upper.count, scale, bins + upper.bin);
}

//! The prefix is not transformed, so here it makes the row NaN if it is not finite.
OAC_VECTORISED void from_bins(const gr_complex* bins, half_band lower, half_band upper, float scale,
                              const gr_complex* prefix, std::size_t cp_len, gr_complex* row)
{
    copy_scaled(bins + lower.bin, lower.count, scale, row);
    copy_scaled(bins + upper.bin, upper.count, scale, row + lower.count);
    if (!std::isfinite(simd::energy(prefix, cp_len)))
        std::fill_n(row, lower.count + upper.count, std::numeric_limits<float>::quiet_NaN());
}

OAC_VECTORISED float energy(const gr_complex* in, std::size_t count)
{
    return simd::energy(in, count);
}

} // namespace

struct ofdm_modem::transforms {
    struct shelf {
        static constexpr std::size_t capacity = 16;
        std::mutex guard;
        std::vector<std::unique_ptr<transforms>> idle;
    };

    explicit transforms(std::size_t length) : length(length), forward(length), inverse(length) {}

    //! Never destroyed, since a modem may be at exit.
    static shelf& kept()
    {
        static shelf& one = *new shelf;
        return one;
    }

    static transforms* take(std::size_t length)
    {
        std::unique_lock lock(kept().guard);
        auto& idle = kept().idle;
        for (auto one = idle.begin(); one != idle.end(); ++one)
            if ((*one)->length == length) {
                transforms* found = one->release();
                idle.erase(one);
                return found;
            }
        lock.unlock();
        return new transforms(length);
    }

    const std::size_t length;
    fft::fft_complex_fwd forward;
    fft::fft_complex_rev inverse;
};

void ofdm_modem::keep_for_reuse::operator()(transforms* idle) const
{
    transforms::shelf& shelf = transforms::kept();
    const std::lock_guard lock(shelf.guard);
    if (shelf.idle.size() == shelf.capacity)
        shelf.idle.erase(shelf.idle.begin());
    shelf.idle.emplace_back(idle);
}

ofdm_modem::ofdm_modem(const ofdm_layout& layout)
    : d_layout(checked(layout)), d_scale(1 / std::sqrt(static_cast<double>(layout.fft_len))),
      d_lower_count(layout.num_subcarriers / 2),
      d_upper_count(layout.num_subcarriers - d_lower_count),
      d_lower_bin(layout.fft_len - d_lower_count - layout.dc_gap / 2),
      d_upper_bin((layout.dc_gap + 1) / 2), d_fft(transforms::take(layout.fft_len))
{
    // The transform leaves its input alone, so the unused bins stay zero.
    std::fill_n(d_fft->inverse.get_inbuf(), layout.fft_len, 0);
}

void ofdm_modem::modulate(const gr_complex* grid, std::size_t symbols, gr_complex* samples)
{
    gr_complex* bins = d_fft->inverse.get_inbuf();
    const gr_complex* body = d_fft->inverse.get_outbuf();
    const auto [width, fft_len, cp_len, dc_gap] = d_layout;
    for (std::size_t s = 0; s < symbols; ++s, grid += width, samples += cp_len + fft_len) {
        to_bins(grid, {d_lower_count, d_lower_bin}, {d_upper_count, d_upper_bin}, d_scale, bins);
        d_fft->inverse.execute();
        std::copy_n(body + fft_len - cp_len, cp_len, samples);
        std::copy_n(body, fft_len, samples + cp_len);
    }
}

const gr_complex* ofdm_modem::spectrum_of(const gr_complex* symbol)
{
    std::copy_n(symbol + d_layout.cp_len, d_layout.fft_len, d_fft->forward.get_inbuf());
    d_fft->forward.execute();
    return d_fft->forward.get_outbuf();
}

float ofdm_modem::power_beside_band(const gr_complex* spectrum) const
{
    const std::size_t bins =
        std::min(d_layout.num_unused(), floor_bins_wanted(d_layout.num_subcarriers));
    if (!bins)
        throw std::invalid_argument("the noise floor needs unused subcarriers: raise fft_len");
    const std::size_t below = bins / 2;
    const float sum = energy(spectrum + d_lower_bin - below, below) +
                      energy(spectrum + d_upper_bin + d_upper_count, bins - below);
    return sum * d_scale * d_scale / bins;
}

void ofdm_modem::demodulate(const gr_complex* samples, std::size_t symbols, gr_complex* grid,
                            float* noise_floor)
{
    for (std::size_t s = 0; s < symbols; ++s, grid += d_layout.num_subcarriers) {
        const gr_complex* symbol = samples + s * d_layout.symbol_len();
        const gr_complex* spectrum = spectrum_of(symbol);
        from_bins(spectrum, {d_lower_count, d_lower_bin}, {d_upper_count, d_upper_bin}, d_scale,
                  symbol, d_layout.cp_len, grid);
        if (noise_floor)
            noise_floor[s] = power_beside_band(spectrum);
    }
}

float ofdm_modem::band_power(const gr_complex* samples, std::size_t symbols)
{
    double sum = 0;
    for (std::size_t s = 0; s < symbols; ++s) {
        const gr_complex* spectrum = spectrum_of(samples + s * d_layout.symbol_len());
        sum += energy(spectrum + d_lower_bin, d_lower_count) +
               energy(spectrum + d_upper_bin, d_upper_count);
    }
    return sum * d_scale * d_scale / (symbols * d_layout.num_subcarriers);
}

void ofdm_modem::demodulate_window(const gr_complex* samples, std::size_t symbols,
                                   std::size_t quiet, gr_complex* grid, float* noise_floor)
{
    const std::size_t length = d_layout.symbol_len();
    demodulate(samples + quiet * length, symbols, grid, noise_floor);
    if (!quiet || !noise_floor)
        return;
    raise_noise_floor(noise_floor, symbols, band_power(samples, quiet));
    raise_noise_floor(noise_floor, symbols,
                      band_power(samples + (quiet + symbols) * length, quiet));
}

} // namespace gr::oac
