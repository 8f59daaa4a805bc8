// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/baseline_schemes.h>
#include <gnuradio/oac/complementary_scheme.h>

using namespace gr::oac;

namespace
{

//! Lets the blocks and the simulator call a scheme that is written in Python.
class python_scheme final : public scheme
{
public:
    python_scheme(std::size_t num_votes, std::size_t num_symbols, std::size_t num_subcarriers,
                  py::object encode, py::object detect)
        : scheme(num_votes, num_symbols, num_subcarriers), d_encode(share(std::move(encode))),
          d_detect(share(std::move(detect)))
    {
    }

    void encode(const std::int8_t* votes, std::size_t ballots, random_source& random,
                gr_complex* grids) const override
    {
        const std::uint64_t high = random.word();
        const std::uint64_t seed = high << 32 | random.word();
        const py::gil_scoped_acquire gil;
        const array<std::int8_t> cast({ballots, num_votes()}, votes);
        copy_out((*d_encode)(cast, seed), ballots * grid_size(), grids);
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
        copy_out(result[0], rounds * num_votes(), out.votes);
        copy_out(result[1], rounds * num_votes(), out.margin);
        copy_out(result[2], rounds * num_votes(), out.energy);
        if (out.valid)
            copy_out(result[3], rounds, out.valid);
    }

private:
    template <class T>
    static void copy_out(const py::object& result, std::size_t count, T* out)
    {
        const array<T> values = result;
        require_size(values, count);
        std::copy_n(values.data(), count, out);
    }

    const std::shared_ptr<py::object> d_encode, d_detect;
};

array<gr_complex> encode(const scheme& self, const array<std::int8_t>& votes, std::uint64_t seed)
{
    const std::size_t ballots = count_rows(votes, self.num_votes());
    array<gr_complex> grids(ballots * self.grid_size());
    gr_complex* out = grids.mutable_data();
    random_source random(seed);
    without_gil([&] { self.encode(votes.data(), ballots, random, out); });
    return grids;
}

py::tuple detect(const scheme& self, const array<gr_complex>& grids,
                 const std::optional<array<float>>& noise_floor, std::size_t num_sensors)
{
    const std::size_t rounds = count_rows(grids, self.grid_size());
    if (noise_floor)
        require_size(*noise_floor, rounds * self.num_symbols());
    array<std::int8_t> votes(rounds * self.num_votes());
    array<float> margin(votes.size()), energy(votes.size());
    array<bool> valid(rounds);
    const decisions out{votes.mutable_data(), margin.mutable_data(), energy.mutable_data(),
                        valid.mutable_data()};
    const float* floor = noise_floor ? noise_floor->data() : nullptr;
    without_gil([&] { self.detect(grids.data(), floor, rounds, num_sensors, out); });
    return py::make_tuple(votes, margin, energy, valid);
}

//! Sum |t_i|^2 of the first symbol over each electorate's sensors.
array<double> total_power(const slotted_scheme& self, const array<std::int8_t>& votes,
                          std::size_t num_sensors)
{
    const std::size_t rows = count_rows(votes, num_sensors * self.num_votes());
    const std::size_t width = self.num_subcarriers();
    array<double> totals({rows, width});
    double* out = totals.mutable_data();
    without_gil([&] {
        std::vector<float> power(width);
        const std::int8_t* ballot = votes.data();
        for (std::size_t row = 0; row < rows; ++row) {
            std::fill(power.begin(), power.end(), 0.f);
            for (std::size_t k = 0; k < num_sensors; ++k, ballot += self.num_votes())
                self.add_power(self.group_of(ballot, 0), 1, power.data());
            std::copy(power.begin(), power.end(), out + row * width);
        }
    });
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

template <class Kind, class Base>
using scheme_class = py::class_<Kind, Base, std::shared_ptr<Kind>>;

} // namespace

void bind_schemes(py::module_& module)
{
    using layout = slotted_scheme::layout;
    using std::size_t;

    py::class_<scheme, std::shared_ptr<scheme>>(module, "Scheme")
        .def("encode", &encode)
        .def("detect", &detect);
    scheme_class<python_scheme, scheme>(module, "PythonScheme")
        .def(py::init<size_t, size_t, size_t, py::object, py::object>());

    py::class_<layout>(module, "SlotLayout").def(py::init<size_t, size_t, size_t>());
    scheme_class<slotted_scheme, scheme>(module, "SlottedScheme").def("total_power", &total_power);
    scheme_class<complementary_scheme, slotted_scheme>(module, "ComplementaryScheme")
        .def(py::init<layout, std::vector<unsigned>, double, unsigned, bool>())
        .def("sequence", &sequence);
    scheme_class<goldenbaum_scheme, slotted_scheme>(module, "GoldenbaumScheme")
        .def(py::init<layout, size_t>());
    scheme_class<fsk_scheme, slotted_scheme>(module, "FskScheme").def(py::init<layout, size_t>());
}
