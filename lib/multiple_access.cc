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
      d_burst_len(num_symbols * layout.symbol_len()),
      d_quiet_len(quiet_symbols * layout.symbol_len()), d_modem(layout),
      d_fading(spec, layout.num_subcarriers, num_sensors), d_tones(layout.num_subcarriers),
      d_sent(layout.num_subcarriers), d_symbol(layout.symbol_len())
{
    std::iota(d_tones.index.begin(), d_tones.index.end(), 0);
    if (spec.custom) {
        d_unmixed.resize(num_sensors * round_len());
        return;
    }
    d_burst.resize(num_antennas() * burst_len());
    d_sum.resize(num_antennas() * round_len());
    d_change.resize(num_antennas() * num_symbols * layout.num_subcarriers);
}

void multiple_access::add_burst(std::size_t sensor, const gr_complex* samples,
                                random_source& random)
{
    if (d_spec.custom) {
        std::copy_n(samples, burst_len(), &d_unmixed.at(sensor * round_len() + d_quiet_len));
        return;
    }
    const ofdm_layout& layout = d_modem.layout();
    std::copy_n(samples, burst_len(), d_burst.begin());
    if (std::isfinite(d_spec.saturation)) {
        const float rms = std::sqrt(static_cast<float>(layout.num_subcarriers) / layout.fft_len);
        rapp_amplify(d_burst.data(), burst_len(), d_spec.saturation * rms, d_spec.smoothness);
    }
    for (std::size_t antenna = 1; antenna < num_antennas(); ++antenna)
        std::copy_n(d_burst.begin(), burst_len(), &d_burst[antenna * burst_len()]);

    d_fading.begin(sensor, random);
    for (std::size_t symbol = 0; symbol < d_num_symbols; ++symbol)
        for (std::size_t antenna = 0; antenna < num_antennas(); ++antenna)
            if (d_spec.kind == fading_kind::flat)
                fade_flat(symbol, antenna, random);
            else
                fade_subcarriers(symbol, antenna, random);

    const float offset = d_spec.carrier_offset.draw(sensor, random);
    const std::ptrdiff_t delay = std::floor(d_spec.timing_offset.draw(sensor, random));
    const std::ptrdiff_t start = d_quiet_len + delay;
    const auto first = std::max<std::ptrdiff_t>(start, 0);
    const auto end = std::min<std::ptrdiff_t>(start + burst_len(), round_len());
    for (std::size_t antenna = 0; antenna < num_antennas() && first < end; ++antenna) {
        gr_complex* burst = &d_burst[antenna * burst_len()];
        if (offset) {
            blocks::rotator oscillator;
            oscillator.set_phase_incr(std::polar<float>(1, 2 * GR_M_PI * offset / layout.fft_len));
            oscillator.rotateN(burst, burst, burst_len());
        }
        add(burst + (first - start), end - first, &d_sum[antenna * round_len() + first]);
    }
}

void multiple_access::fade_flat(std::size_t symbol, std::size_t antenna, random_source& random)
{
    d_tones.count = 1;
    d_tones.value[0] = 1;
    d_fading.apply(d_tones, random, antenna);
    std::for_each_n(&d_burst[antenna * burst_len() + symbol * d_symbol.size()], d_symbol.size(),
                    [h = d_tones.value[0]](auto& x) { x *= h; });
}

// Adds (h - 1) t to the samples, which fades the band and keeps what the amplifier put beside it.
void multiple_access::fade_subcarriers(std::size_t symbol, std::size_t antenna,
                                       random_source& random)
{
    const std::size_t width = d_tones.count = d_sent.size();
    const std::size_t row = antenna * d_num_symbols + symbol;
    gr_complex* samples = &d_burst[row * d_symbol.size()];
    gr_complex* change = d_tones.value.data();
    if (!antenna)
        d_modem.demodulate(samples, 1, d_sent.data());
    std::copy_n(d_sent.begin(), width, change);
    d_fading.apply(d_tones, random, antenna);
    std::transform(change, change + width, d_sent.begin(), change, std::minus<>());
    if (d_spec.needs_samples())
        add_to_symbol(change, samples);
    else // One inverse transform then serves all sensors.
        add(change, width, &d_change[row * width]);
}

void multiple_access::add_to_symbol(const gr_complex* subcarriers, gr_complex* symbol)
{
    d_modem.modulate(subcarriers, 1, d_symbol.data());
    add(d_symbol.data(), d_symbol.size(), symbol);
}

void multiple_access::finish_round(float noise_power, random_source& random, gr_complex* out)
{
    if (d_spec.custom) {
        d_spec.custom(d_unmixed.data(), 1, round_len(), noise_power, random, out);
    } else {
        for (std::size_t antenna = 0; antenna < num_antennas(); ++antenna)
            for (std::size_t s = 0; s < d_num_symbols; ++s)
                add_to_symbol(&d_change[(antenna * d_num_symbols + s) * d_sent.size()],
                              &d_sum[antenna * round_len() + d_quiet_len + s * d_symbol.size()]);
        std::copy(d_sum.begin(), d_sum.end(), out);
        random.add_noise(out, d_sum.size(), noise_power);
    }
    forget_round();
}

void multiple_access::forget_round()
{
    for (auto* samples : {&d_sum, &d_change, &d_unmixed})
        std::fill(samples->begin(), samples->end(), 0);
}

} // namespace gr::oac
