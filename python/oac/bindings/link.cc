// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "../../../lib/signs.h"
#include "../../../lib/window_reader.h"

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

std::optional<std::tuple<array<gr_complex>, float, float, float>>
read_window(window_reader& self, const array<gr_complex>& window)
{
    const std::size_t width = self.layout().num_subcarriers;
    array<gr_complex> grid({self.grid_size() / width, width});
    const auto levels = self.read(window.data(), window.size(), grid.mutable_data());
    if (!levels)
        return std::nullopt;
    return std::tuple(grid, levels->floor, levels->quiet, levels->noise);
}

std::optional<std::tuple<float, float, bool>> measure(window_reader& self,
                                                      const array<gr_complex>& slot, float noise)
{
    const auto found =
        self.measure(slot.data(), count_rows(slot, self.layout().symbol_len()), noise);
    if (!found)
        return std::nullopt;
    return std::tuple(found->power, found->delay, found->voting);
}

array<std::int8_t> signs_from(const py::bytes& bytes, std::size_t columns)
{
    const std::string stream = bytes;
    const std::size_t rows = columns ? stream.size() / 4 / columns : 0;
    array<std::int8_t> signs({rows, columns});
    balanced_signs(reinterpret_cast<const std::uint8_t*>(stream.data()), rows, columns,
                   signs.mutable_data());
    return signs;
}

array<float> mean_with_signs(const array<float>& margins, const array<std::int8_t>& signs)
{
    require_size(margins, signs.size());
    array<float> mean(signs.shape(1));
    signed_mean(margins.data(), signs.data(), signs.shape(0), mean.size(), mean.mutable_data());
    return mean;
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
    module.def("balanced_signs", &signs_from, "stream"_a, "columns"_a);
    module.def("signed_mean", &mean_with_signs, "margins"_a, "signs"_a);
    py::class_<stretch>(module, "Stretch").def(py::init<size_t, size_t>(), "start"_a, "symbols"_a);
    py::class_<window_reader>(module, "WindowReader")
        .def(py::init<ofdm_layout, stretch, std::vector<stretch>, std::vector<gr_complex>, bool>(),
             "layout"_a, "votes"_a, "quiet"_a, "chirps"_a, "chirps_differ"_a)
        .def("read", &read_window, "window"_a, "The votes' grid, the floor, quiet and noise.")
        .def("measure", &measure, "slot"_a, "noise"_a, "A sounding's power, delay and voting.");
    module.def(
        "energy_within_and_beside",
        [](const array<gr_complex>& samples, size_t start, size_t length) {
            return energy_within_and_beside(samples.data(), samples.size(), start, length);
        },
        "samples"_a, "start"_a, "length"_a);
}
