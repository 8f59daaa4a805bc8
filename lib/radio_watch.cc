// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_watch.h"
#include "radio_sink.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/oac/failures.h>

#include <ctime>

namespace gr::oac
{
namespace
{

// Patience is counted in looks and not in seconds, so a host that was suspended blames no radio.
constexpr std::chrono::milliseconds between_looks(50);
constexpr int patient_looks = 20, looks_to_start = 100;
// The kernel has four buffers, of which iiod holds one.
constexpr std::size_t kernel_buffers = 4, buffers_to_learn_the_pace = 8;

io_signature::sptr one_stream() { return io_signature::make(1, 1, sizeof(gr_complex)); }
io_signature::sptr two_parts() { return io_signature::make(2, 2, sizeof(std::int16_t)); }

//! A host that was suspended has lost samples too, and on Linux the steady clock hides that.
std::chrono::nanoseconds time_awake_or_not()
{
#ifdef CLOCK_BOOTTIME
    timespec time;
    clock_gettime(CLOCK_BOOTTIME, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
#else
    return std::chrono::steady_clock::now().time_since_epoch();
#endif
}

} // namespace

radio_watch::radio_watch(const std::string& name, block_sptr sink, std::size_t iio_buffer_len)
    : gr::block(name, iio_buffer_len ? two_parts() : one_stream(), one_stream()),
      d_sink(std::move(sink)), d_buffer_len(iio_buffer_len)
{
}

bool radio_watch::start()
{
    d_received = 0;
    d_stopping = false;
    d_watcher = std::thread(&radio_watch::watch, this);
    return true;
}

bool radio_watch::stop()
{
    {
        const std::lock_guard lock(d_mutex);
        d_stopping = d_has_run = true;
    }
    d_wake.notify_one();
    if (d_watcher.joinable())
        d_watcher.join();
    check_that_sink_lives();
    return true;
}

void radio_watch::watch()
{
    std::uint64_t received = 0, sent = 0;
    int silent = 0, stuck = 0;
    std::unique_lock lock(d_mutex);
    while (!d_wake.wait_for(lock, between_looks, [this] { return d_stopping; })) {
        // Samples that wait here are held up by the flowgraph, and not by the radio.
        silent = received == d_received && !input_of(*this).waiting ? silent + 1 : 0;
        received = d_received;
        const std::uint64_t taken = input_of(*d_sink).taken;
        stuck = sent == taken && sink_has_work() ? stuck + 1 : 0;
        sent = taken;
        check_that_sink_lives();
        if (silent > (received ? patient_looks : looks_to_start))
            fail(received ? "the radio has delivered no samples for a second"
                          : "the radio delivers no samples");
        if (stuck > (received ? patient_looks : looks_to_start))
            fail("the radio has taken no samples to transmit for a second");
    }
}

bool radio_watch::sink_has_work() const
{
    const int least = d_sink->output_multiple_set() ? d_sink->output_multiple() : 1;
    return input_of(*d_sink).waiting >= least;
}

//! A sink that ends with its stream has first taken all that it can.
void radio_watch::check_that_sink_lives()
{
    if (d_sink->detail() && d_sink->detail()->done() && sink_has_work())
        fail("the radio refused the samples to transmit");
}

void radio_watch::fail(const std::string& cause)
{
    if (d_failed.exchange(true))
        return;
    report_failure(name(), cause + ". Check its cable and power, and the driver's messages.");
    if (d_on_failure)
        d_on_failure();
}

void radio_watch::forecast(int, gr_vector_int& ninput_items_required)
{
    // Only here does a block learn that its input has ended. A radio's never should.
    if (input_of(*this).ended)
        fail("the radio has stopped delivering samples");
    std::fill(ninput_items_required.begin(), ninput_items_required.end(), !d_failed);
}

int radio_watch::general_work(int noutput_items, gr_vector_int& ninput_items,
                              gr_vector_const_void_star& input_items,
                              gr_vector_void_star& output_items)
{
    if (d_failed)
        return WORK_DONE;
    const int waiting = *std::min_element(ninput_items.begin(), ninput_items.end());
    const int count = std::min(waiting, noutput_items);
    auto* out = static_cast<gr_complex*>(output_items[0]);
    if (d_buffer_len) {
        tag_pause(waiting);
        const auto* i = static_cast<const std::int16_t*>(input_items[0]);
        const auto* q = static_cast<const std::int16_t*>(input_items[1]);
        for (int n = 0; n < count; ++n)
            out[n] = gr_complex(i[n], q[n]) / 2048.f;
    } else {
        std::copy_n(static_cast<const gr_complex*>(input_items[0]), count, out);
    }
    d_received += count;
    consume_each(count);
    return count;
}

void radio_watch::tag_pause(std::size_t waiting)
{
    const clock::time_point now(time_awake_or_not());
    bool paused = !d_received && d_has_run;
    if (!d_received)
        d_first_arrival = now;
    if (d_received >= buffers_to_learn_the_pace * d_buffer_len) {
        const auto a_buffer = (d_last_arrival - d_first_arrival) * (1. * d_buffer_len / d_received);
        paused = now - d_last_arrival > (kernel_buffers - 1) * a_buffer;
    }
    // The buffers that were full before the loss come first.
    if (paused)
        add_item_tag(0, nitems_written(0), pmt::intern("rx_gap"),
                     pmt::from_uint64(waiting + kernel_buffers * d_buffer_len));
    d_last_arrival = now;
}

complex_to_iio::complex_to_iio() : gr::sync_block("complex_to_iio", one_stream(), two_parts()) {}

int complex_to_iio::work(int noutput_items, gr_vector_const_void_star& input_items,
                         gr_vector_void_star& output_items)
{
    const auto* in = static_cast<const float*>(input_items[0]);
    for (int part = 0; part < 2; ++part) {
        auto* out = static_cast<std::int16_t*>(output_items[part]);
        for (int n = 0; n < noutput_items; ++n) {
            const float value = in[2 * n + part];
            out[n] = std::isnan(value) ? 0 : 32767 * std::clamp(value, -1.f, 1.f);
        }
    }
    return noutput_items;
}

} // namespace gr::oac
