// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    module.doc() = "The C++ kernels and blocks of gnuradio.oac. Not a public interface.";

    // Registers gr::block, from which the blocks here derive.
    py::module_::import("gnuradio.gr");

    module.attr("VERSION") = OAC_VERSION;
    bind_schemes(module);
    bind_ofdm(module);
    bind_channels(module);
    bind_blocks(module);
    bind_link(module);
    bind_air(module);
    bind_transceiver(module);
    bind_benchmarks(module);
}
