// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/listener.h>

using namespace gr::oac;

namespace
{

array<gr_complex> modulate(beacon_modem& self, const py::bytes& data)
{
    const std::string bytes = data;
    beacon_payload payload;
    beacon_extension extension;
    if (bytes.size() != payload.size() && bytes.size() != payload.size() + extension.size())
        throw std::invalid_argument("a beacon's payload has 24 or 80 bytes");
    std::copy_n(bytes.begin(), payload.size(), payload.begin());
    std::copy(bytes.begin() + payload.size(), bytes.end(), extension.begin());
    return to_array(bytes.size() == payload.size() ? self.modulate(payload)
                                                   : self.modulate(payload, extension));
}

//! With its extension, if it has one.
py::bytes whole_payload(const heard_beacon& beacon)
{
    std::string bytes(beacon.payload.begin(), beacon.payload.end());
    if (beacon.extension)
        bytes.append(beacon.extension->begin(), beacon.extension->end());
    return bytes;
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
        .def_readonly("last_level", &heard_beacon::last_level)
        .def_readonly("snr", &heard_beacon::snr)
        .def_property_readonly("payload", &whole_payload);
    py::class_<beacon_modem>(module, "BeaconModem")
        .def(py::init<>())
        .def("modulate", &modulate, "payload"_a);
    py::class_<listener>(module, "Listener")
        .def(py::init<size_t, size_t>(), "window_start"_a, "window_len"_a)
        .def("feed", &feed, "samples"_a, "windows"_a);
}
