// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "../../../lib/kernel_loops.h"

using namespace gr::oac;

void bind_benchmarks(py::module_& module)
{
    py::class_<kernel_loops>(module, "KernelLoops")
        .def(py::init<std::shared_ptr<scheme>, ofdm_layout, std::vector<std::int8_t>>(), "scheme"_a,
             "layout"_a, "ballots"_a)
        .def("transmit", &kernel_loops::transmit)
        .def("receive", &kernel_loops::receive)
        .def("bare_forward", &kernel_loops::bare_forward)
        .def("bare_inverse", &kernel_loops::bare_inverse);
}
