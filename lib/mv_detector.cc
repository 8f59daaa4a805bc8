// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/oac/mv_detector.h>
#include <gnuradio/oac/validity.h>

#include <algorithm>
#include <stdexcept>

namespace gr::oac
{

namespace
{

//! The antennas' streams as the kernels take them: round by round, and within a round by antenna.
template <class Item>
const Item* by_round(const void* const* streams, std::size_t num_antennas, std::size_t rounds,
                     std::size_t size, std::vector<Item>& storage)
{
    if (num_antennas == 1)
        return static_cast<const Item*>(streams[0]);
    storage.resize(rounds * num_antennas * size);
    Item* to = storage.data();
    for (std::size_t round = 0; round < rounds; ++round)
        for (std::size_t antenna = 0; antenna < num_antennas; ++antenna)
            to = std::copy_n(static_cast<const Item*>(streams[antenna]) + round * size, size, to);
    return storage.data();
}

} // namespace

frame_block::ports mv_detector::inputs_for(const scheme& scheme, std::size_t num_antennas)
{
    if (!num_antennas)
        throw std::invalid_argument("num_antennas must be positive");
    std::vector<int> sizes(num_antennas, vector_size<gr_complex>(scheme.num_subcarriers()));
    sizes.resize(2 * num_antennas, vector_size<float>());
    return {sizes, scheme.num_symbols(), num_antennas};
}

mv_detector::mv_detector(scheme::sptr scheme, std::size_t num_sensors, std::size_t num_antennas)
    : frame_block(
          "mv_detector", inputs_for(*scheme, num_antennas),
          {{vector_size<std::int8_t>(scheme->num_votes()), vector_size<float>(scheme->num_votes()),
            vector_size<float>(scheme->num_votes()), vector_size<bool>()},
           1}),
      d_scheme(scheme), d_num_sensors(num_sensors), d_num_antennas(num_antennas)
{
    expect_sensors(num_sensors, sensor_tags::drop);
}

bool mv_detector::check_topology(int ninputs, int noutputs)
{
    if (ninputs % d_num_antennas)
        throw std::invalid_argument("mv_detector needs a noise floor for every antenna, or none");
    d_has_floors = static_cast<std::size_t>(ninputs) > d_num_antennas;
    return frame_block::check_topology(ninputs, noutputs);
}

std::optional<bool> mv_detector::checks_silence_before(block_sptr reader)
{
    while (reader && reader->detail() && reader->detail()->ninputs()) {
        reader = reader->detail()->input(0)->buffer()->link();
        if (const auto detector = std::dynamic_pointer_cast<mv_detector>(reader))
            return detector->d_has_floors && !detector->d_scheme->facts().silence_is_a_vote;
    }
    return {};
}

void mv_detector::process(const gr_vector_const_void_star& in, const gr_vector_void_star& out,
                          std::size_t frames)
{
    const std::size_t count = frames * d_scheme->num_votes(), antennas = d_num_antennas;
    d_unconnected.resize(std::max(d_unconnected.size(), 2 * count));
    const auto floats = [&](std::size_t port) {
        return port < out.size() ? static_cast<float*>(out[port])
                                 : &d_unconnected[(port - 1) * count];
    };
    const gr_complex* grids = by_round(&in[0], antennas, frames, d_scheme->grid_size(), d_grids);
    const float* floors = in.size() > antennas ? by_round(&in[antennas], antennas, frames,
                                                          d_scheme->num_symbols(), d_floors)
                                               : nullptr;
    decide(*d_scheme, grids, floors, frames, antennas, d_num_sensors,
           {static_cast<std::int8_t*>(out[0]), floats(1), floats(2),
            out.size() > 3 ? static_cast<bool*>(out[3]) : nullptr});
}

} // namespace gr::oac
