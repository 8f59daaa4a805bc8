// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"

#include <deque>
#include <map>
#include <mutex>
#include <optional>

namespace bench
{

/*!
 * \brief A stand-in for a stock ADALM-Pluto: its IIO attributes, and four kernel buffers each way.
 *
 * An attribute's key is as in iiod's commands, such as "ad9361-phy INPUT voltage0 hardwaregain".
 * A buffer starts at the later of its submission and the end of the one before.
 */
class pluto
{
public:
    pluto(const std::string& air_path, int radio);

    panel& state() const { return d_air.state(); }
    //! The XML of the IIO context.
    std::string describe() const;
    std::optional<std::string> read(const std::string& key);
    //! False if there is no such attribute, or it refuses the value.
    bool write(const std::string& key, const std::string& value);

    void start_receiving(std::size_t buffer_len);
    //! Wait for the next buffer, and return its I and Q in 12 bits.
    std::vector<std::int16_t> refill();
    //! Queue a buffer of I and Q in 16 bits, and wait until another is free.
    void push(const std::vector<std::int16_t>& parts);

private:
    void show_settings();
    void submit_for_receiving();
    double number(const std::string& key) const { return std::stod(d_values.at(key)); }

    antenna d_air;
    std::mutex d_mutex;
    std::map<std::string, std::string> d_values;
    std::atomic<bool> d_overflowed = false, d_underflowed = false;
    std::deque<ticks> d_rx_ends, d_tx_ends;
};

} // namespace bench
