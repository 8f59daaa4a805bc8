// SPDX-License-Identifier: GPL-3.0-or-later
#include "window_reader.h"

#include "simd.h"

#include <gnuradio/math.h>

#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::oac
{
namespace
{

// The median of the mean of four exponentially distributed powers, over its mean.
constexpr float median_of_four = 0.918f;
// How well neighbouring subcarriers must agree in phase. Noise gives about 0.1.
constexpr float min_agreement = 0.4f;

OAC_VECTORISED float energy(const gr_complex* z, std::size_t count)
{
    return simd::energy(z, count);
}

float median(std::vector<float>& values)
{
    const auto middle = values.begin() + values.size() / 2;
    std::nth_element(values.begin(), middle, values.end());
    return values.size() % 2 ? *middle : (*middle + *std::max_element(values.begin(), middle)) / 2;
}

} // namespace

window_reader::window_reader(const ofdm_layout& layout, stretch votes, std::vector<stretch> quiet,
                             std::vector<gr_complex> chirps, bool chirps_differ)
    : d_modem(layout), d_votes(votes), d_quiet(std::move(quiet)), d_chirps(std::move(chirps)),
      d_chirps_differ(chirps_differ)
{
    if (d_chirps.size() != 2 * layout.num_subcarriers || d_quiet.empty())
        throw std::invalid_argument("a window needs two chirps and a quiet stretch");
}

const gr_complex* window_reader::demodulated(const gr_complex* samples, std::size_t symbols)
{
    d_grid.resize(symbols * layout().num_subcarriers);
    d_modem.demodulate(samples, symbols, d_grid.data());
    return d_grid.data();
}

std::optional<window_levels> window_reader::read(const gr_complex* window, std::size_t count,
                                                 gr_complex* grid)
{
    const auto samples_of = [&](const stretch& part) {
        if (part.start + part.symbols * layout().symbol_len() > count)
            throw std::invalid_argument("the window is too short");
        return window + part.start;
    };
    if (!std::isfinite(energy(window, count)))
        return std::nullopt;

    const std::size_t width = layout().num_subcarriers;
    window_levels levels{};
    float loudest = 0, symbols = 0;
    d_powers.assign(width, 0);
    for (const stretch& part : d_quiet) {
        const gr_complex* heard = demodulated(samples_of(part), part.symbols);
        for (std::size_t s = 0; s < part.symbols; ++s)
            for (std::size_t k = 0; k < width; ++k)
                d_powers[k] += std::norm(heard[s * width + k]);
        const float power = energy(heard, d_grid.size()) / d_grid.size();
        levels.quiet += power / d_quiet.size();
        loudest = std::max(loudest, power);
        symbols += part.symbols;
    }
    levels.noise = median(d_powers) / (symbols * median_of_four);

    d_powers.resize(d_votes.symbols);
    d_modem.demodulate(samples_of(d_votes), d_votes.symbols, grid, d_powers.data());
    for (const float beside : d_powers)
        levels.floor += std::max(beside, loudest) / d_votes.symbols;
    return levels;
}

std::optional<sounding> window_reader::measure(const gr_complex* slot, std::size_t symbols,
                                               float noise)
{
    const std::size_t width = layout().num_subcarriers;
    const gr_complex* heard = demodulated(slot, symbols);
    const float power = energy(heard, d_grid.size()) / d_grid.size() - noise;
    if (!(power > noise / 2) || std::isinf(power))
        return std::nullopt;
    for (gr_complex& value : d_grid)
        value /= std::max(std::sqrt(std::norm(value)), 1e-30f);

    // A delay turns each subcarrier's phase against its neighbour's.
    gr_complex turns[2] = {};
    for (int voting = 0; voting < 2; ++voting) {
        const gr_complex* chirp = &d_chirps[voting * width];
        for (const gr_complex* row = heard; row < heard + d_grid.size(); row += width)
            for (std::size_t k = 1; k < width; ++k)
                turns[voting] += row[k - 1] * std::conj(row[k] * chirp[k - 1]) * chirp[k];
    }
    const bool voting = std::abs(turns[1]) >= std::abs(turns[0]);
    if (d_chirps_differ && std::abs(turns[voting]) < min_agreement * symbols * (width - 1))
        return std::nullopt;
    const float delay = std::arg(turns[voting]) / (2 * GR_M_PI) * layout().fft_len;
    return sounding{power, delay, voting};
}

std::pair<double, double> energy_within_and_beside(const gr_complex* samples, std::size_t count,
                                                   std::size_t start, std::size_t length)
{
    if (start + length > count)
        throw std::invalid_argument("the slot must lie within the samples");
    const gr_complex mean = std::accumulate(samples, samples + count, gr_complex{}) / float(count);
    const auto about_mean = [&](std::size_t first, std::size_t end) {
        double sum = 0;
        for (std::size_t i = first; i < end; ++i)
            sum += std::norm(samples[i] - mean);
        return sum;
    };
    return {about_mean(start, start + length),
            about_mean(0, start) + about_mean(start + length, count)};
}

} // namespace gr::oac
