// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/blocks/rotator.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/math.h>
#include <gnuradio/oac/failures.h>
#include <gnuradio/oac/transceiver.h>

#include "radio_sink.h"

#include <unistd.h>

#include <cmath>
#include <system_error>
#include <utility>

namespace gr::oac
{
namespace
{

constexpr std::size_t max_queued_bursts = 8;
// Zeros around a burst, for the transmitter to come on, and for its filters to empty.
constexpr std::size_t lead_len = 64, tail_len = 128;
constexpr std::size_t longest_idle_piece = 1 << 16, longest_output_buffer = 1 << 22;

pmt::pmt_t async_port() { return pmt::intern("async_msgs"); }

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
      d_logic(std::move(logic)), d_listener(setup.window_start, setup.window_len),
      d_continuous(setup.continuous)
{
    set_tag_propagation_policy(TPP_DONT);
    // The scheduler gives a block no input while its output is full, so a whole burst must fit.
    set_min_output_buffer(0, std::min(2 * setup.tick_len, longest_output_buffer));
    listen_on("async_msgs", [this](const pmt::pmt_t& message) {
        if (!reports_late_burst(message))
            return;
        ++d_late;
        call(d_logic.late);
    });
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
    if (d_usrp && !d_continuous)
        at -= lead_len;
    if (is_late(at)) {
        ++d_late;
        return false;
    }
    if (samples.empty())
        return true;
    pad(samples);
    burst queued{std::move(samples), d_continuous ? at - d_first_output : 0, pmt::PMT_NIL};
    if (d_setup.timed && d_clock) {
        // The radio waits for the time, so the samples must reach it as early as they can.
        const double fraction = d_clock->fraction + (at - d_clock->index) / d_setup.sample_rate;
        const double whole = std::floor(fraction);
        queued.time = pmt::make_tuple(pmt::from_uint64(d_clock->seconds + std::int64_t(whole)),
                                      pmt::from_double(fraction - whole));
        queued.not_before = 0;
    }
    d_bursts.push_back(std::move(queued));
    return true;
}

bool transceiver::is_late(std::int64_t at) const
{
    if (d_bursts.size() == max_queued_bursts || d_clock_is_stale)
        return true;
    if (d_setup.timed && d_clock)
        return at < d_newest;
    if (!serves_a_radio())
        return false;
    // It would queue behind one that a stall has held up.
    if (d_iio && input_of(*d_iio).waiting >= d_iio->output_multiple())
        return true;
    // A beacon goes out at once, and must not run into the answers to one that was late.
    return (d_ticking && at < d_window_end) ||
           (at < d_newest && std::size_t(d_newest - at) > d_setup.slack);
}

void transceiver::pad(std::vector<gr_complex>& samples) const
{
    if (!serves_a_radio())
        return;
    if (d_usrp)
        samples.insert(samples.begin(), lead_len, 0);
    // An IIO sink sends only whole buffers, and its filters need zeros to empty.
    const std::size_t multiple = d_iio ? d_iio->output_multiple() : 1;
    samples.resize((samples.size() + tail_len + multiple - 1) / multiple * multiple);
}

bool transceiver::start()
{
    const radio_sink sink = find_radio_sink(*this);
    d_usrp = sink.usrp;
    d_iio = sink.iio;
    d_continuous =
        sink.lock_step || (d_setup.continuous && !(d_setup.bursts_to_a_radio && (d_usrp || d_iio)));
    if (std::exchange(d_has_run, true))
        resume();
    // The scheduler has noted the buffer's size as a limit, which at a restart would shrink it.
    set_max_output_buffer(0, -1);
    if (d_usrp)
        d_usrp->message_port_sub(async_port(), pmt::cons(alias_pmt(), async_port()));
    // UHD gives the first packet the flags of gr-uhd's empty start of burst, which has no end. So
    // the first of these never ends, and the second ends it.
    // A radio that takes only timed bursts is behind UHD's bridge, which has no such fault.
    if (d_usrp && !d_continuous && d_usrp->alias().rfind("timed_only", 0) != 0)
        d_bursts.assign(2, {std::vector<gr_complex>(tail_len), 0, pmt::PMT_NIL});
    call(d_logic.start);
    return true;
}

//! unlock() and a restart both empty the buffers, and nothing tells how many samples that lost.
void transceiver::resume()
{
    d_bursts.clear();
    d_first_output = d_position - nitems_written(0);
    d_clock_is_stale = d_setup.timed && d_clock;
    call([](transceiver& self) { self.note_gap(0, std::nullopt); });
}

bool transceiver::stop()
{
    if (d_usrp)
        d_usrp->message_port_unsub(async_port(), pmt::cons(alias_pmt(), async_port()));
    call(&transceiver::hand_on_samples);
    call(d_logic.stop);
    d_usrp = d_iio = nullptr;
    return true;
}

void transceiver::call(const std::function<void(transceiver&)>& handler)
{
    try {
        if (handler)
            handler(*this);
    } catch (const std::exception& error) {
        report_failure(name(), error.what());
        finish();
    }
}

void transceiver::forecast(int, gr_vector_int& ninput_items_required)
{
    ninput_items_required[0] = d_continuous || d_bursts.empty();
}

int transceiver::general_work(int noutput_items, gr_vector_int& ninput_items,
                              gr_vector_const_void_star& input_items,
                              gr_vector_void_star& output_items)
{
    if (d_finished)
        return WORK_DONE;
    const auto* in = static_cast<const gr_complex*>(input_items[0]);
    auto* out = static_cast<gr_complex*>(output_items[0]);
    // What is queued goes first: it must not wait while the logic reads a window.
    if (serves_a_radio() && !d_bursts.empty())
        return emit(out, noutput_items, nitems_written(0));
    d_newest = d_position + ninput_items[0];
    std::size_t count = d_continuous ? std::min(ninput_items[0], noutput_items) : ninput_items[0];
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
    return d_continuous ? count : emit(out, noutput_items, nitems_written(0));
}

std::size_t transceiver::receive(const gr_complex* in, std::size_t count, gr_complex* out)
{
    std::vector<tag_t> tags;
    get_tags_in_window(tags, 0, 0, count);
    std::size_t done = 0;
    while (done < count && !d_finished && (!serves_a_radio() || d_bursts.empty())) {
        std::size_t step = read_tags(tags, nitems_read(0) + done, count - done);
        if (d_setup.tick_len) {
            if (d_position == d_next_tick) {
                d_next_tick += d_setup.tick_len;
                d_ticking = true;
                if (d_logic.tick)
                    d_logic.tick(*this, d_position);
                d_ticking = false;
            }
            step = std::min<std::size_t>(step, d_next_tick - d_position);
        }
        const auto [consumed, what] = d_listener.feed(in + done, step);
        if (d_continuous) {
            std::fill_n(out + done, consumed, 0);
            emit(out + done, consumed, nitems_written(0) + done);
        }
        if (d_keeps_samples)
            d_kept.insert(d_kept.end(), in + done, in + done + consumed);
        done += consumed;
        d_position = d_listener.position();
        hand_on(what);
    }
    return done;
}

void transceiver::hand_on(listener::event what)
{
    const heard_beacon& beacon = d_listener.beacon();
    const bool whole = beacon.start >= d_doubtful_until;
    if (what == listener::event::beacon) {
        // Held answers to the beacon before are still on the air.
        d_overlapped = serves_a_radio() && !d_setup.timed && beacon.start < d_window_end;
        if (d_setup.window_len)
            d_window_end = beacon.start + d_setup.window_start + d_setup.window_len;
        if (whole && d_logic.beacon)
            d_logic.beacon(*this, beacon);
    } else if (what == listener::event::window) {
        hand_on_samples();
        if (whole && !d_overlapped && d_logic.window)
            d_logic.window(*this, beacon, d_listener.window());
    } else if (d_kept.size() >= longest_idle_piece && d_position > d_window_end) {
        hand_on_samples();
    }
}

void transceiver::hand_on_samples()
{
    if (!d_kept.empty() && d_logic.samples)
        d_logic.samples(*this, d_kept);
    d_kept.clear();
}

//! Obey the tags on this item, and return how many of `count` items precede another tag.
std::size_t transceiver::read_tags(const std::vector<tag_t>& tags, std::uint64_t item,
                                   std::size_t count)
{
    for (const tag_t& tag : tags) {
        if (tag.offset > item)
            count = std::min<std::size_t>(count, tag.offset - item);
        else if (tag.offset == item && pmt::eq(tag.key, pmt::intern("rx_time")))
            read_clock(tag.value);
        else if (tag.offset == item && pmt::eq(tag.key, pmt::intern("rx_gap")))
            note_gap(pmt::is_uint64(tag.value) ? pmt::to_uint64(tag.value) : 0, std::nullopt);
    }
    return count;
}

void transceiver::read_clock(const pmt::pmt_t& time)
{
    if (!pmt::is_tuple(time) || pmt::length(time) != 2)
        return;
    const double fraction = pmt::to_double(pmt::tuple_ref(time, 1));
    if (!(std::abs(fraction) < 1e15))
        return;
    const timestamp now{d_position, pmt::to_uint64(pmt::tuple_ref(time, 0)), fraction};
    d_clock_is_stale = false;
    if (const auto before = std::exchange(d_clock, now)) {
        const double seconds =
            std::int64_t(now.seconds - before->seconds) + (now.fraction - before->fraction);
        const double lost = seconds * d_setup.sample_rate - (now.index - before->index);
        if (lost > 0.5 && lost < 1e15)
            note_gap(0, std::llround(lost));
        else if (std::abs(lost) > 0.5)
            note_gap(0, std::nullopt);
    }
}

void transceiver::note_gap(std::size_t within, std::optional<std::int64_t> lost)
{
    d_doubtful_until = std::max<std::int64_t>(d_doubtful_until, d_position + within);
    hand_on_samples();
    if (d_logic.gap)
        d_logic.gap(*this, lost);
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
    const bool tagged = d_setup.timed || (d_usrp && !d_continuous);
    std::size_t written = 0;
    while (!d_bursts.empty()) {
        burst& next = d_bursts.front();
        const std::size_t start = std::max<std::int64_t>(next.not_before - first_item, written);
        if (start >= count)
            break;
        const std::size_t length = std::min(next.samples.size() - next.sent, count - start);
        std::copy_n(&next.samples[next.sent], length, out + start);
        written = start + length;
        if (tagged && !next.sent) {
            add_item_tag(0, first_item + start, pmt::intern("tx_sob"), pmt::PMT_T);
            if (!pmt::is_null(next.time))
                add_item_tag(0, first_item + start, pmt::intern("tx_time"), next.time);
        }
        if ((next.sent += length) < next.samples.size())
            break;
        if (tagged)
            add_item_tag(0, first_item + written - 1, pmt::intern("tx_eob"), pmt::PMT_T);
        d_bursts.pop_front();
    }
    return written;
}

} // namespace gr::oac
