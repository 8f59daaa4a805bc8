// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/beacon.h>

#include <deque>

namespace gr::oac
{

/*!
 * \brief Finds the beacons in a stream, and keeps the window of samples that follows each.
 *
 * What it reports, and after which sample, does not depend on how the stream is cut.
 */
class OAC_API listener
{
public:
    enum class event { none, beacon, window };

    struct progress {
        std::size_t consumed;
        event what;
    };

    //! A beacon is reported at most this many samples after its end.
    static constexpr int latency = 2 * beacon_modem::reach;

    /*!
     * \param window_start samples from a beacon's first to its window's, at least length + latency
     * \param window_len 0 for no window. A beacon that comes before a window's end replaces it.
     */
    listener(std::size_t window_start, std::size_t window_len);

    //! Take samples until they run out or complete an event.
    progress feed(const gr_complex* samples, std::size_t count);

    //! How many samples have been taken.
    std::int64_t position() const { return d_position; }
    //! The latest beacon.
    const heard_beacon& beacon() const { return d_beacon; }
    //! The latest window, as received.
    const std::vector<gr_complex>& window() const { return d_window; }

private:
    struct candidate {
        std::int64_t start;
        gr_complex correlation;
        std::optional<heard_beacon> located = {};
    };

    //! Sums over a hop of 32 samples, or over the block that ends with it.
    struct sums {
        gr_complex correlation; //!< with the samples one block earlier
        float energy;
    };

    void keep_window(const gr_complex* samples, std::size_t count);
    void finish_hop();
    void look_for_preamble();
    bool read_candidate();
    gr_complex* at(std::int64_t index) { return &d_history[index - d_history_start]; }

    const std::int64_t d_window_start;
    std::vector<gr_complex> d_window;
    bool d_window_open = false;
    beacon_modem d_modem;
    heard_beacon d_beacon{};
    std::vector<gr_complex> d_history;
    std::int64_t d_history_start, d_position = 0;
    gr_complex d_dc = 0;
    std::array<sums, 32> d_hops{}, d_blocks{};
    std::deque<candidate> d_candidates;
};

} // namespace gr::oac
