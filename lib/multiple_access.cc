// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/blocks/rotator.h>
#include <gnuradio/math.h>
#include <gnuradio/oac/multiple_access.h>

#include <cmath>
#include <numeric>

namespace gr::oac
{
namespace
{

void add(const gr_complex* in, std::size_t count, gr_complex* sum)
{
    std::transform(in, in + count, sum, sum, std::plus<>());
}

} // namespace

void rapp_amplify(gr_complex* samples, std::size_t count, float saturation, float smoothness)
{
    for (std::size_t i = 0; i < count; ++i) {
        const double drive = std::norm(samples[i]) / (saturation * saturation);
        samples[i] *= std::pow(1 + std::pow(drive, smoothness), -0.5 / smoothness);
    }
}

multiple_access::multiple_access(const channel_spec& spec, const ofdm_layout& layout,
                                 std::size_t num_symbols, std::size_t num_sensors,
                                 std::size_t quiet_symbols)
    : d_spec(spec), d_num_symbols(num_symbols), d_num_sensors(num_sensors),
      d_quiet_len(quiet_symbols * layout.symbol_len()), d_modem(layout),
      d_fading(spec, layout.num_subcarriers, num_sensors), d_tones(layout.num_subcarriers),
      d_sent(layout.num_subcarriers), d_symbol(layout.symbol_len()),
      d_burst(num_symbols * layout.symbol_len()), d_sum(d_burst.size() + 2 * d_quiet_len),
      d_change(num_symbols * layout.num_subcarriers)
{
    std::iota(d_tones.index.begin(), d_tones.index.end(), 0);
}

void multiple_access::add_burst(std::size_t sensor, const gr_complex* samples,
                                random_source& random)
{
    const ofdm_layout& layout = d_modem.layout();
    std::copy_n(samples, burst_len(), d_burst.begin());
    if (std::isfinite(d_spec.saturation)) {
        const float rms = std::sqrt(static_cast<float>(layout.num_subcarriers) / layout.fft_len);
        rapp_amplify(d_burst.data(), burst_len(), d_spec.saturation * rms, d_spec.smoothness);
    }

    d_fading.begin(sensor, random);
    if (d_spec.kind == fading_kind::flat)
        fade_flat(random);
    else
        fade_subcarriers(random);

    if (const float offset = d_spec.carrier_offset.draw(sensor, random)) {
        blocks::rotator oscillator;
        oscillator.set_phase_incr(std::polar<float>(1, 2 * GR_M_PI * offset / layout.fft_len));
        oscillator.rotateN(d_burst.data(), d_burst.data(), burst_len());
    }

    const std::ptrdiff_t delay = std::floor(d_spec.timing_offset.draw(sensor, random));
    const std::ptrdiff_t start = d_quiet_len + delay;
    const auto first = std::max<std::ptrdiff_t>(start, 0);
    const auto end = std::min<std::ptrdiff_t>(start + burst_len(), round_len());
    if (first < end)
        add(&d_burst[first - start], end - first, &d_sum[first]);
}

void multiple_access::fade_flat(random_source& random)
{
    d_tones.count = 1;
    for (auto symbol = d_burst.begin(); symbol != d_burst.end(); symbol += d_symbol.size()) {
        d_tones.value[0] = 1;
        d_fading.apply(d_tones, random);
        std::for_each_n(symbol, d_symbol.size(), [h = d_tones.value[0]](auto& x) { x *= h; });
    }
}

// Adds (h - 1) t to the samples, which fades the band and keeps what the amplifier put beside it.
void multiple_access::fade_subcarriers(random_source& random)
{
    const std::size_t width = d_tones.count = d_sent.size();
    for (std::size_t s = 0; s < d_num_symbols; ++s) {
        gr_complex* symbol = &d_burst[s * d_symbol.size()];
        gr_complex* change = d_tones.value.data();
        d_modem.demodulate(symbol, 1, d_sent.data());
        std::copy_n(d_sent.begin(), width, change);
        d_fading.apply(d_tones, random);
        std::transform(change, change + width, d_sent.begin(), change, std::minus<>());
        if (d_spec.needs_samples())
            add_to_symbol(change, symbol);
        else // One inverse transform then serves all sensors.
            add(change, width, &d_change[s * width]);
    }
}

void multiple_access::add_to_symbol(const gr_complex* subcarriers, gr_complex* symbol)
{
    d_modem.modulate(subcarriers, 1, d_symbol.data());
    add(d_symbol.data(), d_symbol.size(), symbol);
}

void multiple_access::finish_round(float noise_power, random_source& random, gr_complex* out)
{
    for (std::size_t s = 0; s < d_num_symbols; ++s)
        add_to_symbol(&d_change[s * d_sent.size()], &d_sum[d_quiet_len + s * d_symbol.size()]);
    std::copy(d_sum.begin(), d_sum.end(), out);
    random.add_noise(out, round_len(), noise_power);
    std::fill(d_sum.begin(), d_sum.end(), 0);
    std::fill(d_change.begin(), d_change.end(), 0);
}

} // namespace gr::oac
