// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/simulator.h>

using namespace gr::oac;

namespace
{

array<gr_complex> combine(multiple_access& self, const array<gr_complex>& bursts, float noise_power,
                          std::uint64_t seed)
{
    const std::size_t rounds = count_rows(bursts, self.num_sensors() * self.burst_len());
    array<gr_complex> sums(rounds * self.round_len());
    gr_complex* out = sums.mutable_data();
    without_gil([&] {
        random_source random(seed);
        const gr_complex* burst = bursts.data();
        for (std::size_t round = 0; round < rounds; ++round) {
            for (std::size_t k = 0; k < self.num_sensors(); ++k, burst += self.burst_len())
                self.add_burst(k, burst, random);
            self.finish_round(noise_power, random, out + round * self.round_len());
        }
    });
    return sums;
}

array<gr_complex> amplify(const array<gr_complex>& samples, float saturation, float smoothness)
{
    array<gr_complex> result(samples.size(), samples.data());
    gr_complex* out = result.mutable_data();
    const std::size_t count = result.size();
    without_gil([&] { rapp_amplify(out, count, saturation, smoothness); });
    return result;
}

array<gr_complex> receive(simulator& self, const array<std::int8_t>& ballots)
{
    const std::size_t rounds = count_rows(ballots, self.votes_per_round());
    array<gr_complex> grids(rounds * self.grid_size());
    gr_complex* out = grids.mutable_data();
    without_gil([&] {
        for (std::size_t r = 0; r < rounds; ++r)
            self.receive(ballots.data() + r * self.votes_per_round(), out + r * self.grid_size());
    });
    return grids;
}

py::tuple count_errors(simulator& self, const array<std::int8_t>& ballots, double plus, double zero,
                       std::size_t scored, std::size_t rounds)
{
    const electorate voters{{ballots.data(), ballots.data() + ballots.size()}, plus, zero, scored};
    const error_count count = without_gil([&] { return self.count_errors(voters, rounds); });
    return py::make_tuple(count.errors, count.squared_errors, count.ties);
}

} // namespace

void bind_channels(py::module_& module)
{
    using std::size_t;

    py::enum_<fading_kind>(module, "Fading")
        .value("flat", fading_kind::flat)
        .value("selective", fading_kind::selective)
        .value("multipath", fading_kind::multipath)
        .value("measured", fading_kind::measured);
    py::enum_<coherence>(module, "Coherence")
        .value("symbol", coherence::symbol)
        .value("round", coherence::round)
        .value("static", coherence::never);
    py::class_<sensor_fault>(module, "SensorFault")
        .def(py::init<float, float, std::vector<float>>());
    py::class_<channel_spec>(module, "ChannelSpec")
        .def(py::init<>())
        .def_readwrite("kind", &channel_spec::kind)
        .def_readwrite("redraw", &channel_spec::redraw)
        .def_readwrite("line_of_sight", &channel_spec::line_of_sight)
        .def_readwrite("static_seed", &channel_spec::static_seed)
        .def_readwrite("power_error_db", &channel_spec::power_error_db)
        .def_readwrite("timing_offset", &channel_spec::timing_offset)
        .def_readwrite("carrier_offset", &channel_spec::carrier_offset)
        .def_readwrite("saturation", &channel_spec::saturation)
        .def_readwrite("smoothness", &channel_spec::smoothness)
        .def("set_responses", [](channel_spec& self, const array<gr_complex>& rows) {
            self.responses.assign(rows.data(), rows.data() + rows.size());
        });

    py::class_<multiple_access>(module, "MultipleAccess")
        .def(py::init<channel_spec, ofdm_layout, size_t, size_t>())
        .def("combine", &combine);
    module.def("rapp_amplify", &amplify);

    py::class_<simulator>(module, "Simulator")
        .def(py::init<std::shared_ptr<scheme>, channel_spec, ofdm_layout, size_t, float,
                      std::uint64_t, bool>())
        .def("receive", &receive)
        .def("count_errors", &count_errors);
    module.attr("AT_RANDOM") = electorate::at_random;
}
