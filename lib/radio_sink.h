// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::oac
{

//! The sink of gr-uhd or gr-iio to which a block's samples go, if any.
struct radio_sink {
    block_sptr usrp, iio;
    bool lock_step = false; //!< they go to virtual_air, which waits for one for each that it gave
};

//! Follow a running block's output, also through a few blocks that keep the rate.
radio_sink find_radio_sink(block& from);

struct input_state {
    std::uint64_t taken;
    int waiting;
    bool ended;
};

//! A running block's first input, from any thread.
input_state input_of(const block& reader);

//! Whether this message from a USRP Sink's async_msgs says that a burst came too late.
bool reports_late_burst(const pmt::pmt_t& message);

} // namespace gr::oac
