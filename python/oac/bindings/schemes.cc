// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/baseline_schemes.h>
#include <gnuradio/oac/coherent_scheme.h>
#include <gnuradio/oac/complementary_scheme.h>
#include <gnuradio/oac/grouped_scheme.h>

#include "../../../lib/summed_power.h"

using namespace gr::oac;

namespace
{

//! Lets the blocks and the simulator call a scheme that is written in Python.
class python_scheme final : public scheme
{
public:
    python_scheme(std::size_t num_votes, std::size_t num_symbols, std::size_t num_subcarriers,
                  py::function encode, std::optional<py::function> encode_values,
                  py::function detect, std::size_t repeats, bool silence_is_a_vote,
                  std::size_t ballots_a_call)
        : scheme(num_votes, num_symbols, num_subcarriers), d_encode(share(std::move(encode))),
          d_encode_values(encode_values ? share(std::move(*encode_values)) : nullptr),
          d_detect(share(std::move(detect))),
          d_facts{repeats, silence_is_a_vote, false, ballots_a_call}
    {
        if (!repeats || !ballots_a_call)
            throw std::invalid_argument("repeats and ballots_a_call must be positive");
    }

    scheme_facts facts() const override { return d_facts; }

    void encode(const std::int8_t* votes, std::size_t ballots, random_source& random,
                gr_complex* grids) const override
    {
        call(*d_encode, votes, ballots, random, grids);
    }

    void encode_values(const float* values, std::size_t ballots, random_source& random,
                       gr_complex* grids) const override
    {
        if (d_encode_values)
            call(*d_encode_values, values, ballots, random, grids);
        else
            scheme::encode_values(values, ballots, random, grids);
    }

    void detect(const gr_complex* grids, const float* noise_floor, std::size_t rounds,
                std::size_t num_sensors, const decisions& out) const override
    {
        const py::gil_scoped_acquire gil;
        const array<gr_complex> received({rounds, num_symbols(), num_subcarriers()}, grids);
        py::object floor = py::none();
        if (noise_floor)
            floor = array<float>({rounds, num_symbols()}, noise_floor);
        const py::tuple result = (*d_detect)(received, floor, num_sensors);
        copy_result(result[0], rounds * num_votes(), out.votes);
        copy_result(result[1], rounds * num_votes(), out.margin);
        copy_result(result[2], rounds * num_votes(), out.energy);
        if (out.valid)
            copy_result(result[3], rounds, out.valid);
    }

private:
    template <class Vote>
    void call(const py::object& encoder, const Vote* votes, std::size_t ballots,
              random_source& random, gr_complex* grids) const
    {
        const std::uint64_t seed = random.seed_for_another();
        const py::gil_scoped_acquire gil;
        const array<Vote> cast({ballots, num_votes()}, votes);
        copy_result(encoder(cast, seed), ballots * grid_size(), grids);
    }

    const std::shared_ptr<py::object> d_encode, d_encode_values, d_detect;
    const scheme_facts d_facts;
};

template <class Vote>
array<gr_complex> encode(const scheme& self, const array<Vote>& votes, std::uint64_t seed)
{
    const std::size_t ballots = count_rows(votes, self.num_votes());
    array<gr_complex> grids(ballots * self.grid_size());
    gr_complex* out = grids.mutable_data();
    random_source random(seed);
    without_gil([&] { encode_any(self, votes.data(), ballots, random, out); });
    return grids;
}

array<gr_complex> encode_as(const grouped_scheme& self, const array<std::size_t>& sensors,
                            const array<float>& votes, std::uint64_t seed)
{
    const std::size_t ballots = count_rows(votes, self.num_votes());
    require_size(sensors, ballots);
    array<gr_complex> grids(ballots * self.grid_size());
    gr_complex* out = grids.mutable_data();
    random_source random(seed);
    without_gil([&] {
        for (std::size_t n = 0; n < ballots; ++n)
            self.encode_as(sensors.data()[n], votes.data() + n * self.num_votes(), random,
                           out + n * self.grid_size());
    });
    return grids;
}

std::tuple<array<std::int8_t>, array<float>, array<float>, array<bool>>
detect(const scheme& self, const array<gr_complex>& grids,
       const std::optional<array<float>>& noise_floor, std::size_t num_sensors,
       std::size_t num_antennas, float known_noise)
{
    const std::size_t rounds = count_rows(grids, num_antennas * self.grid_size());
    if (noise_floor)
        require_size(*noise_floor, rounds * num_antennas * self.num_symbols());
    array<std::int8_t> votes(rounds * self.num_votes());
    array<float> margin(votes.size()), energy(votes.size());
    array<bool> valid(rounds);
    const decisions out{votes.mutable_data(), margin.mutable_data(), energy.mutable_data(),
                        valid.mutable_data()};
    const float* floor = noise_floor ? noise_floor->data() : nullptr;
    without_gil([&] {
        if (floor)
            decide(self, grids.data(), floor, rounds, num_antennas, num_sensors, out);
        else
            decide_unchecked(self, grids.data(), known_noise, rounds, num_antennas, num_sensors,
                             out);
    });
    return {votes, margin, energy, valid};
}

array<double> total_power(const slotted_scheme& self, const array<std::int8_t>& votes,
                          std::size_t num_sensors)
{
    const std::size_t rounds = count_rows(votes, num_sensors * self.num_votes());
    array<double> totals({rounds, self.num_subcarriers()});
    double* out = totals.mutable_data();
    without_gil([&] { sum_powers(self, votes.data(), rounds, num_sensors, 1, out); });
    return totals;
}

array<double> total_value_power(const slotted_scheme& self, const array<float>& values,
                                std::size_t num_sensors)
{
    const std::size_t rounds = count_rows(values, num_sensors * self.num_votes());
    const std::size_t symbols = self.num_groups();
    array<double> totals({rounds, symbols, self.num_subcarriers()});
    double* out = totals.mutable_data();
    without_gil([&] { sum_powers(self, values.data(), rounds, num_sensors, symbols, out); });
    return totals;
}

array<gr_complex> sequence(const complementary_scheme& self, const array<std::int8_t>& votes,
                           const array<unsigned>& phases, unsigned phase_offset)
{
    const std::size_t m = __builtin_ctzl(self.num_subcarriers());
    require_size(votes, m);
    require_size(phases, m);
    array<gr_complex> elements(self.num_subcarriers());
    self.sequence(votes.data(), phases.data(), phase_offset, elements.mutable_data());
    return elements;
}

using levels = std::tuple<array<float>, array<float>>;

levels weigh_groups(const grouped_scheme& self, const array<float>& power)
{
    const std::size_t rounds = count_rows(power, self.grid_size());
    const std::size_t size = self.facts().groups * self.num_votes();
    array<float> margin(rounds * size), energy(rounds * size);
    for (std::size_t n = 0; n < rounds; ++n)
        self.weigh_groups(power.data() + n * self.grid_size(), margin.mutable_data() + n * size,
                          energy.mutable_data() + n * size);
    return {margin, energy};
}

levels combine(const grouped_scheme& self, const array<float>& margin, const array<float>& energy,
               const array<float>& voters, double noise_power, double looks)
{
    const std::size_t width = self.num_votes(), size = self.facts().groups * width;
    const std::size_t rounds = count_rows(margin, size);
    require_size(energy, margin.size());
    require_size(voters, self.facts().groups);
    array<float> total(rounds * width), heard(rounds * width);
    for (std::size_t n = 0; n < rounds; ++n)
        self.combine(margin.data() + n * size, energy.data() + n * size, voters.data(), noise_power,
                     looks, total.mutable_data() + n * width, heard.mutable_data() + n * width);
    return {total, heard};
}

template <class Kind, class Base>
using scheme_class = py::class_<Kind, Base, std::shared_ptr<Kind>>;

} // namespace

