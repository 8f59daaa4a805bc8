// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/ofdm.h>

using namespace gr::oac;

namespace
{

array<gr_complex> modulate(ofdm_modem& self, const array<gr_complex>& grid)
{
    const std::size_t symbols = count_rows(grid, self.layout().num_subcarriers);
    array<gr_complex> samples(symbols * self.layout().symbol_len());
    gr_complex* out = samples.mutable_data();
    without_gil([&] { self.modulate(grid.data(), symbols, out); });
    return samples;
}

std::tuple<array<gr_complex>, array<float>>
demodulate(ofdm_modem& self, const array<gr_complex>& samples, bool with_floor)
{
    const std::size_t symbols = count_rows(samples, self.layout().symbol_len());
    array<gr_complex> grid(symbols * self.layout().num_subcarriers);
    array<float> floor(with_floor ? symbols : 0);
    gr_complex* grid_out = grid.mutable_data();
    float* floor_out = with_floor ? floor.mutable_data() : nullptr;
    without_gil([&] { self.demodulate(samples.data(), symbols, grid_out, floor_out); });
    return {grid, floor};
}

} // namespace

void bind_ofdm(py::module_& module)
{
    using std::size_t;

    py::class_<ofdm_layout>(module, "OfdmLayout")
        .def(py::init<size_t, size_t, size_t, size_t>(), "num_subcarriers"_a, "fft_len"_a,
             "cp_len"_a, "dc_gap"_a);
    py::class_<ofdm_modem>(module, "OfdmModem")
        .def(py::init<ofdm_layout>(), "layout"_a)
        .def("modulate", &modulate, "grid"_a)
        .def("demodulate", &demodulate, "samples"_a, "with_floor"_a);
}
