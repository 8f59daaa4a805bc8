// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "../../../lib/propagation.h"
#include "../../../lib/turned_sum.h"

using namespace gr::oac;

namespace
{

propagation make_propagation(const array<gr_complex>& filters, int reach, double pace,
                             double offset)
{
    return {filters.data(), filters.shape(0), filters.shape(1), filters.shape(2), reach, pace,
            offset};
}

bool add(propagation& self, py::array_t<gr_complex, py::array::c_style> antenna, std::int64_t first,
         const array<gr_complex>& burst, std::int64_t start, const array<gr_complex>& gains,
         const array<gr_complex>& last)
{
    require_size(gains, self.num_paths());
    require_size(last, self.num_paths());
    return self.add({antenna.mutable_data(), first, antenna.size()},
                    {burst.data(), start, burst.size()}, gains.data(), last.data());
}

array<gr_complex> retuned(const propagation& self, const array<gr_complex>& samples,
                          std::int64_t first)
{
    array<gr_complex> moved(samples.size());
    self.retune({samples.data(), first, samples.size()}, moved.mutable_data());
    return moved;
}

array<gr_complex> digitise(front_end& self, const array<gr_complex>& antenna, float noise_power)
{
    array<gr_complex> received(antenna.size());
    self.digitise(antenna.data(), antenna.size(), noise_power, received.mutable_data());
    return received;
}

//! The margins and the energies, from values (responders, entries).
std::pair<array<float>, array<float>>
add_turned(const array<float>& values, std::vector<unsigned> ids, std::vector<float> gains,
           std::size_t turn, std::size_t blocks, float noise, std::uint64_t seed)
{
    const std::size_t count = count_rows(values, ids.size());
    const turned_sum sum{std::move(ids), std::move(gains), turn, blocks, noise};
    array<float> margin(count), energy(count);
    float *margins = margin.mutable_data(), *energies = energy.mutable_data();
    without_gil([&] {
        random_source random(seed);
        sum.add(values.data(), count, random, margins, energies);
    });
    return {margin, energy};
}

} // namespace

void bind_air(py::module_& module)
{
    py::class_<propagation>(module, "Propagation")
        .def(py::init(&make_propagation), "filters"_a, "reach"_a, "pace"_a, "offset"_a)
        .def("add", &add, "antenna"_a.noconvert(), "first"_a, "burst"_a, "start"_a, "gains"_a,
             "last"_a)
        .def("retuned", &retuned, "samples"_a, "first"_a)
        .def("power", &propagation::power);
    py::class_<front_end>(module, "FrontEnd")
        .def(py::init<std::vector<float>, gr_complex, std::uint64_t>(), "filter"_a, "dc"_a,
             "seed"_a)
        .def("digitise", &digitise, "antenna"_a, "noise_power"_a);
    module.def("turned_sum", &add_turned, "values"_a, "ids"_a, "gains"_a, "turn"_a, "blocks"_a,
               "noise"_a, "seed"_a);
}