void bind_schemes(py::module_& module)
{
    using layout = slotted_scheme::layout;
    using std::size_t;

    py::class_<scheme, std::shared_ptr<scheme>>(module, "Scheme")
        .def("encode", &encode<std::int8_t>, "votes"_a, "seed"_a)
        .def("encode_values", &encode<float>, "values"_a, "seed"_a)
        .def("detect", &detect, "grids"_a, "noise_floor"_a, "num_sensors"_a, "num_antennas"_a = 1,
             "known_noise"_a = 0);
    scheme_class<python_scheme, scheme>(module, "PythonScheme")
        .def(py::init<size_t, size_t, size_t, py::function, std::optional<py::function>,
                      py::function, size_t, bool, size_t>(),
             "num_votes"_a, "num_symbols"_a, "num_subcarriers"_a, "encode"_a, "encode_values"_a,
             "detect"_a, "repeats"_a, "silence_is_a_vote"_a, "ballots_a_call"_a);

    py::class_<layout>(module, "SlotLayout")
        .def(py::init<size_t, size_t, size_t>(), "num_votes"_a, "votes_per_symbol"_a, "repeats"_a);
    scheme_class<slotted_scheme, scheme>(module, "SlottedScheme")
        .def("total_power", &total_power, "votes"_a, "num_sensors"_a)
        .def("total_value_power", &total_value_power, "values"_a, "num_sensors"_a);
    scheme_class<complementary_scheme, slotted_scheme>(module, "ComplementaryScheme")
        .def(py::init<layout, std::vector<unsigned>, double, unsigned, bool>(), "layout"_a,
             "permutation"_a, "scaling"_a, "phase_order"_a, "decide_by_magnitude"_a)
        .def("sequence", &sequence, "votes"_a, "phases"_a, "phase_offset"_a);
    scheme_class<grouped_scheme, scheme>(module, "GroupedScheme")
        .def(py::init<layout, std::vector<unsigned>, double, unsigned, size_t>(), "layout"_a,
             "permutation"_a, "scaling"_a, "phase_order"_a, "groups"_a)
        .def("encode_as", &encode_as, "sensors"_a, "values"_a, "seed"_a)
        .def("noise_share", &grouped_scheme::noise_share)
        .def("weigh_groups", &weigh_groups, "power"_a)
        .def("combine", &combine, "margin"_a, "energy"_a, "voters"_a, "noise_power"_a, "looks"_a);
    scheme_class<goldenbaum_scheme, slotted_scheme>(module, "GoldenbaumScheme")
        .def(py::init<layout, size_t, float>(), "layout"_a, "length"_a, "noise_power"_a);
    scheme_class<fsk_scheme, slotted_scheme>(module, "FskScheme")
        .def(py::init<layout, size_t>(), "layout"_a, "tones_a_side"_a);
    scheme_class<coherent_scheme, scheme>(module, "CoherentScheme")
        .def(py::init<layout, size_t, float>(), "layout"_a, "length"_a, "mean_gain"_a);
}
