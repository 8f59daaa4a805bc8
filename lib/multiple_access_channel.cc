// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/multiple_access_channel.h>

#include <utility>

namespace gr::oac
{

multiple_access_channel::multiple_access_channel(const channel_spec& spec,
                                                 const ofdm_layout& layout, std::size_t num_symbols,
                                                 std::size_t num_sensors, std::size_t num_dead,
                                                 std::size_t quiet_symbols, float noise_power,
                                                 std::vector<outage> outages, std::uint64_t seed)
    : frame_block("multiple_access_channel",
                  {{vector_size<gr_complex>()}, num_symbols * layout.symbol_len()},
                  {std::vector<int>(spec.num_antennas, vector_size<gr_complex>()),
                   (num_symbols + 2 * quiet_symbols) * layout.symbol_len(), spec.num_antennas},
                  num_sensors),
      d_layout(layout), d_num_symbols(num_symbols), d_num_sensors(num_sensors),
      d_quiet_symbols(quiet_symbols), d_num_antennas(spec.num_antennas), d_random(seed),
      d_noise_power(noise_power), d_num_dead(num_dead), d_outages(std::move(outages))
{
    expect_sensors(num_sensors, sensor_tags::supply);
    set_channel(spec);
    take_next_air();
}

void multiple_access_channel::set_channel(const channel_spec& spec)
{
    if (spec.num_antennas != d_num_antennas)
        throw std::invalid_argument(
            "num_antennas is fixed at the start: it is the number of outputs");
    auto air = std::make_unique<multiple_access>(spec, d_layout, d_num_symbols, d_num_sensors,
                                                 d_quiet_symbols);
    const std::lock_guard lock(d_next_air_guard);
    d_next_air.swap(air);
}

void multiple_access_channel::take_next_air()
{
    // The old one may own a Python function, so it must outlive the lock: Python may wait for that.
    std::unique_ptr<multiple_access> old;
    const std::lock_guard lock(d_next_air_guard);
    if (d_next_air)
        old = std::exchange(d_air, std::move(d_next_air));
}

void multiple_access_channel::process(const gr_vector_const_void_star& in,
                                      const gr_vector_void_star& out, std::size_t frames)
{
    if (!frames_gathered())
        take_next_air();
    const auto* burst = static_cast<const gr_complex*>(in[0]);
    const std::size_t length = d_air->round_len();
    const auto covers_round = [this](outage o) { return o.first <= d_round && d_round < o.second; };
    for (std::size_t frame = 0; frame < frames; ++frame, burst += d_air->burst_len()) {
        if (frames_gathered() + d_num_dead < d_num_sensors &&
            std::none_of(d_outages.begin(), d_outages.end(), covers_round))
            d_air->add_burst(frames_gathered(), burst, d_random);
        if (frames_gathered() + 1 == d_num_sensors) {
            const auto sum_at = [&](std::size_t antenna) {
                return static_cast<gr_complex*>(out[antenna]) + frame * length;
            };
            d_sums.resize(out.size() > 1 ? out.size() * length : 0);
            d_air->finish_round(d_noise_power, d_random,
                                d_sums.empty() ? sum_at(0) : d_sums.data());
            for (std::size_t antenna = 0; antenna * length < d_sums.size(); ++antenna)
                std::copy_n(&d_sums[antenna * length], length, sum_at(antenna));
            ++d_round;
        }
    }
}

void multiple_access_channel::on_results_lost(std::uint64_t rounds)
{
    d_air->forget_round();
    d_round += rounds;
}

} // namespace gr::oac
