// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/blocks/rotator.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/math.h>
#include <gnuradio/oac/failures.h>
#include <gnuradio/oac/transceiver.h>

#include <unistd.h>

#include <cmath>
#include <system_error>

namespace gr::oac
{
namespace
{

constexpr std::size_t max_queued_bursts = 8;

io_signature::sptr one_stream() { return io_signature::make(1, 1, sizeof(gr_complex)); }

} // namespace

void shape_burst(gr_complex* samples, std::size_t count, float gain, double offset)
{
    blocks::rotator oscillator;
    oscillator.set_phase_incr(gr_complex(std::polar(1.0, 2 * GR_M_PI * offset)));
    oscillator.rotateN(samples, samples, count);
    // The gain comes from a bound on the peak, so only a user's own scheme is ever clipped.
    constexpr float most = 0.9999f;
    for (std::size_t i = 0; i < count; ++i) {
        const float power = std::norm(samples[i] *= gain);
        if (!(power <= most))
            samples[i] = std::isfinite(power) ? samples[i] * std::sqrt(most / power) : 0;
    }
}

transceiver::transceiver(const settings& setup, handlers logic)
    : gr::block("transceiver", one_stream(), one_stream()), d_setup(setup),
      d_logic(std::move(logic)), d_listener(setup.window_start, setup.window_len)
{
    set_tag_propagation_policy(TPP_DONT);
}

void transceiver::listen_on(const std::string& port, std::function<void(const pmt::pmt_t&)> handler)
{
    message_port_register_in(pmt::intern(port));
    set_msg_handler(pmt::intern(port), [this, handler](const pmt::pmt_t& message) {
        try {
            handler(message);
        } catch (const std::exception& error) {
            report_failure(name(), error.what());
            finish();
        }
    });
}

bool transceiver::send(std::vector<gr_complex> samples, std::int64_t at)
{
    if ((d_clock && at < d_newest) || d_bursts.size() == max_queued_bursts) {
        ++d_late;
        return false;
    }
    burst queued{std::move(samples), d_setup.continuous ? at : 0, pmt::PMT_NIL};
    if (d_clock) {
        // The radio waits for the time, so the samples must reach it as early as they can.
        const double fraction = d_clock->fraction + (at - d_clock->index) / d_setup.sample_rate;
        const double whole = std::floor(fraction);
        queued.time = pmt::make_tuple(pmt::from_uint64(d_clock->seconds + std::int64_t(whole)),
                                      pmt::from_double(fraction - whole));
        queued.not_before = 0;
    }
    if (!queued.samples.empty())
        d_bursts.push_back(std::move(queued));
    return true;
}

bool transceiver::stop()
{
    try {
        if (d_logic.stop)
            d_logic.stop(*this);
    } catch (const std::exception& error) {
        report_failure(name(), error.what());
    }
    return true;
}

void transceiver::forecast(int, gr_vector_int& ninput_items_required)
{
    ninput_items_required[0] = d_setup.continuous || d_bursts.empty();
}

int transceiver::general_work(int noutput_items, gr_vector_int& ninput_items,
                              gr_vector_const_void_star& input_items,
                              gr_vector_void_star& output_items)
{
    if (d_finished)
        return WORK_DONE;
    const auto* in = static_cast<const gr_complex*>(input_items[0]);
    auto* out = static_cast<gr_complex*>(output_items[0]);
    d_newest = d_position + ninput_items[0];
    std::size_t count =
        d_setup.continuous ? std::min(ninput_items[0], noutput_items) : ninput_items[0];
    try {
        count = receive(in, count, out);
        record(in, count);
    } catch (const std::exception& error) {
        report_failure(name(), error.what());
        return WORK_DONE;
    }
    consume_each(count);
    if (d_finished)
        return WORK_DONE;
    return d_setup.continuous ? count : emit(out, noutput_items, nitems_written(0));
}

std::size_t transceiver::receive(const gr_complex* in, std::size_t count, gr_complex* out)
{
    std::vector<tag_t> tags;
    if (d_setup.timed)
        get_tags_in_window(tags, 0, 0, count, pmt::intern("rx_time"));
    std::size_t done = 0;
    while (done < count && !d_finished) {
        std::size_t step = read_clock(tags, count - done);
        if (d_setup.tick_len) {
            if (d_position == d_next_tick) {
                d_next_tick += d_setup.tick_len;
                if (d_logic.tick)
                    d_logic.tick(*this, d_position);
            }
            step = std::min<std::size_t>(step, d_next_tick - d_position);
        }
        const auto [consumed, what] = d_listener.feed(in + done, step);
        if (d_setup.continuous) {
            std::fill_n(out + done, consumed, 0);
            emit(out + done, consumed, nitems_written(0) + done);
        }
        done += consumed;
        d_position = d_listener.position();
        if (what == listener::event::beacon && d_logic.beacon)
            d_logic.beacon(*this, d_listener.beacon());
        if (what == listener::event::window && d_logic.window)
            d_logic.window(*this, d_listener.beacon(), d_listener.window());
    }
    return done;
}

//! Take the time from a tag on the next sample, and return how many of `count` precede another.
std::size_t transceiver::read_clock(const std::vector<tag_t>& tags, std::size_t count)
{
    for (const tag_t& tag : tags) {
        const std::int64_t ahead = tag.offset - d_position;
        if (ahead > 0)
            count = std::min<std::size_t>(count, ahead);
        if (ahead || !pmt::is_tuple(tag.value) || pmt::length(tag.value) != 2)
            continue;
        const double fraction = pmt::to_double(pmt::tuple_ref(tag.value, 1));
        if (std::abs(fraction) < 1e15)
            d_clock = timestamp{d_position, pmt::to_uint64(pmt::tuple_ref(tag.value, 0)), fraction};
    }
    return count;
}

void transceiver::record(const gr_complex* samples, std::size_t count) const
{
    const auto* bytes = reinterpret_cast<const char*>(samples);
    for (const char* end = bytes + count * sizeof(gr_complex); d_recording >= 0 && bytes < end;) {
        const ssize_t written = ::write(d_recording, bytes, end - bytes);
        if (written < 0 && errno != EINTR)
            throw std::system_error(errno, std::generic_category(), "cannot write the recording");
        bytes += std::max<ssize_t>(written, 0);
    }
}

//! Write what is due of the queued bursts within `count` items, and return where the last ended.
std::size_t transceiver::emit(gr_complex* out, std::size_t count, std::uint64_t first_item)
{
    std::size_t written = 0;
    while (!d_bursts.empty()) {
        burst& next = d_bursts.front();
        const std::size_t start = std::max<std::int64_t>(next.not_before - first_item, written);
        if (start >= count)
            break;
        const std::size_t length = std::min(next.samples.size() - next.sent, count - start);
        std::copy_n(&next.samples[next.sent], length, out + start);
        written = start + length;
        if (d_setup.timed && !next.sent) {
            add_item_tag(0, first_item + start, pmt::intern("tx_sob"), pmt::PMT_T);
            if (!pmt::is_null(next.time))
                add_item_tag(0, first_item + start, pmt::intern("tx_time"), next.time);
        }
        if ((next.sent += length) < next.samples.size())
            break;
        if (d_setup.timed)
            add_item_tag(0, first_item + written - 1, pmt::intern("tx_eob"), pmt::PMT_T);
        d_bursts.pop_front();
    }
    return written;
}

} // namespace gr::oac
