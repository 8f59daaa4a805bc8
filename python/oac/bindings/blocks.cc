// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/blocks.h>
#include <gnuradio/oac/failures.h>

#include "../../../lib/outlet.h"

using namespace gr::oac;

namespace
{

// A dictionary crosses in one call. Key by key, a command would take a tenth of a flight's round.
pmt::pmt_t make_dict(const std::vector<std::pair<std::string, pmt::pmt_t>>& items)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : items)
        dict = pmt::dict_add(dict, pmt::intern(key), value);
    return dict;
}

//! Anything but a dictionary has none. pmt::is_dict() is true of any pair in some versions.
std::map<std::string, pmt::pmt_t> items_of(pmt::pmt_t dict)
{
    std::map<std::string, pmt::pmt_t> items;
    for (; pmt::is_pair(dict) && pmt::is_pair(pmt::car(dict)); dict = pmt::cdr(dict))
        if (pmt::is_symbol(pmt::caar(dict)))
            items.emplace(pmt::symbol_to_string(pmt::caar(dict)), pmt::cdar(dict));
    return items;
}

} // namespace

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_blocks(py::module_& module)
{
    using std::size_t;
    using outages = std::vector<multiple_access_channel::outage>;

    block_class<vote_encoder>(module, "VoteEncoder")
        .def(py::init([](std::shared_ptr<scheme> by, std::uint64_t seed, bool values, size_t first,
                         size_t count) {
                 return std::make_shared<vote_encoder>(by, seed, values, senders{first, count});
             }),
             "scheme"_a, "seed"_a, "values"_a, "first_sensor"_a, "num_sensors"_a)
        .def("bad_votes", &vote_encoder::bad_votes,
             "How many inputs were out of range, and so abstained or were clipped.");
    block_class<ofdm_mapper>(module, "OfdmMapper").def(py::init<ofdm_layout>(), "layout"_a);
    block_class<ofdm_demapper>(module, "OfdmDemapper")
        .def(py::init<ofdm_layout, std::string, size_t, size_t>(), "layout"_a, "sync_tag"_a,
             "num_symbols"_a, "quiet_symbols"_a);
    block_class<mv_detector>(module, "MvDetector")
        .def(py::init<std::shared_ptr<scheme>, size_t, size_t>(), "scheme"_a, "num_sensors"_a,
             "num_antennas"_a);
    block_class<multiple_access_channel>(module, "MultipleAccessChannel")
        .def(py::init<channel_spec, ofdm_layout, size_t, size_t, size_t, size_t, float, outages,
                      std::uint64_t>(),
             "spec"_a, "layout"_a, "num_symbols"_a, "num_sensors"_a, "num_dead"_a,
             "quiet_symbols"_a, "noise_power"_a, "outages"_a, "seed"_a)
        .def("_set_noise_power", &multiple_access_channel::set_noise_power, "power"_a)
        .def("_set_channel", &multiple_access_channel::set_channel, "spec"_a);

    module.def(
        "checks_silence_before",
        [](gr::basic_block_sptr block) {
            return mv_detector::checks_silence_before(std::dynamic_pointer_cast<gr::block>(block));
        },
        "block"_a);
    module.def("make_dict", &make_dict, "items"_a);
    module.def("items_of", &items_of, "message"_a);
    module.def("report_failure", &report_failure, "block_name"_a, "cause"_a);
    module.def("take_failures", &take_failures);
    // Beyond the Python object's own reference and this argument.
    module.def(
        "in_flowgraph", [](gr::basic_block_sptr block) { return block.use_count() > 3; },
        "block"_a);

    py::class_<outlet>(module, "Subscribers")
        .def(py::init<gr::basic_block_sptr>(), "block"_a)
        .def("any_on", &outlet::has_subscribers, "port"_a)
        .def("publish", &outlet::publish, "port"_a, "message"_a)
        .def("backlog", &outlet::backlog, "How many messages wait for subscribers that still run.")
        .def("stream_has_ended", &outlet::stream_has_ended,
             "False if the block still runs, or was stopped from outside.")
        .def("give_back", &outlet::give_back);
}
