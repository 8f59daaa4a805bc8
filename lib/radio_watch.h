// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/api.h>
#include <gnuradio/sync_block.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <thread>

namespace gr::oac
{

/*!
 * \brief Passes a radio's received samples on, and reports a radio that fails (see failures.h).
 *
 * Left alone, a driver that throws stalls its flowgraph for ever, and one that gives up ends it as
 * if all were well.
 *
 * In: complex samples, or an IIO source's I and Q as two streams of 12-bit integers. Out: complex.
 * IIO does not say where it lost samples, so one that follows a pause of the source is tagged
 * `rx_gap`, with the number of samples within which the loss may lie.
 */
class OAC_API radio_watch : public gr::block
{
public:
    /*!
     * \param sink the same radio's
     * \param iio_buffer_len 0 for a source of complex samples
     */
    radio_watch(const std::string& name, block_sptr sink, std::size_t iio_buffer_len);

    //! Also call this on a failure, from any thread. Set it before the flowgraph starts.
    void on_failure(std::function<void()> handler) { d_on_failure = std::move(handler); }
    bool has_failed() const { return d_failed; }

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& ninput_items_required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    using clock = std::chrono::steady_clock;

    void watch();
    bool sink_has_work() const;
    void check_that_sink_lives();
    void tag_pause(std::size_t waiting);
    void fail(const std::string& cause);

    const block_sptr d_sink;
    const std::size_t d_buffer_len;
    std::function<void()> d_on_failure;
    std::atomic<bool> d_failed = false;
    std::atomic<std::uint64_t> d_received = 0; //!< since the latest start
    clock::time_point d_first_arrival, d_last_arrival;
    bool d_has_run = false, d_stopping = false;
    std::mutex d_mutex;
    std::condition_variable d_wake;
    std::thread d_watcher;
};

//! Complex samples in, and their I and Q out as two streams of 16-bit integers, for an IIO sink.
class OAC_API complex_to_iio : public gr::sync_block
{
public:
    complex_to_iio();
    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override;
};

} // namespace gr::oac
