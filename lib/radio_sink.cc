// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_sink.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::oac
{
namespace
{

constexpr int most_blocks_between = 8;

// The drivers are known by name, so that this library needs neither of them.
void search(block& from, int depth, radio_sink& found)
{
    const block_detail_sptr detail = from.detail();
    if (!detail || !detail->noutputs() || depth > most_blocks_between)
        return;
    const buffer_sptr output = detail->output(0);
    for (std::size_t n = 0; n < output->nreaders(); ++n) {
        const block_sptr next = output->reader(n)->link();
        if (next->name() == "usrp_sink")
            found.usrp = next;
        else if (next->name() == "fmcomms2_sink" || next->name() == "device_sink")
            found.iio = next;
        else if (next->name() == "virtual_air_sink")
            found.lock_step = true;
        else if (next->relative_rate() == 1)
            search(*next, depth + 1, found);
    }
}

} // namespace

radio_sink find_radio_sink(block& from)
{
    radio_sink found;
    search(from, 0, found);
    return found;
}

input_state input_of(const block& reader)
{
    const buffer_reader_sptr input = reader.detail()->input(0);
    const thread::scoped_lock lock(*input->mutex());
    return {input->nitems_read(), input->items_available(), input->done()};
}

bool reports_late_burst(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
        return false;
    const pmt::pmt_t events =
        pmt::dict_ref(pmt::cdr(message), pmt::intern("event_code"), pmt::PMT_NIL);
    return pmt::list_has(events, pmt::intern("time_error"));
}

} // namespace gr::oac
