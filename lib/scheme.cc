// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/scheme.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::oac
{

void scheme::encode_values(const float* values, std::size_t ballots, random_source& random,
                           gr_complex* grids) const
{
    std::vector<std::int8_t> votes(ballots * num_votes());
    for (std::size_t n = 0; n < votes.size(); ++n)
        votes[n] = random.uniform() < std::abs(values[n]) ? (values[n] > 0 ? 1 : -1) : 0;
    encode(votes.data(), ballots, random, grids);
}

void scheme::encode_as(std::size_t, const std::int8_t* votes, random_source& random,
                       gr_complex* grid) const
{
    encode(votes, 1, random, grid);
}

void scheme::encode_as(std::size_t, const float* values, random_source& random,
                       gr_complex* grid) const
{
    encode_values(values, 1, random, grid);
}

void scheme::detect_antennas(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                             std::size_t num_antennas, std::size_t num_sensors,
                             const decisions& out) const
{
    const std::size_t looks = rounds * num_antennas, width = num_votes();
    std::vector<std::int8_t> votes(looks * width);
    std::vector<float> margin(votes.size()), energy(votes.size());
    const auto valid = std::make_unique<bool[]>(looks);
    std::fill_n(valid.get(), looks, true);
    detect(grids, noise_floor, looks, num_sensors,
           {votes.data(), margin.data(), energy.data(), valid.get()});

    for (std::size_t round = 0; round < rounds; ++round) {
        const std::size_t first = round * num_antennas, end = first + num_antennas;
        const std::size_t heard = std::count(valid.get() + first, valid.get() + end, true);
        for (std::size_t n = 0; n < width; ++n) {
            float mean_margin = 0, mean_energy = 0;
            for (std::size_t look = first; look < end; ++look)
                if (valid[look]) {
                    mean_margin += margin[look * width + n] / heard;
                    mean_energy += energy[look * width + n] / heard;
                }
            out.votes[round * width + n] = (mean_margin > 0) - (mean_margin < 0);
            out.margin[round * width + n] = mean_margin;
            out.energy[round * width + n] = mean_energy;
        }
        if (out.valid)
            out.valid[round] = heard;
    }
}

} // namespace gr::oac
