// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/transceiver.h>

using namespace gr::oac;

namespace
{

array<gr_complex> shape(const array<gr_complex>& samples, float gain, double offset)
{
    array<gr_complex> result(samples.size(), samples.data());
    shape_burst(result.mutable_data(), result.size(), gain, offset);
    return result;
}

//! `logic` has the methods on_beacon, on_window, on_tick and on_stop, which get the block first.
std::shared_ptr<transceiver> make_transceiver(const transceiver::settings& setup, py::object logic)
{
    const auto call = [held = share(std::move(logic))](const char* method, transceiver& block,
                                                       auto... arguments) {
        held->attr(method)(py::cast(&block, py::return_value_policy::reference), arguments...);
    };
    using gil = py::gil_scoped_acquire;
    transceiver::handlers handlers;
    handlers.beacon = [call](transceiver& block, const heard_beacon& beacon) {
        const gil held;
        call("on_beacon", block, py::cast(heard_beacon(beacon)));
    };
    handlers.window = [call](transceiver& block, const heard_beacon& beacon, const auto& window) {
        const gil held;
        call("on_window", block, py::cast(heard_beacon(beacon)), to_array(window));
    };
    handlers.tick = [call](transceiver& block, std::int64_t position) {
        const gil held;
        call("on_tick", block, position);
    };
    handlers.stop = [call](transceiver& block) {
        const gil held;
        call("on_stop", block);
    };
    return std::make_shared<transceiver>(setup, std::move(handlers));
}

} // namespace

void bind_transceiver(py::module_& module)
{
    using std::size_t;

    module.def("shape_burst", &shape);

    py::class_<transceiver::settings>(module, "TransceiverSettings")
        .def(py::init<double, bool, bool, size_t, size_t, size_t>());
    py::class_<transceiver, gr::block, gr::basic_block, std::shared_ptr<transceiver>>(module,
                                                                                      "Transceiver")
        .def(py::init(&make_transceiver))
        .def("send",
             [](transceiver& self, const array<gr_complex>& samples, std::int64_t at) {
                 return self.send({samples.data(), samples.data() + samples.size()}, at);
             })
        .def("finish", &transceiver::finish)
        .def("record_to", &transceiver::record_to)
        .def("listen_on", &transceiver::listen_on)
        .def("late_bursts", &transceiver::late_bursts);
}
