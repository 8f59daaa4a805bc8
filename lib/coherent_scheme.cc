// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/coherent_scheme.h>

#include "simd.h"

#include <cmath>
#include <stdexcept>

namespace gr::oac
{

coherent_scheme::coherent_scheme(const slotted_scheme::layout& shape, std::size_t length,
                                 float mean_gain)
    : scheme(shape.num_votes, shape.symbols(), shape.votes_per_symbol * length), d_layout(shape),
      d_length(length), d_mean_gain(mean_gain)
{
    if (!length || !(mean_gain > 0))
        throw std::invalid_argument("length and mean_gain must be positive");
}

template <class Value>
void coherent_scheme::spread(const Value* values, std::size_t ballots, gr_complex* grids) const
{
    const std::size_t spare = grid_size() / d_layout.repeats - num_votes() * d_length;
    for (std::size_t ballot = 0; ballot < ballots; ++ballot, values += num_votes())
        for (std::size_t repeat = 0; repeat < d_layout.repeats; ++repeat) {
            for (std::size_t n = 0; n < num_votes(); ++n)
                grids = std::fill_n(grids, d_length, gr_complex(values[n]));
            grids = std::fill_n(grids, spare, 0);
        }
}

void coherent_scheme::encode(const std::int8_t* votes, std::size_t ballots, random_source&,
                             gr_complex* grids) const
{
    spread(votes, ballots, grids);
}

void coherent_scheme::encode_values(const float* values, std::size_t ballots, random_source&,
                                    gr_complex* grids) const
{
    spread(values, ballots, grids);
}

void coherent_scheme::detect(const gr_complex* grids, const float*, std::size_t rounds,
                             std::size_t num_sensors, const decisions& out) const
{
    if (!num_sensors)
        throw std::invalid_argument("num_sensors is needed to detect the coherent scheme");
    const std::size_t repeat_size = grid_size() / d_layout.repeats;
    const float scale = 1 / (d_mean_gain * d_length * d_layout.repeats);
    for (std::size_t round = 0, at = 0; round < rounds; ++round, grids += grid_size()) {
        const bool valid = std::isfinite(simd::energy(grids, grid_size()));
        for (std::size_t n = 0; n < num_votes(); ++n, ++at) {
            float sum = 0;
            for (std::size_t repeat = 0; valid && repeat < d_layout.repeats; ++repeat)
                for (std::size_t i = n * d_length; i < (n + 1) * d_length; ++i)
                    sum += grids[repeat * repeat_size + i].real();
            out.votes[at] = (sum > 0) - (sum < 0);
            out.margin[at] = scale * sum;
            out.energy[at] = valid ? num_sensors : 0;
        }
        if (out.valid)
            out.valid[round] = valid;
    }
}

} // namespace gr::oac
