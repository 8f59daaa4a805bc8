// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/transceiver.h>

#include "../../../lib/radio_watch.h"

using namespace gr::oac;
using namespace pybind11::literals;

namespace
{

array<gr_complex> shape(const array<gr_complex>& samples, float gain, double offset)
{
    array<gr_complex> result(samples.size(), samples.data());
    shape_burst(result.mutable_data(), result.size(), gain, offset);
    return result;
}

template <class T>
py::object copied(const T& value)
{
    return py::cast(value, py::return_value_policy::copy);
}

py::object copied(const std::vector<gr_complex>& samples) { return to_array(samples); }

//! `logic` has a method on_NAME for each of the transceiver's handlers, which gets the block first.
std::shared_ptr<transceiver> make_transceiver(const transceiver::settings& setup, py::object logic)
{
    const auto method = [held = share(std::move(logic))](const char* name) {
        return [held, name](transceiver& block, const auto&... arguments) {
            const py::gil_scoped_acquire gil;
            held->attr(name)(py::cast(&block, py::return_value_policy::reference),
                             copied(arguments)...);
        };
    };
    transceiver::handlers handlers;
    handlers.beacon = method("on_beacon");
    handlers.window = method("on_window");
    handlers.tick = method("on_tick");
    handlers.start = method("on_start");
    handlers.stop = method("on_stop");
    handlers.late = method("on_late");
    handlers.gap = method("on_gap");
    handlers.samples = method("on_samples");
    return std::make_shared<transceiver>(setup, std::move(handlers));
}

} // namespace

void bind_transceiver(py::module_& module)
{
    using std::size_t;

    module.def("shape_burst", &shape, "samples"_a, "gain"_a, "offset"_a);

    py::class_<transceiver::settings>(module, "TransceiverSettings")
        .def(py::init<double, bool, bool, size_t, size_t, size_t, bool, size_t>(), "sample_rate"_a,
             "timed"_a, "continuous"_a, "window_start"_a, "window_len"_a, "tick_len"_a,
             "bursts_to_a_radio"_a, "slack"_a);
    py::class_<transceiver, gr::block, gr::basic_block, std::shared_ptr<transceiver>>(module,
                                                                                      "Transceiver")
        .def(py::init(&make_transceiver), "settings"_a, "logic"_a)
        .def(
            "send",
            [](transceiver& self, const array<gr_complex>& samples, std::int64_t at) {
                return self.send({samples.data(), samples.data() + samples.size()}, at);
            },
            "samples"_a, "at"_a)
        .def("expect_no_answers", &transceiver::expect_no_answers)
        .def("finish", &transceiver::finish)
        .def("keep_samples", &transceiver::keep_samples)
        .def("record_to", &transceiver::record_to, "descriptor"_a)
        .def("listen_on", &transceiver::listen_on, "port"_a, "handler"_a)
        .def("serves_a_radio", &transceiver::serves_a_radio)
        .def("late_bursts", &transceiver::late_bursts);

    py::class_<radio_watch, gr::block, gr::basic_block, std::shared_ptr<radio_watch>>(module,
                                                                                      "RadioWatch")
        .def(py::init([](const std::string& name, gr::basic_block_sptr sink, size_t buffer_len) {
                 return std::make_shared<radio_watch>(
                     name, std::dynamic_pointer_cast<gr::block>(sink), buffer_len);
             }),
             "name"_a, "sink"_a, "iio_buffer_len"_a)
        .def("on_failure", &radio_watch::on_failure, "handler"_a)
        .def("has_failed", &radio_watch::has_failed);
    py::class_<complex_to_iio, gr::block, gr::basic_block, std::shared_ptr<complex_to_iio>>(
        module, "ComplexToIio")
        .def(py::init<>());
}
