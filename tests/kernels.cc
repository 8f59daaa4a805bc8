// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels' own tests. They are meant to run under the sanitizers.
#include <gnuradio/oac/baseline_schemes.h>
#include <gnuradio/oac/complementary_scheme.h>
#include <gnuradio/oac/simulator.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>

using namespace gr::oac;

namespace
{

int failures = 0;

void expect(bool holds, const char* what)
{
    if (!holds && failures++ < 20)
        std::printf("failed: %s\n", what);
}

std::vector<unsigned> shuffled(unsigned m, random_source& random)
{
    std::vector<unsigned> order(m);
    std::iota(order.begin(), order.end(), 1);
    for (unsigned n = 1; n < m; ++n)
        std::swap(order[n], order[random.below(n + 1)]);
    return order;
}

void table_1()
{
    const complementary_scheme scheme({3, 3, 1}, {3, 2, 1}, INFINITY, 2);
    const std::int8_t votes[] = {1, -1, 0};
    const unsigned phases[] = {0, 0, 0};
    std::vector<gr_complex> sequence(8);
    scheme.sequence(votes, phases, 0, sequence.data());
    expect(sequence == std::vector<gr_complex>{0, 2, 0, 0, 0, 0, -2, 0}, "the paper's Table I");
}

void folding_equals_the_plain_sums(random_source& random)
{
    for (unsigned m = 1; m <= 12; ++m) {
        const auto order = shuffled(m, random);
        const complementary_scheme scheme({m, m, 1}, order, INFINITY, 4);
        std::vector<gr_complex> grid(scheme.grid_size());
        random.gaussians(grid.data(), grid.size());
        std::vector<std::int8_t> votes(m);
        std::vector<float> margin(m), energy(m);
        scheme.detect(grid.data(), nullptr, 1, 0,
                      {votes.data(), margin.data(), energy.data(), nullptr});
        for (unsigned n = 0; n < m; ++n) {
            double sum = 0;
            for (unsigned i = 0; i < grid.size(); ++i) {
                const unsigned next = n + 1 < m ? i >> (m - order[n + 1]) : 0;
                sum += ((i >> (m - order[n]) ^ next) & 1 ? 1 : -1) * std::norm(grid[i]);
            }
            expect(std::abs(margin[n] - sum / grid.size()) < 1e-5, "margins equal plain sums");
        }
    }
}

scheme::sptr any_scheme(random_source& random)
{
    const unsigned m = 1 + random.below(8);
    const slotted_scheme::layout shape{1 + random.below(20), 1 + random.below(m),
                                       1 + random.below(3)};
    switch (random.below(4)) {
    case 0:
        return std::make_shared<goldenbaum_scheme>(shape, m);
    case 1:
        return std::make_shared<fsk_scheme>(shape, m);
    default:
        return std::make_shared<complementary_scheme>(shape, shuffled(m, random),
                                                      random.below(2) ? INFINITY : 0.7,
                                                      1 + random.below(256), random.below(2));
    }
}

//! Every shape of scheme and of symbol, by each of the simulator's routes.
void a_lone_sensor_is_never_misread(random_source& random, int trials)
{
    for (int trial = 0; trial < trials; ++trial) {
        const auto scheme = any_scheme(random);
        const std::size_t width = scheme->num_subcarriers();
        const ofdm_layout layout{width, width + 3 + random.below(40), 3, random.below(3)};
        channel_spec spec;
        spec.kind = fading_kind::measured;
        spec.responses.assign(width, 1);
        spec.timing_offset.high = random.below(2) ? 3.9f : 0;
        const electorate voters{
            std::vector<std::int8_t>(scheme->num_votes(), electorate::at_random), 0.5, 0,
            scheme->num_votes()};
        const auto errors = [&](float noise_power) {
            return simulator(scheme, spec, layout, 1, noise_power, trial, true)
                .count_errors(voters, 20)
                .errors;
        };
        expect(errors(1e-6) == 0, "no errors without noise");
        spec.kind = fading_kind::selective;
        expect(errors(1e6) > 0, "errors in loud noise");
    }
}

} // namespace

//! The argument is how many shapes to try. Each plans an FFT, which takes seconds in an emulator.
int main(int argc, char** argv)
{
    random_source random(1);
    table_1();
    folding_equals_the_plain_sums(random);
    a_lone_sensor_is_never_misread(random, argc > 1 ? std::atoi(argv[1]) : 300);
    return failures != 0;
}
