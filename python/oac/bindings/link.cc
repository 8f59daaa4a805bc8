// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/transceiver.h>

using namespace gr::oac;

namespace
{

array<gr_complex> to_array(const std::vector<gr_complex>& samples)
{
    return array<gr_complex>(samples.size(), samples.data());
}

array<gr_complex> modulate(beacon_modem& self, const std::string& bytes)
{
    beacon_payload payload;
    if (bytes.size() != payload.size())
        throw std::invalid_argument("a beacon's payload has 24 bytes");
    std::copy(bytes.begin(), bytes.end(), payload.begin());
    return to_array(self.modulate(payload));
}

//! Each beacon or, with `windows`, each window with its beacon.
py::list feed(listener& self, const array<gr_complex>& samples, bool windows)
{
    py::list found;
    for (std::size_t done = 0, count = samples.size(); done < count;) {
        const auto step =
            without_gil([&] { return self.feed(samples.data() + done, count - done); });
        done += step.consumed;
        if (windows && step.what == listener::event::window)
            found.append(py::make_tuple(heard_beacon(self.beacon()), to_array(self.window())));
        if (!windows && step.what == listener::event::beacon)
            found.append(heard_beacon(self.beacon()));
    }
    return found;
}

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

void bind_link(py::module_& module)
{
    using std::size_t;

    module.attr("BEACON_LEN") = beacon_modem::length;
    module.def("shape_burst", &shape);

    py::class_<heard_beacon>(module, "HeardBeacon")
        .def_readonly("start", &heard_beacon::start)
        .def_readonly("carrier_offset", &heard_beacon::carrier_offset)
        .def_readonly("level", &heard_beacon::level)
        .def_readonly("snr", &heard_beacon::snr)
        .def_property_readonly("payload", [](const heard_beacon& self) {
            return py::bytes(std::string(self.payload.begin(), self.payload.end()));
        });
    py::class_<beacon_modem>(module, "BeaconModem").def(py::init<>()).def("modulate", &modulate);
    py::class_<listener>(module, "Listener").def(py::init<size_t, size_t>()).def("feed", &feed);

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
