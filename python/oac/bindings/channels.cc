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
    const std::size_t size = self.num_antennas() * self.round_len();
    array<gr_complex> sums(rounds * size);
    gr_complex* out = sums.mutable_data();
    without_gil([&] {
        random_source random(seed);
        const gr_complex* burst = bursts.data();
        for (std::size_t round = 0; round < rounds; ++round) {
            for (std::size_t k = 0; k < self.num_sensors(); ++k, burst += self.burst_len())
                self.add_burst(k, burst, random);
            self.finish_round(noise_power, random, out + round * size);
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

template <class Vote, void (simulator::*Receive)(const Vote*, gr_complex*, std::size_t)>
array<gr_complex> receive(simulator& self, const array<Vote>& ballots)
{
    const std::size_t rounds = count_rows(ballots, self.votes_per_round());
    array<gr_complex> grids(rounds * self.grid_size());
    gr_complex* out = grids.mutable_data();
    without_gil([&] { (self.*Receive)(ballots.data(), out, rounds); });
    return grids;
}

std::tuple<std::uint64_t, std::uint64_t, std::uint64_t>
count_errors(simulator& self, const array<std::int8_t>& ballots, double plus, double zero,
             std::size_t scored, std::size_t rounds)
{
    const electorate voters{{ballots.data(), ballots.data() + ballots.size()}, plus, zero, scored};
    const error_count count = without_gil([&] { return self.count_errors(voters, rounds); });
    return {count.errors, count.squared_errors, count.ties};
}

//! `apply(bursts, noise_power, seed)` returns the sums.
void set_custom(channel_spec& self, std::size_t num_sensors, py::function apply)
{
    self.custom = [held = share(std::move(apply)), num_sensors, antennas = self.num_antennas](
                      const gr_complex* bursts, std::size_t rounds, std::size_t length,
                      float noise_power, random_source& random, gr_complex* sums) {
        const std::uint64_t seed = random.seed_for_another();
        const py::gil_scoped_acquire gil;
        const array<gr_complex> sent({rounds, num_sensors, length}, bursts);
        copy_result((*held)(sent, noise_power, seed), rounds * antennas * length, sums);
    };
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
        .def(py::init<float, float, std::vector<float>>(), "low"_a, "high"_a, "per_sensor"_a);
    py::class_<channel_inversion>(module, "ChannelInversion")
        .def(py::init<float, float, float, float>(), "threshold"_a, "amplitude"_a, "correlation"_a,
             "phase_error"_a);
    py::class_<channel_spec>(module, "ChannelSpec")
        .def(py::init<>())
        .def_readwrite("kind", &channel_spec::kind)
        .def_readwrite("redraw", &channel_spec::redraw)
        .def_readwrite("line_of_sight", &channel_spec::line_of_sight)
        .def_readwrite("keeps_phase", &channel_spec::keeps_phase)
        .def_readwrite("static_seed", &channel_spec::static_seed)
        .def_readwrite("power_error_db", &channel_spec::power_error_db)
        .def_readwrite("timing_offset", &channel_spec::timing_offset)
        .def_readwrite("carrier_offset", &channel_spec::carrier_offset)
        .def_readwrite("saturation", &channel_spec::saturation)
        .def_readwrite("smoothness", &channel_spec::smoothness)
        .def_readwrite("num_antennas", &channel_spec::num_antennas)
        .def_readwrite("rows_by_antenna", &channel_spec::rows_by_antenna)
        .def_readwrite("inversion", &channel_spec::inversion)
        .def("set_custom", &set_custom, "num_sensors"_a, "apply"_a)
        .def(
            "set_responses",
            [](channel_spec& self, const array<gr_complex>& rows) {
                self.responses.assign(rows.data(), rows.data() + rows.size());
            },
            "rows"_a);

    py::class_<multiple_access>(module, "MultipleAccess")
        .def(py::init<channel_spec, ofdm_layout, size_t, size_t>(), "spec"_a, "layout"_a,
             "num_symbols"_a, "num_sensors"_a)
        .def("combine", &combine, "bursts"_a, "noise_power"_a, "seed"_a);
    module.def("rapp_amplify", &amplify, "samples"_a, "saturation"_a, "smoothness"_a);

    py::class_<simulator>(module, "Simulator")
        .def(py::init<std::shared_ptr<scheme>, channel_spec, ofdm_layout, size_t, float,
                      std::uint64_t, bool>(),
             "scheme"_a, "spec"_a, "layout"_a, "num_sensors"_a, "noise_power"_a, "seed"_a,
             "shortcut"_a)
        .def("receive", &receive<std::int8_t, &simulator::receive>, "ballots"_a)
        .def("receive_values", &receive<float, &simulator::receive_values>, "ballots"_a)
        .def("count_errors", &count_errors, "ballots"_a, "plus"_a, "zero"_a, "scored"_a,
             "rounds"_a);
    module.attr("AT_RANDOM") = electorate::at_random;
}
