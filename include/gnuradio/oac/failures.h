// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/api.h>

#include <string>
#include <vector>

namespace gr::oac
{

/*!
 * \brief Record why a block had to stop.
 *
 * GNU Radio's scheduler only logs an exception from a block, and the program then hangs or exits
 * with 0. These blocks end their stream and leave the cause here for whoever runs the flowgraph.
 */
OAC_API void report_failure(const std::string& block_name, const std::string& cause);

//! The failures reported in this process since the last call.
OAC_API std::vector<std::string> take_failures();

} // namespace gr::oac
