// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/listener.h>

using namespace gr::oac;

namespace
{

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

} // namespace

void bind_link(py::module_& module)
{
    using std::size_t;

    module.attr("BEACON_LEN") = beacon_modem::length;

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
}
