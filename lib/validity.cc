// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/ofdm.h>
#include <gnuradio/oac/validity.h>

#include "simd.h"

#include <boost/math/distributions/fisher_f.hpp>

#include <cmath>
#include <map>
#include <numeric>
#include <vector>

namespace gr::oac
{
namespace
{

//! On noise, the ratio of two mean powers follows Fisher's F law whatever the level.
double answer_threshold(std::size_t symbols, std::size_t num_subcarriers)
{
    thread_local std::map<std::pair<std::size_t, std::size_t>, double> known;
    double& threshold = known[{symbols, num_subcarriers}];
    if (!threshold) {
        const std::size_t bins = std::min(num_subcarriers, floor_bins_wanted(num_subcarriers));
        const boost::math::fisher_f ratio(2.0 * symbols * num_subcarriers, 2.0 * symbols * bins);
        threshold = quantile(complement(ratio, silence_false_alarm_rate));
    }
    return threshold;
}

OAC_VECTORISED float energy(const gr_complex* in, std::size_t count)
{
    return simd::energy(in, count);
}

void judge(const scheme& by, const gr_complex* grids, const float* noise_floor, bool check_silence,
           std::size_t rounds, std::size_t num_antennas, std::size_t num_sensors,
           const decisions& out)
{
    const auto detect = [&](const decisions& into) {
        if (num_antennas == 1)
            by.detect(grids, noise_floor, rounds, num_sensors, into);
        else
            by.detect_antennas(grids, noise_floor, rounds, num_antennas, num_sensors, into);
    };
    const scheme_facts facts = by.facts();
    if (facts.judges_validity)
        return detect(out);

    const auto accepted = std::make_unique<bool[]>(rounds);
    std::fill_n(accepted.get(), rounds, true);
    detect({out.votes, out.margin, out.energy, accepted.get()});

    const std::size_t size = num_antennas * by.grid_size(), width = by.num_votes();
    for (std::size_t round = 0; round < rounds; ++round) {
        const gr_complex* grid = grids + round * size;
        const std::size_t first = round * width;
        bool valid = accepted[round] && std::isfinite(energy(grid, size));
        for (std::size_t n = first; n < first + width; ++n)
            valid &= std::isfinite(out.margin[n] + out.energy[n]);
        if (valid && check_silence && noise_floor && !facts.silence_is_a_vote)
            valid = anyone_answered(by, grid, noise_floor + round * num_antennas * by.num_symbols(),
                                    num_antennas);
        if (!valid) {
            std::fill_n(out.votes + first, width, 0);
            std::fill_n(out.margin + first, width, 0.f);
            std::fill_n(out.energy + first, width, 0.f);
        }
        if (out.valid)
            out.valid[round] = valid;
    }
}

} // namespace

void raise_noise_floor(float* noise_floor, std::size_t symbols, float quiet_power)
{
    // A stretch that is not a number makes the floor so too, and then nothing stands above it.
    for (std::size_t s = 0; s < symbols; ++s)
        if (quiet_power > noise_floor[s] || std::isnan(quiet_power))
            noise_floor[s] = quiet_power;
}

bool anyone_answered(const scheme& of, const gr_complex* grid, const float* noise_floor,
                     std::size_t num_antennas)
{
    const std::size_t symbols = num_antennas * of.num_symbols();
    const std::size_t size = num_antennas * of.grid_size();
    const double floor = std::accumulate(noise_floor, noise_floor + symbols, 0.0) / symbols;
    const double power = energy(grid, size) / size;
    if (!(power > answer_threshold(symbols, of.num_subcarriers()) * floor))
        return false;

    // An answer lasts the whole round, where another system's pulse lands in a repeat or two.
    const std::size_t repeats = of.facts().repeats;
    const std::size_t repeat_size = of.grid_size() / repeats;
    const double audible = floor + (power - floor) / 16;
    std::size_t heard = 0;
    for (std::size_t repeat = 0; repeat < repeats; ++repeat) {
        double sum = 0;
        for (std::size_t antenna = 0; antenna < num_antennas; ++antenna)
            sum += energy(grid + antenna * of.grid_size() + repeat * repeat_size, repeat_size);
        heard += sum / (num_antennas * repeat_size) > audible;
    }
    return 2 * heard >= repeats;
}

void decide(const scheme& by, const gr_complex* grids, const float* noise_floor, std::size_t rounds,
            std::size_t num_antennas, std::size_t num_sensors, const decisions& out)
{
    judge(by, grids, noise_floor, true, rounds, num_antennas, num_sensors, out);
}

void decide_unchecked(const scheme& by, const gr_complex* grids, float noise_power,
                      std::size_t rounds, std::size_t num_antennas, std::size_t num_sensors,
                      const decisions& out)
{
    const std::size_t symbols = rounds * num_antennas * by.num_symbols();
    const std::vector<float> floor(by.facts().groups > 1 ? symbols : 0, noise_power);
    judge(by, grids, floor.empty() ? nullptr : floor.data(), false, rounds, num_antennas,
          num_sensors, out);
}

} // namespace gr::oac
