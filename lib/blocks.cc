// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/blocks.h>

namespace gr::oac
{
namespace
{

template <class Item>
int bytes(std::size_t count = 1)
{
    return count * sizeof(Item);
}

} // namespace

vote_encoder::vote_encoder(scheme::sptr scheme, std::uint64_t seed)
    : frame_block("vote_encoder", {{bytes<std::int8_t>(scheme->num_votes())}, 1},
                  {{bytes<gr_complex>(scheme->num_subcarriers())}, scheme->num_symbols()}),
      d_scheme(scheme), d_random(seed), d_ballot(scheme->num_votes())
{
}

void vote_encoder::process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                           std::size_t frames)
{
    const auto* votes = static_cast<const std::int8_t*>(in[0]);
    auto* grid = static_cast<gr_complex*>(out[0]);
    // One ballot a call, so that no scheme's random draws can depend on the size of a batch.
    for (std::size_t frame = 0; frame < frames; ++frame, grid += d_scheme->grid_size()) {
        for (std::int8_t& vote : d_ballot) {
            vote = *votes++;
            if (vote >= -1 && vote <= 1)
                continue;
            if (!d_bad_votes++)
                d_logger->warn("{:d} is not a vote of -1, 0 or +1; such values abstain", vote);
            vote = 0;
        }
        d_scheme->encode(d_ballot.data(), 1, d_random, grid);
    }
}

ofdm_mapper::ofdm_mapper(const ofdm_layout& layout)
    : frame_block("ofdm_mapper", {{bytes<gr_complex>(layout.num_subcarriers)}, 1},
                  {{bytes<gr_complex>()}, layout.symbol_len()}),
      d_modem(layout)
{
}

void ofdm_mapper::process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                          std::size_t frames)
{
    d_modem.modulate(static_cast<const gr_complex*>(in[0]), frames,
                     static_cast<gr_complex*>(out[0]));
}

ofdm_demapper::ofdm_demapper(const ofdm_layout& layout, const std::string& sync_tag,
                             std::size_t num_symbols, std::size_t quiet_symbols)
    : frame_block(
          "ofdm_demapper",
          {{bytes<gr_complex>()},
           (std::max<std::size_t>(num_symbols, 1) + 2 * quiet_symbols) * layout.symbol_len()},
          {{bytes<gr_complex>(layout.num_subcarriers), bytes<float>()},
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

mv_detector::mv_detector(scheme::sptr scheme, std::size_t num_sensors)
    : frame_block(
          "mv_detector",
          {{bytes<gr_complex>(scheme->num_subcarriers()), bytes<float>()}, scheme->num_symbols()},
          {{bytes<std::int8_t>(scheme->num_votes()), bytes<float>(scheme->num_votes()),
            bytes<float>(scheme->num_votes())},
           1}),
      d_scheme(scheme), d_num_sensors(num_sensors)
{
}

void mv_detector::process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                          std::size_t frames)
{
    const std::size_t count = frames * d_scheme->num_votes();
    d_unconnected.resize(std::max(d_unconnected.size(), 2 * count));
    const auto floats = [&](std::size_t port) {
        return port < out.size() ? static_cast<float*>(out[port])
                                 : &d_unconnected[(port - 1) * count];
    };
    d_scheme->detect(static_cast<const gr_complex*>(in[0]),
                     in.size() > 1 ? static_cast<const float*>(in[1]) : nullptr, frames,
                     d_num_sensors,
                     {static_cast<std::int8_t*>(out[0]), floats(1), floats(2), nullptr});
}

multiple_access_channel::multiple_access_channel(const channel_spec& spec,
                                                 const ofdm_layout& layout, std::size_t num_symbols,
                                                 std::size_t num_sensors, std::size_t num_dead,
                                                 std::size_t quiet_symbols, float noise_power,
                                                 std::vector<outage> outages, std::uint64_t seed)
    : frame_block("multiple_access_channel",
                  {{bytes<gr_complex>()}, num_symbols * layout.symbol_len()},
                  {{bytes<gr_complex>()}, (num_symbols + 2 * quiet_symbols) * layout.symbol_len()},
                  num_sensors),
      d_air(spec, layout, num_symbols, num_sensors, quiet_symbols), d_random(seed),
      d_noise_power(noise_power), d_num_dead(num_dead), d_outages(std::move(outages))
{
}

void multiple_access_channel::process(const gr_vector_const_void_star& in,
                                      const gr_vector_void_star& out, std::size_t frames)
{
    const auto* burst = static_cast<const gr_complex*>(in[0]);
    auto* sum = static_cast<gr_complex*>(out[0]);
    const auto covers_round = [this](outage o) { return o.first <= d_round && d_round < o.second; };
    for (std::size_t frame = 0; frame < frames; ++frame, burst += d_air.burst_len()) {
        if (frames_gathered() + d_num_dead < d_air.num_sensors() &&
            std::none_of(d_outages.begin(), d_outages.end(), covers_round))
            d_air.add_burst(frames_gathered(), burst, d_random);
        if (frames_gathered() + 1 == d_air.num_sensors()) {
            d_air.finish_round(d_noise_power, d_random, sum + frame * d_air.round_len());
            ++d_round;
        }
    }
}

} // namespace gr::oac
