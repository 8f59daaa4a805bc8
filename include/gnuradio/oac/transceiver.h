// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/oac/listener.h>

#include <atomic>
#include <functional>

namespace gr::oac
{

//! Scale samples and move them up by `offset` cycles a sample, in place. None then exceeds 1.
OAC_API void shape_burst(gr_complex* samples, std::size_t count, float gain, double offset);

/*!
 * \brief The sample-rate half of a node. In: received samples. Out: samples to transmit.
 *
 * It finds beacons and their windows, and hands each to the node's logic, which may answer with
 * send(). Events come in the order of the samples, so a stream gives one result however it is cut.
 * A beacon or a window that spans lost samples is not handed on. The block learns of a loss from an
 * rx_time that jumps, or from an rx_gap tag, whose value is the number of samples within which the
 * loss may lie. It goes on after lock() and unlock(), and after a restart, which count as a loss.
 * If it had a clock, it then sends nothing until the next rx_time.
 *
 * It looks for a radio's sink downstream. For gr-uhd's it pads each burst with zeros at both ends,
 * and counts the bursts that the radio drops as late. For gr-iio's it pads to whole buffers.
 *
 * If a handler throws, the block reports the cause (see failures.h) and ends its stream.
 */
class OAC_API transceiver : public gr::block
{
public:
    struct settings {
        double sample_rate;
        //! Tag bursts with tx_sob and tx_eob and, once the input has had an rx_time, with tx_time.
        bool timed;
        //! Put out one sample for each that comes in, with zeros between the bursts.
        bool continuous;
        std::size_t window_start, window_len; //!< as for a listener
        std::size_t tick_len;                 //!< samples between ticks, or 0 for none
        //! Ignore `continuous` before a radio, where each stall would leave a queue for good.
        bool bursts_to_a_radio = false;
        //! Without timestamps, a radio gets no burst that is already more samples late than this.
        std::size_t slack = SIZE_MAX;
    };

    //! Each runs in the block's thread, and may be left empty.
    struct handlers {
        std::function<void(transceiver&, const heard_beacon&)> beacon;
        std::function<void(transceiver&, const heard_beacon&, const std::vector<gr_complex>&)>
            window;
        std::function<void(transceiver&, std::int64_t position)> tick;
        //! At the end of each run. lock() ends one too, and unlock() starts the next.
        std::function<void(transceiver&)> stop;
        std::function<void(transceiver&)> start;
        //! The radio has reported an earlier burst as late.
        std::function<void(transceiver&)> late;
        //! The radio has lost samples here. How many, if that is known.
        std::function<void(transceiver&, std::optional<std::int64_t>)> gap;
        //! After keep_samples(), all the input, in pieces that end with a window or outside one.
        std::function<void(transceiver&, const std::vector<gr_complex>&)> samples;
    };

    transceiver(const settings& setup, handlers logic);

    //! From a handler: transmit a burst when sample `at` is received. False if that is too late.
    bool send(std::vector<gr_complex> samples, std::int64_t at);
    //! From the handler `beacon`: nobody answers this one, so the next may follow it closely.
    void expect_no_answers() { d_window_end = INT64_MIN; }
    //! From a handler: end the stream.
    void finish() { d_finished = true; }
    //! Before the flowgraph starts: give the input to the handler `samples`.
    void keep_samples() { d_keeps_samples = true; }
    //! Write the input to this file descriptor too, which the caller keeps open and closes. The
    //! block then waits for the disk, so keep_samples() serves a radio better.
    void record_to(int descriptor) { d_recording = descriptor; }
    //! Add an input message port.
    void listen_on(const std::string& port, std::function<void(const pmt::pmt_t&)> handler);

    std::uint64_t late_bursts() const { return d_late; }
    //! Whether its bursts go to a radio, so that no handler may wait for anything.
    bool serves_a_radio() const { return !d_continuous && (d_usrp || d_iio); }

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    struct burst {
        std::vector<gr_complex> samples;
        std::int64_t not_before;
        pmt::pmt_t time;
        std::size_t sent = 0;
    };

    //! The radio's time at a sample.
    struct timestamp {
        std::int64_t index;
        std::uint64_t seconds;
        double fraction;
    };

    std::size_t receive(const gr_complex* in, std::size_t count, gr_complex* out);
    std::size_t read_tags(const std::vector<tag_t>& tags, std::uint64_t item, std::size_t count);
    void read_clock(const pmt::pmt_t& time);
    void note_gap(std::size_t within, std::optional<std::int64_t> lost);
    void hand_on(listener::event what);
    void hand_on_samples();
    bool is_late(std::int64_t at) const;
    void pad(std::vector<gr_complex>& samples) const;
    void resume();
    void call(const std::function<void(transceiver&)>& handler);
    void record(const gr_complex* samples, std::size_t count) const;
    std::size_t emit(gr_complex* out, std::size_t count, std::uint64_t first_item);

    const settings d_setup;
    const handlers d_logic;
    listener d_listener;
    std::deque<burst> d_bursts;
    std::optional<timestamp> d_clock;
    std::int64_t d_newest = 0; //!< one past the last sample that has reached this block
    std::int64_t d_next_tick = 0;
    int d_recording = -1;
    bool d_finished = false;
    std::int64_t d_position = 0;
    std::atomic<std::uint64_t> d_late = 0;

    bool d_continuous;
    block_sptr d_usrp, d_iio; //!< the sink downstream, while this block runs
    bool d_has_run = false, d_clock_is_stale = false;
    std::int64_t d_first_output = 0; //!< the position at which the output's items count from 0
    std::int64_t d_doubtful_until = INT64_MIN; //!< a beacon that starts earlier spans a gap
    std::int64_t d_window_end = INT64_MIN;
    bool d_ticking = false, d_overlapped = false, d_keeps_samples = false;
    std::vector<gr_complex> d_kept;
};

} // namespace gr::oac
